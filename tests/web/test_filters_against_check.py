"""A filter selects a row exactly when `check` allows it. RBAC_SEEDS=20 tries twenty times more."""

import os
from random import Random

import pytest

from rbac_logic import Policy
from support import extended_generate as generate
from support import extended_text as text
from support.extended_model import Grant
from support.model import readings
from web.samples.rows import IDS, OBJECTS, SUBJECTS, random_condition

SEEDS = int(os.environ.get("RBAC_SEEDS", "1"))
SCOPE_COLUMNS = [None, "tenant", "tenant", "tenant", "team", "token"]


def compare(items, policy, user, name, scope_column, **request):
    """Gives the share of rows that are allowed."""
    allowed = set()
    for row in items.rows[name]:
        own = {"id": str(row.id), "attributes": request["attributes"] | {"resource": row}}
        if scope_column:
            own["scope"] = getattr(row, scope_column)
        if policy.check(user, "read", "post", **request | own):
            allowed.add(row.id)
    options = {"kind": "post", "scope_column": scope_column, **request}
    note = f"{policy.dumps()}\n{user!r} {name} {options}"
    assert items.selected(policy, user, "read", name, **options) == allowed, note
    others = items.selected(policy, user, "read", name, negated=True, **options)
    assert others == {row.id for row in items.rows[name]} - allowed, note
    return len(allowed) / len(items.rows[name])


def random_attributes(random):
    return {"subject": random.choice(SUBJECTS), "action": {"bulk": random.choice([True, False])}}


@pytest.mark.parametrize("verb", ["grant", "deny"])
def test_conditions(items, verb):
    shares = []
    for seed in range(120 * SEEDS):
        random = Random(f"{verb} {seed}")
        user, condition = random.choice(generate.USERS), text.condition(random_condition(random))
        base = "grant read on post to r\n" if verb == "deny" else ""
        lines = f'role r\nassign "{user}" to r\n{base}{verb} read on post to r when {condition}'
        name, column = random.choice(list(IDS)), random.choice(SCOPE_COLUMNS)
        attributes = random_attributes(random)
        policy = Policy.parse(lines)
        shares.append(compare(items, policy, user, name, column, attributes=attributes))
    assert sum(0 < share < 1 for share in shares) > len(shares) / 4


def random_clauses(random, count, conditional):
    for _ in range(count):
        operation = random.choice(["read", "read", "write", *generate.OPERATION_PATTERNS[:2]])
        condition = random_condition(random, 1) if random.random() < conditional else None
        yield Grant(operation, random.choice(OBJECTS), random.choice(generate.ROLES), condition)


def test_whole_policies(items):
    shares = []
    for seed in range(14 * SEEDS):
        random = Random(seed)
        model = generate.random_model(random, readings("multi")[seed % 7])
        model.permissions = generate.CONTESTED
        model.grants = generate.distinct(random_clauses(random, 14, 0.5))
        model.denials = generate.distinct(random_clauses(random, random.randint(0, 3), 0.6))
        policy = Policy.parse(text.policy(model), strict=False)
        for _ in range(8):
            asked = generate.any_request(random, model)
            name, column = random.choice(list(IDS)), random.choice(SCOPE_COLUMNS)
            request = {"groups": asked.groups, "activate": asked.activate, "time": asked.time}
            request |= {"attributes": random_attributes(random)}
            request |= {} if column else {"scope": asked.scope}
            shares.append(compare(items, policy, asked.user, name, column, **request))
    assert sum(0 < share < 1 for share in shares) > len(shares) / 5
