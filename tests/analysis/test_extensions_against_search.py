"""With every extension in play, the analyses equal a search of every scope, time and session.

RBAC_SEEDS=20 tries twenty times as many policies.
"""

import json
import os
from dataclasses import replace
from itertools import combinations, product
from random import Random

import pytest

from rbac_logic import Policy
from support import extended_generate as generate
from support import extended_text as text
from support.extended_model import NOW, Request
from support.generate import settings_id
from support.model import readings

every_reading = pytest.mark.parametrize("reading", readings("multi"), ids=settings_id)


def models(purpose, reading, count):
    for number in range(count * int(os.environ.get("RBAC_SEEDS", "1"))):
        random = Random(f"{purpose} {settings_id(reading)} {number}")
        model = generate.random_model(random, reading, strays=False)
        # More edges and DSD sets than usual, or bypasses would be rare.
        order = sorted(model.roles, key=lambda role: -len(model.below([role])))
        model.edges = sorted({*model.edges, *generate.some(random, combinations(order, 2), 0.2)})
        if model.mode == "multi":
            model.dsd["juniors"] = (order[-2:], 2)
        # Each session makes the model's search slower.
        model.sessions = dict(list(model.sessions.items())[: random.randint(0, 1)])
        yield random, model


def load(model, engine="pydatalog"):
    return Policy.parse(text.policy(model), strict=False, engine=engine)


def legal_sessions(model, user, scope, time):
    roles = sorted(model.authorized_roles(user, scope, time))
    chosen = (c for size in range(len(roles) + 1) for c in combinations(roles, size))
    request = Request(user, "", "", scope=scope, time=time)
    return [roles for roles in chosen if model.may_activate(request._replace(activate=roles))]


def is_broken(the_set, roles):
    members, n = the_set
    return len(set(members) & set(roles)) >= n


def ssd_bypasses(model):
    return {
        (name, user, *at)
        for at in model.situations()
        for user in model.users
        for name, the_set in model.ssd.items()
        if is_broken(the_set, model.below(model.assigned_roles(user, *at)))
        and not is_broken(the_set, model.authorized_roles(user, *at))
    }


def dsd_bypasses(model):
    return {
        (name, user, *at, roles)
        for at in (model.situations() if "permission" in model.reading else ())
        for user in model.users
        for name, the_set in model.dsd.items()
        if is_broken(the_set, model.below(model.assigned_roles(user, *at)))
        for roles in legal_sessions(model, user, *at)
        if is_broken(the_set, model.below(roles))
    }


def place(model, finding):
    """The model's situation that stands for the finding's."""
    return finding.scope, max(t for t in model.times(NOW) if t <= max(finding.time or NOW, NOW))


def assert_bypasses(model, found):
    wanted = ssd_bypasses(model)
    assert found.ssd_bypasses == sorted({row[:2] for row in wanted})
    assert {(*pair, *place(model, pair)) for pair in found.ssd_bypasses} <= wanted
    wanted = dsd_bypasses(model)
    assert [bypass[:2] for bypass in found.dsd_bypasses] == sorted({row[:2] for row in wanted})
    assert {(*b[:2], *place(model, b), b.activate) for b in found.dsd_bypasses} <= wanted


@every_reading
def test_validate_finds_every_bypass(reading, engine):
    for _, model in models("bypasses", reading, 4 if engine == "pydatalog" else 1):
        found = load(model, engine).validate()
        assert_bypasses(model, found)
        assert len(found.warnings) == sum(found.warning_counts.values())


@every_reading
def test_compare_covers_every_situation(reading):
    for random, model in models("compare", reading, 1):
        comparison = load(model).compare(user=random.choice(model.users))
        for outcome in comparison:
            other = replace(model, reading=frozenset(outcome.reading))
            if not other.sessions:  # which were drawn to be authorized under one reading
                assert_bypasses(other, outcome)
            violations = {v[1:] for v in other.violations() if v[0] == "ssd"}
            assert outcome.ssd_violations == sorted(violations)
            assert outcome.users_gaining_roles == sorted(
                user
                for user in model.users
                if any(
                    other.authorized_roles(user, *at) != other.assigned_roles(user, *at)
                    for at in model.situations()
                )
            )
        assert "Recommendation" in str(comparison)
        assert len(json.loads(comparison.to_json())["readings"]) == len(comparison.readings)


