"""Constraints hold in every scope at every time, though few of those are ever tried."""

from datetime import UTC, datetime
from functools import cache
from random import Random

import pytest

from rbac_logic import Policy, ViolationError
from rbac_logic._model import surveys

YEARS = (2001, 2091, 2092, 2093)
SCOPES = ("s0", "s1", "s2", "s3")
RULES = """role a, b
role c inherits a
user ann, bo, cy
group team has ann, bo
rule boss(ann, bo).
rule boss(bo, cy).
rule backed(U) :- assigned(U, b).
rule backed(U) :- backed(V), boss(V, U).
rule has(U, R) :- assigned(U, R).
rule has(U, J) :- has(U, S), inherits(S, J).
"""
BODIES = [
    "assigned(U, a), not backed(U)",
    "has(U, a), has(U, b)",
    "has(U, a), not has(U, b), U != cy",
    "user(U), 2 = count(R : assigned(U, R))",
    "scope(S), not assigned(_, c)",
    "assigned(U, c), not scope(s1)",
    "assigned(U, b), scope(S), within(S, s0)",
    "role(R), 1 < count(U : authorized_users(R, U))",
    "member(team, U), assigned(U, a), assigned(cy, b)",
]


def random_line(random, scopes):
    who = random.choice(["ann", "bo", "cy", "group team"])
    line = f"assign {who} to {random.choice('abc')}"
    since, until = sorted(random.sample(YEARS, 2))
    line += random.choice(["", *(f" in {scope}" for scope in scopes)])
    return line + random.choice(["", f" from {since}-01-01 until {until}-01-01"])


def random_change(random, policy):
    scopes, kind = sorted(policy.scopes()), random.random()
    if kind < 0.2:
        return f"scope n{len(scopes)} within {random.choice(scopes)}"
    if kind < 0.45:
        inner = random.choice(SCOPES[1:])
        (old,) = policy.query("within(Inner, Outer)", Inner=inner)
        new = random.choice(SCOPES[: SCOPES.index(inner)])
        return f"scope {inner} no longer within {old['Outer']}\nscope {inner} within {new}"
    if kind < 0.65 and (rows := policy.assignments()):
        row = random.choice(rows)
        where = f" in {row.scope}" if row.scope else ""
        return f"deassign {row.user or 'group team'} from {row.role}{where}"
    return random_line(random, scopes)


@cache  # none of these policies changes once it has been asked
def matches(policy, body, scope, year):
    rows = policy.query(body, scope=scope, time=datetime(year, 6, 1, tzinfo=UTC))
    return {tuple(row.values()) for row in rows}


@pytest.mark.parametrize("body", BODIES)
def test_a_forbid_rule_is_judged_as_if_every_situation_were_tried(body, engine):
    random, outcomes = Random(body), set()
    for _ in range(3 if engine == "pydatalog" else 1):
        lines = [RULES, "scope s0", *(random_line(random, SCOPES) for _ in range(3))]
        lines += (
            f"scope {s} within {random.choice(SCOPES[:i])}" for i, s in enumerate(SCOPES) if i
        )
        free = Policy.parse("\n".join(lines))
        judged = Policy.parse(f"{free.dumps()}forbid f :- {body}.", strict=False, engine=engine)
        for _ in range(8 if engine == "pydatalog" else 2):
            change, changed = random_change(random, free), Policy.parse(free.dumps())
            changed.apply(change)
            found, is_worse = set(), False
            for scope in (None, *changed.scopes()):
                old = scope if scope in (None, *free.scopes()) else change.split()[-1]
                for year in (2090, *YEARS[1:]):
                    found |= (rows := matches(changed, body, scope, year))
                    is_worse = is_worse or bool(rows - matches(free, body, old, year))
            whole = Policy.parse(f"{changed.dumps()}forbid f :- {body}.", strict=False)
            assert {v.subject for v in whole.violations()} == {row[0] for row in found}
            outcomes.add(is_worse)
            if is_worse:
                with pytest.raises(ViolationError):
                    judged.apply(change)
            elif "count(U" not in body:  # a count that grows is worse too, with no new match
                judged.apply(change)
                free = changed
    assert engine == "duckdb" or outcomes == {True, False}


def tenants(count):
    lines = [
        "role a, b, admin\nssd apart forbids 2 of a, b",
        "forbid few :- N = count(U : assigned(U, admin)), N > 2.",
        "forbid ready :- assigned(U, admin), not assigned(U, a).",
    ]
    for number in range(count):
        window = f"from {2090 + number}-01-01 until {2091 + number}-01-01"
        lines += [
            f"scope t{number}",
            f"assign u{number} to a, admin in t{number}",
            f"assign u{number} to b in t{(number + 1) % count} {window}",
            f"assign v{number} to a in t{number}",
        ]
    return "\n".join(lines)


def test_the_situations_tried_grow_with_the_policy_on_loading_and_not_at_all_on_a_change(
    monkeypatch,
):
    tried, located = [], surveys.located

    def counting(snapshot, predicate, bound, keys, limits):
        tried.append(len(keys))
        return located(snapshot, predicate, bound, keys, limits)

    def effort(work, *arguments, **options):
        tried.clear()
        return work(*arguments, **options), sum(tried)

    monkeypatch.setattr(surveys, "located", counting)
    efforts = []
    for count in (30, 300):
        policy, loading = effort(Policy.parse, tenants(count))
        assert count < loading < 10 * count
        until = datetime(2200, 1, 1, tzinfo=UTC)
        efforts.append(
            [
                effort(policy.assign_user, "v7", "admin", scope="t7", until=until)[1],
                effort(policy.assign_user, "u7", "b", scope="t9")[1],
                effort(policy.add_scope, "new", within="t7")[1],
            ]
        )
    assert efforts[0] == efforts[1] and 0 < sum(efforts[0]) < 20
