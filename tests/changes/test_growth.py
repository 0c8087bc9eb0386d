"""A violation that exists cannot grow."""

import pytest

from rbac_logic import Policy, ViolationError

BASE = """role a, b, c, d, other
role top inherits c
grant use on x to a
grant use on y to b
grant use on z to c
assign u to a, b
assign v, w to other
"""
SSD = "ssd s forbids 2 of a, b, c"
CONFLICT = "conflict k forbids 2 of use on x, use on y, use on z"
FEW = "forbid few :- N = count(U : assigned(U, other)), N < 4."
HELPER = (
    "rule enough(R) :- role(R), count(U : assigned(U, R)) >= 4.\nforbid f :- not enough(other)."
)
LOAD = "rule load(U, N) :- user(U), N = count(R : assigned(U, R)).\n"
RANGE = "forbid f :- N = count(U : assigned(U, other)), N > 0, N < 5."


@pytest.mark.parametrize(
    ("constraint", "worse", "harmless"),
    [
        (SSD, "assign u to c", "assign u to d"),
        (SSD, "assign u to top", "assign v to top"),
        (SSD, "role a inherits c", "role a inherits d"),
        (SSD, "deassign u from a\nassign u to c", "deassign u from a"),
        (f"{SSD}\nassign u to d", "delete ssd s\nssd s forbids 2 of a, b, d", "assign v to a"),
        (f"{SSD}\nassign u to c\nassign v to a", "assign v to b", "deassign u from c"),
        (CONFLICT, "grant use on z to a", "grant use on z to d"),
        (CONFLICT, "assign u to top", "grant use on x to b"),
        ("forbid f :- N = count(U : assigned(U, other)), N > 1.", "assign u to other", "user n"),
        ("forbid f :- count(U : assigned(U, other)) > 0.", "assign u to other", "delete user v"),
        ("forbid f :- 0 != count(U : assigned(U, other)).", "assign u to other", "delete user v"),
        ("forbid f :- assigned(_, other).", "assign u to other", "delete user v"),
        ("forbid f :- assigned(U, other), assigned(U, _).", "assign v to d", "assign u to d"),
        (
            "role other inherits d\nrule big(R) :- role(R), count(U : assigned(U, R)) > 1.\n"
            "rule big(J) :- big(S), inherits(S, J).\nforbid f :- big(d).",
            "assign u to other",
            "assign v to a",
        ),
        (FEW, "delete user v", "assign u to other"),
        (HELPER, "delete user v", "assign u to other"),
        (
            f"{LOAD}forbid f :- load(U, N), N > 1.",
            "assign u to d",
            "deassign u from a\nassign u to d",
        ),
        (f"{LOAD}forbid f :- load(u, N), load(v, M), N > M.", "assign u to d", "assign u, v to d"),
        (
            "rule busy(U) :- user(U), 1 < count(R : assigned(U, R)).\nforbid f :- busy(U).",
            "assign u to d",
            "assign n to d",
        ),
        (f"{SSD}\n{RANGE}", "assign u to c", "assign u to other"),
    ],
)
def test_what_makes_it_worse_is_refused(engine, constraint, worse, harmless):
    policy = Policy.parse(BASE + constraint, strict=False, engine=engine)
    assert policy.violations()
    text, forecast = policy.dumps(), policy.what_if(worse)
    with pytest.raises(ViolationError) as refusal:
        policy.apply(worse)
    assert policy.dumps() == text
    assert forecast.new_violations + forecast.worse_violations == list(refusal.value.violations)
    policy.apply(harmless)


@pytest.mark.parametrize(
    "constraint", ["dsd s forbids 2 of a, b, c", "sessions single\ninheritance user"]
)
def test_an_illegal_session_cannot_take_one_more_role(constraint):
    text = f"{BASE}{constraint}\nassign u to c\nsession t of u activates a, b"
    policy = Policy.parse(text, strict=False)
    with pytest.raises(ViolationError, match="would worsen 1 violation"):
        policy.add_active_role("t", "c")
    policy.drop_active_role("t", "b")
    assert policy.check_access("t", "use", "x")


def test_what_if_tells_worse_from_new_and_fewer_members_from_resolved(run, write):
    policy = write(f"{BASE}{SSD}\nassign v to a, b, c")
    result = run("what-if", policy, write("assign u to c\ndeassign v from c", "c.changes"))
    assert result.exit_code == 1 and "! worse violation: SSD set s" in result.stdout
    assert "violations: 0 new, 1 worse, 0 resolved" in result.stdout


def test_restating_a_rule_does_not_hide_that_its_count_grows():
    rule = "rule over(R) :- role(R), N = count(U : assigned(U, R)), N > 1"
    policy = Policy.parse(f"{BASE}{rule}.\nforbid f :- over(R).", strict=False)
    with pytest.raises(ViolationError, match="worsen"):
        policy.apply(f"assign u to other\ndelete rule over\n{rule.replace('N', 'M')}.")
    bounded = f"delete rule over\n{rule}, N < 10."
    assert not policy.what_if(bounded)
    policy.apply(bounded)
