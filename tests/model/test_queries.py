"""Users' questions and rules."""

import pytest

from rbac_logic import LimitError, Limits, Policy, PolicyError
from support.paths import EXAMPLES


@pytest.fixture
def policy(engine):
    return Policy.load(EXAMPLES / "purchasing.rbac", engine=engine)


def test_answers_are_sorted_and_distinct_and_include_bindings(policy):
    assert policy.query("assigned(U, R)", U="lee") == [
        {"U": "lee", "R": "finance_manager"},
        {"U": "lee", "R": "treasurer"},
    ]
    assert policy.query("assigned(U, _), U < lee.") == [{"U": "ana"}, {"U": "ines"}]
    assert policy.query("ssd(S, N)", N=2) == [{"S": "four_eyes", "N": 2}]
    assert (policy.query("user(lee)"), policy.query("user(nobody)")) == ([{}], [])
    assert policy.query("session(S, U)") == policy.query("dsd_violation(D, S)") == []


def test_count_is_per_binding_and_zero_when_there_is_nothing(policy):
    rows = policy.query("role(R), N = count(U : assigned(U, R)), N != 1")
    assert {row["R"]: row["N"] for row in rows} == {
        **dict.fromkeys(["approver", "employee", "payer"], 0),
        **dict.fromkeys(["finance_manager", "requester"], 2),
    }
    assert policy.query("N = count(R : assigned(_, R))") == [{"N": 5}]


def test_a_binding_is_checked_like_a_constant(policy):
    with pytest.raises(PolicyError, match="compared with a number"):
        policy.query("user(U)", U=7)
    assert policy.query("not user(U)", U="nobody") == [{"U": "nobody"}]


def test_own_predicates_cannot_disturb_the_standards_helpers(engine):
    text = (
        "role a, b\ngrant x on y to b\nassign u to a\nrule reaches(a, b).\nrule authorizes(a, b)."
    )
    policy = Policy.parse(text, engine=engine)
    assert policy.query("reaches(A, B)") == [{"A": "a", "B": "b"}]
    assert not policy.check("u", "x", "y")
    assert policy.who_can("x", "y") == set()


def test_the_subject_of_a_forbid_is_its_user(engine):
    text = "role r\nassign u to r\nrule holds(R, U) :- assigned(U, R).\nforbid f :- holds(R, Who)."
    assert [v[:3] for v in Policy.parse(text, strict=False, engine=engine).violations()] == [
        ("forbid", "f", "u")
    ]


@pytest.mark.parametrize("engine", ["pydatalog", "duckdb", "auto"])
def test_a_runaway_query_stops_and_the_policy_lives_on(engine):
    policy = Policy.parse("user " + ", ".join(f"u{i}" for i in range(200)), engine=engine)
    policy.limits = Limits(rows=1000)
    with pytest.raises(LimitError, match="1,000 rows") as error:
        policy.query("user(A), user(B)")
    assert error.value.limit == "rows"
    policy.limits = Limits(seconds=0.2)
    everyone = ", ".join(f"user({v})" for v in "ABCDEF")
    with pytest.raises(LimitError, match="time limit"):
        policy.query(f"N = count(A, B, C, D, E, F : {everyone})")
    policy.limits = Limits()
    assert len(policy.query("user(A)")) == 200


def test_a_search_that_runs_out_of_time_gives_no_answer(policy):
    policy.limits = Limits(seconds=1e-9)
    with pytest.raises(LimitError):
        policy.least_privilege("lee", [("send", "payment")])