@every_reading
def test_least_privilege_is_allowed_and_smallest(reading):
    answers = 0
    for random, model in models("least", reading, 4):
        policy = load(model)
        for _ in range(6):
            user, (scope, time) = random.choice(model.users), random.choice(model.situations())

            def allowed(roles, among, model=model, at=(user, scope, time)):
                requests = (Request(at[0], *p, roles, at[1], time=at[2]) for p in among)
                return {r[1:3] for r in requests if model.is_granted(r) and not model.is_denied(r)}

            pool = sorted(allowed(None, generate.PERMISSIONS)) or generate.PERMISSIONS
            wanted = {*random.choices(pool, k=2), *generate.some(random, generate.CONTESTED, 0.03)}
            sizes = {
                frozenset(roles): len(allowed(roles, model.named_permissions() | wanted))
                for roles in legal_sessions(model, user, scope, time)
                if allowed(roles, wanted) == wanted
            }
            found = policy.least_privilege(user, wanted, scope=scope, time=time)
            if found is None:
                assert not sizes
                continue
            answers += 1
            assert sizes[found] == min(sizes.values())
            for permission in wanted:
                assert policy.check(user, *permission, activate=found, scope=scope, time=time)
    assert answers


def test_an_assignment_that_is_called_redundant_can_go():
    dropped = 0
    for reading in readings("multi"):
        for _, model in models("redundant", reading, 3):
            lines = text.policy(model).splitlines()
            for warning in load(model).validate().warnings:
                if warning.code == "redundant-assignment":
                    line = lines[warning.line - 1]
                    rest = [row for row in model.assignments if text.assignment(row) != line]
                    without, dropped = replace(model, assignments=rest), dropped + 1
                    assert len(rest) < len(model.assignments)
                    for at in ((user, *at) for user in model.users for at in model.situations()):
                        assert without.authorized_roles(*at) == model.authorized_roles(*at)
    assert dropped


def escapes_a_denial(model, user, permission):
    """Whether one binds the user in some scope, and not in another where it is granted."""

    def conditions(roles):
        rows = (row for row in model.denials if row.role in model.below(roles))
        return {row.when for row in rows if row.is_about(permission[0], permission[1:])}

    for time in model.times(NOW):
        for outside in [None, *model.scopes]:
            roles = model.assigned_roles(user, outside, time)
            grants = (row for row in model.grants if row.role in model.below(roles))
            if any(row.is_about(permission[0], permission[1:]) for row in grants):
                for scope in model.scopes:
                    inside = conditions(model.assigned_roles(user, scope, time))
                    if None not in conditions(roles) and inside - conditions(roles):
                        return True
    return False


def test_every_user_who_can_escape_a_denial_is_warned_of():
    objects = [*generate.TYPES, *generate.OTHER_OBJECTS]
    total = 0
    for random, model in models("denials", ("user", "permission"), 8):
        model.denials += [generate.random_grant(random) for _ in range(4)]
        model.assignments += [
            generate.random_assignment(random, model)._replace(scope=scope)
            for scope in model.scopes
        ]
        warnings = [w for w in load(model).validate().warnings if w.code == "scoped-denial"]
        for user in model.users:
            if any(escapes_a_denial(model, user, p) for p in product(generate.OPERATIONS, objects)):
                assert any(w.message.startswith(f"{user} is denied") for w in warnings)
                total += 1
    assert total


@every_reading
def test_single_or_multi_covers_every_situation(reading):
    for _, model in models("combining", reading, 3):
        # Without patterns and conditions, the named permissions are all that there are.
        named = model.named_permissions()
        model.grants = [row._replace(when=None) for row in model.grants if row[:2] in named]
        model.denials = [row._replace(when=None) for row in model.denials]
        model.mode, model.rules, model.conflicts, model.sessions = "multi", {}, {}, {}

        def combines(user, scope, time, model=model, named=named):
            def gives(roles):
                requests = (Request(user, *p, roles, scope, time=time) for p in named)
                return {r[1:3] for r in requests if model.is_granted(r) and not model.is_denied(r)}

            sessions = {roles: gives(roles) for roles in legal_sessions(model, user, scope, time)}
            alone = [given for roles, given in sessions.items() if len(roles) <= 1]
            return any(all(given - one for one in alone) for given in sessions.values())

        found = json.loads(load(model).compare().to_json())["activation"]["combining_users"]
        wanted = [u for u in model.users if any(combines(u, *at) for at in model.situations())]
        assert found == sorted(wanted)
