"""`rename`, and what is said when a rule loses a name."""

import json

import pytest
from hypothesis import given, settings

from rbac_logic import (
    AlreadyExistsError,
    ExpectationError,
    InUseError,
    NotFoundError,
    Policy,
    PolicyError,
    StoredPolicy,
    ViolationError,
)
from support.generate import SETTINGS, random_model, randomness

POLICY = """role admin, clerk, audit
role boss inherits admin
grant admin on admin to admin
assign admin, ann to admin
assign bo to audit
ssd apart forbids 2 of admin, audit
session desk of admin activates admin
rule guarded(admin).
rule exempt(admin).
forbid f :- guarded(R), assigned(U, R), assigned(U, clerk), not exempt(U).
forbid g :- count(U : authorized_users(R, U), R = admin, U != admin) > 2, granted(_, admin, _).
expect admin as admin can admin on admin
"""


def test_a_role_is_renamed_wherever_it_is_a_role():
    policy = Policy.parse(POLICY)
    session = policy.create_session("ann", ["admin"])
    assert policy.check_access(session, "admin", "admin")
    policy.rename_role("admin", "Root user")
    assert policy.session_roles(session) == policy.assigned_roles("admin") == {"Root user"}
    assert policy.ssd_role_set_roles("apart") == {"Root user", "audit"}
    assert policy.check_access(session, "admin", "admin") and policy.test().results[0].passed
    assert not policy.check("ann", "admin", "admin", activate=["admin"])
    text = policy.dumps()
    assert 'rule guarded("Root user").' in text and "rule exempt(admin)." in text
    assert 'R = "Root user", U != admin), granted(_, admin, _).' in " ".join(text.split())
    with pytest.raises(ViolationError, match="forbid f"):
        policy.assign_user("ann", "clerk")
    policy.assign_user("admin", "clerk")
    assert Policy.parse(text).dumps() == text


def test_a_user_is_renamed_wherever_it_is_a_user():
    policy = Policy.parse(POLICY)
    policy.apply("rename user admin to not")
    assert policy.session_user("desk") == "not" and policy.check("not", "admin", "admin")
    assert not policy.check("admin", "admin", "admin") and policy.test()
    assert 'rule exempt("not").' in policy.dumps() and "rule guarded(admin)." in policy.dumps()
    policy.assign_user("not", "clerk")


def test_renaming_equals_writing_the_policy_with_the_other_name():
    @settings(max_examples=40)
    @given(randomness)
    def agree(random):
        text = random_model(random, *random.choice(SETTINGS)).text()
        text += 'forbid f :- assigned(U, "r1"), U != "ann".\nforbid g :- assigned("ann", R).'
        policy = Policy.parse(text, strict=False)
        assert not policy.what_if("rename role r1 to new")
        policy.apply("rename role r1 to t\nrename user ann to anne\nrename role t to new")
        text = text.replace('"r1"', '"new"').replace('"ann"', '"anne"')
        expected = Policy.parse(text, strict=False)
        assert policy.dumps().replace('"', "") == expected.dumps().replace('"', "")

    agree()


def test_a_violation_cannot_be_handed_on_by_a_name():
    policy = Policy.parse(f"{POLICY}assign ann to audit\nassign cy to admin", strict=False)
    with pytest.raises(ViolationError):
        policy.apply("delete user ann\nrename user cy to ann\nassign ann to audit")
    policy.apply("rename user ann to t\nrename user cy to ann\nrename user t to cy")
    assert [v.subject for v in policy.violations()] == ["cy"]


def test_a_rule_that_already_has_the_new_name_starts_to_apply():
    policy = Policy.parse("role a\nassign u to a\nforbid f :- assigned(U, b).")
    with pytest.raises(ViolationError):
        policy.rename_role("a", "b")


@pytest.mark.parametrize(
    ("change", "error"),
    [
        ("rename role admn to x", NotFoundError),
        ("rename user clerk to x", NotFoundError),
        ("rename role admin to clerk", AlreadyExistsError),
        ("rename role admin to admin", AlreadyExistsError),
        ("rename ssd apart to x", PolicyError),
        ("rule odd(X) :- guarded(X), user(X).\nrename role admin to x", InUseError),
    ],
)
def test_what_cannot_be_renamed(change, error):
    policy = Policy.parse(POLICY)
    with pytest.raises(error, match=rf"<changes>:{change.count(chr(10)) + 1}:"):
        policy.apply(change)
    assert policy.dumps() == Policy.parse(POLICY).dumps()


