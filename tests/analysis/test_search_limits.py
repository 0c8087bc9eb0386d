"""Searches keep to their time limit while clingo grounds. The clock is a stand-in."""

from itertools import count
from types import SimpleNamespace

import clingo
import pytest

from rbac_logic import LimitError, Policy
from rbac_logic._datalog import budget

MANY = ", ".join(f"r{number}" for number in range(12))
BASE = f"""\
inheritance user, permission
role a, b, {MANY}
role top inherits a
grant read on doc to a
dsd d forbids 2 of a, b
assign ann to top, b, {MANY}
"""
# Both make the first session that a search finds illegal, so that it has to ground the rules.
NEEDS_R0 = "forbid needs :- activated(S, R), dominates(R, a), not activated(S, r0).\n"
CROWDED = (
    "forbid crowded :- session(S, _), N = count(R : activated(S, R)), N > 1, N < 10000000,\n"
    "    not activated(S, r0).\n"
)
# A join with many partial results, and no ground rule.
CIRCLE = "forbid circle :- {0}(S, A), {0}(S, B), {0}(S, C), A < B, B < C, C < A.\n"


@pytest.fixture
def slow_grounding(monkeypatch):
    """Makes each look at the clock during grounding take a minute. Lists how each one ended."""
    endings, clock, ground = [], SimpleNamespace(monotonic=lambda: 0), clingo.Control.ground
    monkeypatch.setattr(budget, "time", clock)

    def slow(control, *arguments, **options):
        clock.monotonic = count(60, 60).__next__
        endings.append("stopped")
        try:
            ground(control, *arguments, **options)
        finally:
            clock.monotonic = lambda: 0
        endings[-1] = "finished"

    monkeypatch.setattr(clingo.Control, "ground", slow)
    return endings


def test_grounding_does_not_grow_with_a_constant(monkeypatch):
    """clingo reports each number that it tries, if the rule passes them to a function."""
    tried, add = set(), clingo.Control.add
    variable = f"V{b'N'.hex()}"

    def spying(control, text):
        add(
            control,
            text.replace(f"{variable} = #count", f"@tried({variable}) = 0; {variable} = #count"),
        )

    class Spy:
        def tried(self, number):
            tried.add(number.number)
            assert len(tried) < 100
            return clingo.Number(0)

        def tick(self, *values):
            return clingo.Number(0)

    ground = clingo.Control.ground
    monkeypatch.setattr(clingo.Control, "add", spying)
    monkeypatch.setattr(clingo.Control, "ground", lambda self, **_: ground(self, context=Spy()))
    policy = Policy.parse(BASE + CROWDED + "grant write on doc to b\ngrant list on doc to r1")
    assert policy.least_privilege("ann", [("read", "doc"), ("list", "doc")]) == {"a", "r0", "r1"}
    assert tried


def test_large_numbers_keep_their_order():
    rules = (
        "rule size(a, 5000000000).\nrule size(top, 6000000000).\n"
        "forbid small :- activated(S, R), size(R, N), N < 6000000000.\n"
        "forbid large :- activated(S, R), size(R, N), N > 5000000000, not activated(S, r0).\n"
    )
    assert Policy.parse(BASE + rules).least_privilege("ann", [("read", "doc")]) == {"top", "r0"}


@pytest.mark.parametrize(
    "arguments",
    [
        ("least-privilege", "ann", "--need", "read", "doc"),
        ("validate",),
        ("compare",),
        ("report", "-o", "-"),
    ],
    ids=lambda arguments: arguments[0],
)
def test_a_search_stops_while_grounding(arguments, slow_grounding, run, write):
    result = run(arguments[0], write(BASE), *arguments[1:])
    assert result.exit_code == 2 and "stopped at the time limit of 30 s" in result.stderr
    assert slow_grounding == ["stopped"]


def test_a_join_that_yields_nothing_can_be_stopped(monkeypatch):
    from rbac_logic._datalog.clingo_grounding import _Watch

    # There are only 15 roles, so the 80th tick comes while the join tries pairs of them.
    tick, clock, ticks = _Watch.tick, SimpleNamespace(monotonic=lambda: 0), count()

    def late(watch, *values):
        if next(ticks) == 80:
            clock.monotonic = lambda: 60
        return tick(watch, *values)

    monkeypatch.setattr(budget, "time", clock)
    monkeypatch.setattr(_Watch, "tick", late)
    policy = Policy.parse(BASE + NEEDS_R0 + CIRCLE.format("activated"))
    with pytest.raises(LimitError) as caught:
        policy.least_privilege("ann", [("read", "doc")])
    assert (caught.value.limit, next(ticks)) == ("seconds", 81)


def admins(number):
    users = ", ".join(f"u{each}" for each in range(number))
    rule = "forbid few :- N = count(U : assigned(U, admin)), N > 3."
    return Policy.parse(f"role admin\nassign {users} to admin\n{rule}", strict=False)


def test_repair_stops_grounding_that_is_out_of_proportion(slow_grounding):
    with pytest.raises(LimitError, match="time limit"):
        admins(400).repair()
    assert slow_grounding == ["stopped"]


def test_repair_finishes_any_other_grounding(slow_grounding):
    repair = admins(10).repair()
    assert repair and len(repair.removals) == 7


def test_repair_grounds_each_user_only_at_their_own_times(monkeypatch):
    sizes, ground = [], clingo.Control.ground

    def measured(control, **options):
        ground(control, **options)
        sizes.append(len(control.symbolic_atoms))

    monkeypatch.setattr(clingo.Control, "ground", measured)
    users = "".join(f"assign u{n} to a, b from {2900 + n}-01-01\n" for n in range(100))
    assert Policy.parse(f"role a, b\nssd s forbids 2 of a, b\n{users}", strict=False).repair()
    assert sum(sizes) < 100 * 50
