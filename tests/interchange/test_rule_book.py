"""A table of risks becomes conflicts between duties."""

import pytest

from rbac_logic import Policy, PolicyError

HEADER = "Risk ID,Description,Level,Function A,Permissions A,Function B,Permissions B"
ROLES = """
role teller, checker, keeper
grant open on loan to teller
grant wire on payment to checker
grant use on VAULT to keeper
assign ida to teller, checker
assign jon to teller, checker, keeper
load conflicts from "book.csv"
"""


@pytest.fixture
def load(write):
    def with_book(text, more=""):
        write(text, "book.csv")
        return Policy.load(write(ROLES + more), strict=False)

    return with_book


def findings(policy):
    return {(violation.name, violation.subject) for violation in policy.violations()}


def test_a_risk_takes_all_its_functions(load, tables, imported):
    text = (
        f"{HEADER},Function C,Permissions C\n"
        'R1,Lend and pay,High,Lend,open on loan,Pay,"send on payment, wire on payment",,\n'
        "R2,All three,Low,Lend,,Pay,,Keep,SAFE; VAULT\n"
    )
    policy = load(text)
    assert findings(policy) == {("R1", "ida"), ("R1", "jon"), ("R2", "jon")}
    lines = [line for line in policy.dumps().splitlines() if "conflict" in line or "duty" in line]
    assert 'label conflict R1 with description = "Lend and pay", level = High' in lines
    assert set(lines) <= set(imported(*tables(conflicts=text))[0].dumps().splitlines())


def test_a_function_may_be_a_duty_of_the_policy(load):
    duties = "duty Lend is open on loan\nduty Keep is use on VAULT"
    assert findings(load("Risk,Function 1,Function 2\nR1,Lend,Keep\n", duties)) == {("R1", "jon")}
    with pytest.raises(PolicyError, match="unknown duty Keep"):
        load("Risk,Function 1,Function 2\nR1,Lend,Keep\n", "duty Lend is open on loan")


def test_one_name_for_two_lists_is_two_duties(load):
    text = (
        f"{HEADER}\nR1,,,Lend,open on loan,Pay,VAULT\nR2,,,Lend,open on loan,Pay,wire on payment\n"
    )
    assert findings(load(text)) == {("R1", "jon"), ("R2", "ida"), ("R2", "jon")}


def test_a_risk_that_is_switched_off(load):
    text = f"{HEADER},Status\nR1,,,A,open on loan,B,VAULT,Active\nR2,,,A,,B,,Inactive\n"
    assert findings(load(text)) == {("R1", "jon")}


def test_a_misspelt_permission_is_pointed_out(load):
    validation = load(f"{HEADER}\nR1,,,Lend,open on laon,Keep,VAULT\n").validate()
    assert validation.warning_counts["idle-duty"] == 1
    validation = load(f"{HEADER}\nR1,,,Lend,open on loan,Keep,VAULT; Wire on payments\n").validate()
    assert "did you mean wire on payment?" in str(validation)


def test_one_permission_in_each_row(write):
    rows = "R1,,High,Lend,- close on loan,Keep,VAULT\n,,,,- open on loan,,\n"
    write(f"{HEADER}\n{rows}", "book.csv")
    policy = Policy.load(write(f"{ROLES.rstrip()} with fill = down"), strict=False)
    assert findings(policy) == {("R1", "jon")}


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ("R1,,,Lend,open on loan,,", "row 2: the risk R1 needs two or more different functions"),
        ("R1,,,Lend,F*,Keep,VAULT", "row 2: function A has a *"),
        ("R1,,,A,a,B,b\nR1,,,A,a,C,c", "row 3: the risk R1 has an earlier row"),
        ("R1,,,A,a on b or c on d,B,b", "row 2: function A has `on` twice"),
        (",,,A,a,B,b", "row 2: the id"),
    ],
)
def test_refusals(rows, cause, tables, refused):
    assert cause in refused("import", *tables(conflicts=f"{HEADER}\n{rows}\n"))
