"""Every answer equals the plain-Python model's, under each reading and on each engine."""

from itertools import product

import pytest
from hypothesis import given, settings

from rbac_logic import Policy, ViolationError
from support.generate import (
    PERMISSIONS,
    ROLES,
    SETTINGS,
    USERS,
    random_model,
    randomness,
    settings_id,
)

every_setting = pytest.mark.parametrize(("mode", "reading"), SETTINGS, ids=settings_id)


def examples(engine):
    # A question to DuckDB takes some milliseconds however small the policy is.
    return settings(max_examples=15 if engine == "pydatalog" else 2)


def pairs(policy, query):
    return {tuple(row.values()) for row in policy.query(query)}


@every_setting
def test_check_explain_and_both_look_ups_agree(mode, reading, engine):
    @examples(engine)
    @given(randomness)
    def agree(random):
        model = random_model(random, mode, reading)
        policy = Policy.parse(model.text(), strict=False, engine=engine)
        allowed = {(user, p) for user in USERS for p in model.user_permissions(user)}
        requests = list(product(USERS, PERMISSIONS))
        assert {(u, p) for u, p in requests if policy.check(u, *p)} == allowed
        assert {(u, p) for p in PERMISSIONS for u in policy.who_can(*p)} == allowed
        assert {(u, p) for u in USERS for p in policy.user_permissions(u)} == allowed
        for user, permission in requests if engine == "pydatalog" else random.sample(requests, 6):
            assert policy.explain(user, *permission).allowed == ((user, permission) in allowed)

    agree()


@every_setting
def test_whole_relations_and_violations(mode, reading, engine):
    @examples(engine)
    @given(randomness)
    def agree(random):
        model = random_model(random, mode, reading)
        policy = Policy.parse(model.text(), strict=False, engine=engine)
        sessions = {name: roles for name, (_, roles) in model.sessions.items()}
        expected = {
            "dominates(S, J)": {(r, j) for r in ROLES for j in model.below([r])},
            "immediate(S, J)": {(r, j) for r in ROLES for j in model.immediate_juniors(r)},
            "authorized_users(R, U)": {(r, u) for r in ROLES for u in model.authorized_users(r)},
            "authorized_permissions(R, Op, Ob)": {
                (r, *p) for r in ROLES for p in model.role_permissions(r)
            },
            "user_permissions(U, Op, Ob)": {
                (u, *p) for u in USERS for p in model.user_permissions(u)
            },
            "session_roles(S, R)": {(s, r) for s in sessions for r in model.active(sessions[s])},
            "avail_session_perms(S, Op, Ob)": {
                (s, *p) for s in sessions for p in model.available(sessions[s])
            },
        }
        assert {query: pairs(policy, query) for query in expected} == expected
        assert {v[:3] for v in policy.violations()} == model.violations()
        if model.violations():
            with pytest.raises(ViolationError):
                Policy.parse(model.text(), engine=engine)

    agree()


@pytest.mark.parametrize(("mode", "reading"), SETTINGS[:-3], ids=settings_id)
def test_sessions_and_activation(mode, reading, engine):
    @examples(engine)
    @given(randomness)
    def agree(random):
        model = random_model(random, mode, reading)
        policy = Policy.parse(model.text(), strict=False, engine=engine)
        for name, (user, roles) in model.sessions.items():
            expected = model.session_permissions(user, roles)
            assert policy.session_permissions(name) == expected
            assert {p for p in PERMISSIONS if policy.check_access(name, *p)} == expected
            assert {p for p in PERMISSIONS if policy.check(user, *p, activate=roles)} == expected
            for p in PERMISSIONS if engine == "pydatalog" else random.sample(PERMISSIONS, 1):
                assert policy.explain(user, *p, activate=roles).allowed == (p in expected)

    agree()


@settings(max_examples=30)
@given(randomness)
def test_dumps_reads_back_the_same(random):
    model = random_model(random, *random.choice(SETTINGS))
    first = Policy.parse(model.text(), strict=False)
    second = Policy.parse(first.dumps(), strict=False)
    assert second.dumps() == first.dumps()
    stored = ["user(U)", "role(R)", "permission(A, B)", "assigned(U, R)", "granted(R, A, B)"]
    stored += ["inherits(S, J)", "ssd(S, N), ssd_role(S, R)", "dsd(S, N), dsd_role(S, R)"]
    stored += ["conflict(C, N), conflict_permission(C, A, B)", "session(S, U)", "activated(S, R)"]
    for query in [*stored, "inheritance(K)"]:
        assert second.query(query) == first.query(query)
    assert second.sessions == model.mode
