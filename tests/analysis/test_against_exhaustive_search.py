"""Each search equals trying every session, and each witness replays."""

import dataclasses
import json

import pytest
from hypothesis import given, settings

from rbac_logic import Policy
from support.generate import PERMISSIONS, SETTINGS, USERS, random_model, randomness, settings_id
from support.model import KINDS, broken, readings


def set_users(entries):
    return {(entry["set"], entry["user"]) for entry in entries}


def test_compare(run, write, engine):
    seen = []

    @settings(max_examples=60 if engine == "pydatalog" else 6)
    @given(randomness)
    def agree(random):
        stated = random_model(random, "multi", random.choice(readings("multi")), sessions=False)
        result = json.loads(
            run("compare", write(stated.text()), "--json", "--engine", engine).stdout
        )
        assert {frozenset(r["inheritance"]) for r in result["readings"]} == set(readings("multi"))
        for found in result["readings"]:
            model = dataclasses.replace(stated, reading=frozenset(found["inheritance"]))
            violations = {v[1:] for v in model.violations() if v[0] == "ssd"}
            assert set_users(found["ssd_violations"]) == violations
            assert set_users(found["ssd_bypasses"]) == model.ssd_bypasses()
            assert set(found["unassignable_roles"]) == model.unassignable()
            assert set(found["unactivatable_roles"]) == model.unactivatable()
            gaining = [u for u in USERS if model.authorized_roles(u) != model.assigned_roles(u)]
            assert found["users_gaining_roles"] == len(gaining)
            bypasses = model.dsd_bypasses()
            assert set_users(found["dsd_bypasses"]) == set(bypasses)
            for bypass in found["dsd_bypasses"]:
                sessions = bypasses[bypass["set"], bypass["user"]]
                assert frozenset(bypass["activate"]) in sessions
                assert len(bypass["activate"]) == min(map(len, sessions))
                policy = Policy.parse(model.text(), strict=False)
                session = policy.create_session(bypass["user"], bypass["activate"])
                assert bypass["set"] in broken(
                    model.dsd, model.below(policy.session_roles(session))
                )
                seen.append(len(bypass["activate"]))

    agree()
    assert max(seen) > 1


def combines(model, user, activated):
    alone = [roles for roles in model.legal_sessions(user) if len(roles) <= 1]
    return not any(model.available(activated) <= model.available(roles) for roles in alone)


@pytest.mark.parametrize("reading", readings("multi"), ids=settings_id)
def test_single_or_multi_role_activation(run, write, reading):
    @settings(max_examples=15)
    @given(randomness)
    def agree(random):
        model = random_model(random, "multi", reading)
        found = json.loads(run("compare", write(model.text()), "--json").stdout)["activation"]
        users = [u for u in USERS if any(combines(model, u, s) for s in model.legal_sessions(u))]
        assert found["combining_users"] == sorted(users)
        for user, roles in found["examples"].items():
            assert model.legal(user, roles) and combines(model, user, roles)
        needed = set().union(
            *(broken(model.dsd, model.by("permission", model.active([r]))) for r in model.roles)
        )
        assert set(found["needless_dsd_sets"]) == set(model.dsd) - needed

    agree()


def test_a_combination_that_takes_three_roles(run, write):
    path = write(
        "role a, b, c, ab, bc, ac\n"
        "grant use on x to a, ab, ac\ngrant use on y to b, ab, bc\ngrant use on z to c, bc, ac\n"
        "assign u to a, b, c, ab, bc, ac\n"
        "dsd one forbids 2 of ab, bc, ac, a\ndsd two forbids 2 of ab, bc, ac, b\n"
        "dsd three forbids 2 of ab, bc, ac, c\n"
    )
    found = json.loads(run("compare", path, "--json").stdout)["activation"]
    assert found["examples"] == {"u": ["a", "b", "c"]}


@pytest.mark.parametrize(("mode", "reading"), SETTINGS[:-3], ids=settings_id)
def test_least_privilege(run, write, mode, reading, engine):
    @settings(max_examples=12 if engine == "pydatalog" else 2)
    @given(randomness)
    def agree(random):
        model = random_model(random, mode, reading)
        policy = Policy.parse(model.text(), strict=False, engine=engine)
        for user in USERS:
            wanted = set(random.sample(PERMISSIONS, random.randint(0, 3)))
            enough = [s for s in model.legal_sessions(user) if wanted <= model.available(s)]
            roles = policy.least_privilege(user, wanted)
            if not enough:
                assert roles is None
                needs = [word for permission in wanted for word in ("--need", *permission)]
                result = run("least-privilege", write(model.text()), user, *needs)
                assert result.exit_code == 1
                assert any(s in result.stdout for s in ("out of reach", "by DSD: d", "one active"))
                continue
            costs = {s: (len(model.available(s)), len(s)) for s in enough}
            assert costs[roles] == min(costs.values())
            assert wanted <= policy.session_permissions(policy.create_session(user, roles))

    agree()


@pytest.mark.parametrize("reading", readings("multi"), ids=settings_id)
def test_diff(run, write, reading, engine):
    @settings(max_examples=12 if engine == "pydatalog" else 2)
    @given(randomness)
    def agree(random):
        old, other = random_model(random, "multi", reading), random_model(random, "multi", KINDS)
        fields = random.sample(
            ["edges", "assigned", "granted", "ssd", "reading"], random.randint(0, 3)
        )
        new = dataclasses.replace(old, **{name: getattr(other, name) for name in fields})
        paths = write(old.text(), "old.rbac"), write(new.text(), "new.rbac")
        result = run("diff", *paths, "--json", "--engine", engine)
        found = json.loads(result.stdout)
        before, after = (
            {(u, *p) for u in USERS for p in m.user_permissions(u)} for m in (old, new)
        )
        assert found["gained"] == list(map(list, sorted(after - before)))
        assert found["lost"] == list(map(list, sorted(before - after)))
        come = {(v["kind"], v["name"], v["subject"]) for v in found["new_violations"]}
        gone = {(v["kind"], v["name"], v["subject"]) for v in found["resolved_violations"]}
        # A session that is illegal in both states may be so for different roles.
        assert come - gone <= new.violations() and gone - come <= old.violations()
        assert come >= new.violations() - old.violations()
        assert gone >= old.violations() - new.violations()
        assert {v for v in come | gone if v[0] != "session"} <= old.violations() ^ new.violations()
        assert result.exit_code == int(before != after or bool(come | gone))
        summary = f"{len(after - before)} gained, {len(before - after)} lost"
        assert not result.exit_code or summary in run("diff", *paths).stdout

    agree()
