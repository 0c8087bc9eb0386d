"""Shapes whose obvious plan is quadratic cost few rows, and the other plans change no answer."""

from collections import defaultdict
from random import Random

import pytest

from rbac_logic import Policy
from rbac_logic._datalog import duckdb_engine, duckdb_joins, thresholds
from rbac_logic._datalog.duckdb_tables import Warehouse
from support.generate import PERMISSIONS, ROLES, USERS, random_model
from support.model import readings

N = 400


def lines(form, count=N):
    return "".join(form.format(i=i, next=i + 1) + "\n" for i in range(count))


OWN_GRANTS = lines("role r{i}\ngrant use on o{i} to r{i}")
CHAIN = OWN_GRANTS + lines("role r{i} inherits r{next}", N - 1) + lines("assign u{i} to r{i}")
HUB = OWN_GRANTS + "role hub\ngrant use on h to hub\n" + lines("assign u{i} to hub")

SHAPES = {
    "one user with every role, all active": (
        OWN_GRANTS
        + lines("assign u to r{i}")
        + "role r0 inherits r1\nsession s of u activates "
        + ", ".join(f"r{i}" for i in range(N)),
        [],
        {"redundant-assignment": 1},
    ),
    "sets that share a member": (
        HUB
        + lines("ssd s{i} forbids 2 of hub, r{i}\nconflict c{i} forbids 2 of use on h, use on o{i}")
        + "assign u7 to r9",
        [("ssd", "s9", "u7"), ("conflict", "c9", "u7")],
        {"role-without-users": N - 1},
    ),
    "a chain whose users also hold its end": (
        CHAIN + lines(f"assign u{{i}} to r{N - 1}", N - 1),
        [],
        {"redundant-assignment": N - 1},
    ),
    "a chain with a scope": (CHAIN + "scope a\nassign v to r0 in a", [], {}),
}


@pytest.mark.parametrize("shape", SHAPES)
def test_validating_takes_a_few_rows_for_each_role(shape, monkeypatch):
    text, violations, warnings = SHAPES[shape]
    sizes, materialise = [], Warehouse.materialise

    def counting(warehouse, select):
        table, size = materialise(warehouse, select)
        sizes.append(size)
        return table, size

    monkeypatch.setattr(Warehouse, "materialise", counting)
    found = Policy.parse(text, engine="duckdb", strict=False).validate()
    assert [violation[:3] for violation in found.violations] == violations
    assert found.warning_counts == warnings
    assert N <= max(sizes) <= 3 * N


QUESTIONS = [
    ("ssd_violation", (), [()]),
    ("ssd_violation", (1,), list(zip(USERS))),
    ("conflict_violation", (), [()]),
    ("dsd_unactivatable", (), [()]),
    ("redundant_assignment", (), [()]),
    ("dominates", (0, 1), [(senior, junior) for senior in ROLES for junior in ROLES[:2]]),
]


@pytest.mark.parametrize("seed", [1, 3])
def test_the_plans_for_crowds_give_the_same_rows(seed, monkeypatch):
    monkeypatch.setattr(duckdb_engine, "CROWD", 1)
    monkeypatch.setattr(duckdb_joins, "CROWD", 1)
    monkeypatch.setattr(thresholds, "_MORE_SHARED", 0)
    random = Random(seed)
    model = random_model(random, "multi", frozenset({"user", "activation"}))
    model.ssd = {f"s{n}": (frozenset(random.sample(ROLES, 4)), n) for n in (2, 3, 4)}
    model.dsd = {f"d{n}": (frozenset(random.sample(ROLES, 4)), n) for n in (2, 3)}
    model.conflicts = {f"c{n}": (frozenset(random.sample(PERMISSIONS, 4)), n) for n in (2, 3)}
    plain, bulk = (
        Policy.parse(model.text(), engine=engine, strict=False)._state.snapshot
        for engine in ("pydatalog", "duckdb")
    )
    assert plain.rows("ssd_violation")
    for question in QUESTIONS:
        assert sorted(bulk.select(*question)) == sorted(plain.select(*question)), question


def identical(policy):
    return {w.message for w in policy.validate().warnings if w.code == "identical-roles"}


def test_identical_roles_are_those_with_equal_permissions():
    random, groups_seen = Random(0), 0
    for reading in readings("multi") * 6:
        policy = Policy.parse(f"inheritance {', '.join(reading)}\n" + lines("role r{i}", 5))
        for i in range(5):
            for junior in (j for j in range(i + 1, 5) if random.random() < 0.3):
                policy.add_inheritance(f"r{i}", f"r{junior}")
            if random.random() < 0.6:
                policy.apply(f"grant use on o{random.randrange(4)} to r{i}")
        given, groups = defaultdict(set), defaultdict(list)
        for row in policy.query("assignment_permissions(R, _, Ob)"):
            given[row["R"]].add(row["Ob"])
        for role in sorted(given):
            groups[frozenset(given[role])].append(role)
        expected = {", ".join(roles) for roles in groups.values() if len(roles) > 1}
        assert {message.partition(": ")[2] for message in identical(policy)} == expected
        groups_seen += len(expected)
    assert groups_seen > 20


def test_identical_roles_follow_an_edit_to_the_hierarchy(edit_rules):
    edit_rules("carries(J, S) :- inherits(S, J).")
    policy = Policy.parse("role b\nrole a inherits b\ngrant use on x to a\ngrant use on y to b")
    assert identical(policy) == {"these roles give the same permissions: a, b"}
