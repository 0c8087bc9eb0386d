"""Every error in a change file has its line, and `what-if` runs the policy's own `expect` lines."""

import json

import pytest

import rbac_logic
from rbac_logic import Policy

POLICY = """hierarchy limited
role a, b, c, trained, spare
role mid inherits a
role top inherits mid, a
role both inherits b
grant use on x to a
grant use on y to b
assign u to a, trained
assign v, w to c
session s of v activates c
ssd apart forbids 2 of a, b
conflict k forbids 2 of use on x, use on y
rule helper(U) :- user(U).
forbid untrained :- authorized_users(a, U), helper(U), not authorized_users(trained, U).
forbid few :- count(U : assigned(U, c)) < 2.
expect u can use on x
expect v can use on y
expect v as c cannot use on x
"""


@pytest.mark.parametrize(
    ("error", "statement"),
    [
        ("CycleError", "role a inherits a"),
        ("CycleError", "role a inherits top"),
        ("LimitedHierarchyError", "role both inherits spare"),
        ("LimitedHierarchyError", "role mid no longer inherits a"),
        ("InUseError", "delete role b"),
        ("InUseError", "delete permission use on y"),
        ("CardinalityError", "ssd t forbids 3 of a, b"),
        ("ComponentError", "hierarchy none"),
        ("ComponentError", "sessions single"),
        ("ViolationError", "assign u to both"),
        ("ViolationError", "role trained inherits b"),
        ("ViolationError", "grant use on y to trained"),
        ("ViolationError", "ssd t forbids 2 of a, trained"),
        ("ViolationError", "deassign u from trained"),
        ("ViolationError", "deassign w from c"),
        ("ViolationError", "forbid f :- assigned(U, trained)."),
        ("ViolationError", "session t of u activates b"),
        ("PolicyError", "delete rule helper"),
        ("PolicyError", "forbid f :- nothing(U)."),
        ("NotFoundError", "expect u may activate nothing"),
        ("ExpectationError", "expect u can use on y"),
    ],
)
def test_the_line_is_that_of_the_statement_at_fault(error, statement):
    policy = Policy.parse(POLICY)
    with pytest.raises(getattr(rbac_logic, error)) as raised:
        policy.apply(f"assign u to spare\n{statement}\nassign u, n to spare\nrole z")
    assert str(raised.value).startswith("<changes>:2:")
    assert f"2 | {statement}" in str(raised.value)


def test_a_call_has_no_line_though_a_file_came_before_it():
    policy = Policy.parse(POLICY)
    with pytest.raises(rbac_logic.CycleError, match=r"^inheritance cannot"), policy.transaction():
        policy.apply("role z inherits spare")
        policy.add_inheritance("a", "top")


def test_what_if_runs_the_expect_lines(run, write):
    policy = write(POLICY)
    broken = run("what-if", policy, write("revoke use on x from a", "c.changes"))
    assert f"! would fail: {policy}:16: expect u can use on x" in broken.stdout
    assert f"! fails as before: {policy}:17: expect v can use on y" in broken.stdout
    assert broken.exit_code == 1 and "expect lines: 1 broken" in broken.stdout
    assert run("what-if", policy, write("role z", "c.changes")).exit_code == 0
    no_sessions = write("delete session s\ninheritance user\nsessions none", "c.changes")
    result = run("what-if", policy, no_sessions, "--json")
    assert [each["line"] for each in json.loads(result.stdout)["failed_expectations"]] == [17, 18]
    assert result.exit_code == 1