def test_rename_is_for_change_files_and_is_still_a_name(run, write):
    with pytest.raises(PolicyError, match="belongs in a change file"):
        Policy.parse("role a\nrename role a to b")
    policy = Policy.parse("role rename, to\nassign rename to rename")
    policy.apply("RENAME role rename to role")
    assert policy.assigned_roles("rename") == {"role"}
    path = write('Rename  role "a"  to "b c" # why\n', "c.changes")
    assert run("fmt", path).exit_code == 0
    assert path.read_text() == 'rename role a to "b c"  # why\n'


@pytest.mark.parametrize(
    ("change", "warning"),
    [
        ("delete role clerk", "the role clerk is deleted, but forbid f names it"),
        (
            "delete ssd apart\ndelete role admin",
            "the role admin is deleted, but rule guarded, on which forbid f rests, names it",
        ),
        ("delete user admin", "the user admin is deleted, but forbid g names it"),
        ("delete permission admin on admin", "the operation admin is deleted, but forbid g"),
        ("delete rule carries", "carries in forbid h now means the built-in relation"),
    ],
)
def test_deleting_what_a_rule_names_is_said(run, write, tmp_path, change, warning):
    text = f"{POLICY}rule carries(x, y).\nforbid h :- carries(z, _)."
    url, changes = f"sqlite:///{tmp_path}/s.db", write(change, "c.changes")
    StoredPolicy.create(url, Policy.parse(text))
    assert f"! warning: {warning}" in run("what-if", write(text), changes).stdout
    applied = run("apply", url, changes, "--json")
    assert applied.exit_code == 0 and warning in applied.stderr
    assert any(warning in each["message"] for each in json.loads(applied.stdout)["warnings"])


def test_python_logs_it_once_the_change_is_made(caplog):
    policy = Policy.parse(POLICY)
    policy.delete_role("boss")
    policy.rename_role("audit", "auditor")
    policy.apply("delete role clerk\nrole clerk")
    assert caplog.text == ""
    with policy.transaction():
        policy.delete_role("clerk")
        assert caplog.text == ""
    assert "<policy>:10:1: warning[orphaned-rule]: the role clerk is deleted" in caplog.text


def test_an_expect_line_of_the_change_file_follows_a_later_renaming():
    policy = Policy.parse(POLICY)
    with pytest.raises(ExpectationError):
        policy.apply("expect ann cannot admin on admin\nrename user ann to anna")
    policy.apply(
        "expect ann as admin can admin on admin\nrename user ann to x\nrename role admin to y"
    )


def test_a_fact_that_no_rule_uses_yet_follows_unless_it_is_ambiguous():
    policy = Policy.parse(f"{POLICY}rule noted(clerk).")
    policy.rename_role("clerk", "teller")
    assert policy.query("noted(R)") == [{"R": "teller"}]
    with pytest.raises(InUseError, match="could also be the object or operation or user's"):
        policy.apply("rule noted(admin).\nrename role admin to root")


def test_a_renaming_is_blamed_only_for_what_it_does():
    policy = Policy.parse(f"{POLICY}forbid h :- assigned(U, ghost).")
    with pytest.raises(ViolationError, match=r"(?s)^<changes>:1:.*assigned z \(<changes>:1\)"):
        policy.apply("assign ann to audit\nuser k\nrename role audit to z")
    with pytest.raises(ViolationError, match=r"^<changes>:2:"):
        policy.apply("user k\nrename role audit to ghost")
    (failure,) = policy.what_if("rename user admin to x\ndeassign x from admin").failed_expectations
    assert (failure.file, failure.line) == ("<policy>", 12)


@pytest.mark.parametrize(
    ("body", "name"),
    [('assigned(U, admin), U >= "ext-", U < "ext."', "ext-zed"), ("user(U), role(U)", "admin")],
)
def test_a_name_that_a_rule_forbids_is_refused(body, name):
    policy = Policy.parse(f"role admin\nassign zed to admin\nforbid f :- {body}.")
    assert [v.subject for v in policy.what_if(f"rename user zed to {name}").new_violations] == [
        name
    ]
    with pytest.raises(ViolationError):
        policy.rename_user("zed", name)
    policy.rename_user("zed", "zoe")


def test_a_pair_that_changes_its_order_is_no_new_match():
    text = "role r\nassign a, b to r\nforbid f :- assigned(A, r), assigned(B, r), A < B."
    policy = Policy.parse(text, strict=False)
    policy.rename_user("a", "z")
    assert policy.violations()[0].matches[0].values == {"A": "b", "B": "z"}


@pytest.mark.parametrize("condition", ['scope like "eu-*"', 'scope != "paris"'])
def test_a_renaming_that_would_lift_a_denial_is_refused(condition):
    policy = Policy.parse(f"role r\nscope eu-1\ndeny read on x to r when {condition}")
    with pytest.raises(InUseError, match="takes paris differently"):
        policy.apply("rename scope eu-1 to paris")
    policy.apply("rename scope eu-1 to eu-2")
    assert policy.scopes() == {"eu-2"}
