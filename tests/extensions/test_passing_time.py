"""The clock moves on, and nobody writes."""

from datetime import UTC, datetime, timedelta
from random import Random

import pytest

from rbac_logic import NotFoundError, Policy, ViolationError

START = datetime(2030, 1, 1, tzinfo=UTC)
ROLES, SCOPES = ("a", "b", "boss"), (None, "top", "sub")
POLICY = """role a, b
role boss inherits a
grant use on a to a
grant use on b to b
grant use on boss to boss
scope top
scope sub within top
group team has ann
"""


def day(number):
    return START + timedelta(days=number)


@pytest.fixture
def clock(monkeypatch):
    def go_to(moment):
        monkeypatch.setattr("time.time_ns", lambda: round(moment.timestamp() * 1000) * 10**6)

    go_to(START)
    return go_to


def authorized(rows, scope, today):
    around = {None: [None], "top": [None, "top"], "sub": SCOPES}[scope]
    held = {r for _, r, s, since, until in rows if s in around and since <= today < until}
    return held | {"a"} if "boss" in held else held


def change_assignments(random, policy, rows, today):
    if rows and random.random() < 0.3:
        kind, role, scope, _, _ = row = random.choice(sorted(rows, key=str))
        getattr(policy, f"deassign_{kind}")("ann" if kind == "user" else "team", role, scope=scope)
        return {other for other in rows if other[:3] != row[:3]}
    kind, since = random.choice(["user", "group"]), today + random.randint(-2, 3)
    row = kind, random.choice(ROLES), random.choice(SCOPES), since, since + random.randint(1, 4)
    if row not in rows:
        where = {"scope": row[2], "since": day(row[3]), "until": day(row[4])}
        getattr(policy, f"assign_{kind}")("ann" if kind == "user" else "team", row[1], **where)
    return rows | {row}


@pytest.mark.parametrize("seed", range(8))
def test_warm_checks_and_live_sessions_follow_the_clock(seed, clock):
    random, policy = Random(seed), Policy.parse(f"inheritance user\n{POLICY}")
    rows, sessions, today, allowed = set(), {}, 0, 0
    for scope in SCOPES:
        sessions[policy.create_session("ann", scope=scope)] = scope, set()
    for _ in range(100):
        step = random.random()
        if step < 0.35:
            rows = change_assignments(random, policy, rows, today)
        elif step < 0.8:
            session = random.choice(list(sessions))
            scope, active = sessions[session]
            role = random.choice([*ROLES, *sorted(authorized(rows, scope, today)) * 3])
            if role in active:
                continue
            if role in authorized(rows, scope, today):
                policy.add_active_role(session, role)
                active.add(role)
            else:
                with pytest.raises(ViolationError):
                    policy.add_active_role(session, role)
        else:
            for _ in range(random.randint(1, 3)):  # unobserved days too
                today += 1
                for scope, active in sessions.values():
                    active &= authorized(rows, scope, today)
            clock(day(today))
        for session, (scope, active) in sessions.items():
            active &= (held := authorized(rows, scope, today))
            assert policy.session_roles(session) == active
            assert {r for r in ROLES if policy.check_access(session, "use", r)} == active
            assert {r for r in ROLES if policy.check("ann", "use", r, scope=scope)} == held
            allowed += len(active)
    assert allowed > 20 and policy.violations() == []


def test_a_window_includes_its_first_millisecond_and_not_its_last(clock):
    policy, tick = Policy.parse(POLICY), timedelta(milliseconds=1)
    policy.assign_user("ann", "a", since=day(1), until=day(2))
    answers = []
    for moment in (day(1) - tick, day(1), day(2) - tick, day(2), day(2) - tick):
        clock(moment)
        answers += {
            policy.check("ann", "use", "a"),
            policy.check("ann", "use", "a", activate=["a"]),
        }
    assert answers == [False, True, True, False, True]


def test_a_role_that_has_left_stays_away_whatever_is_assigned_or_dumped_later(clock):
    policy = Policy.parse(POLICY)
    policy.assign_user("ann", "a", until=day(1))
    policy.assign_user("ann", "b")
    session = policy.create_session("ann", ["a", "b"])
    early_copy = Policy.parse(policy.dumps())
    clock(day(2))
    late_copy = Policy.parse(policy.dumps())
    for each in (policy, early_copy, late_copy):
        with pytest.raises(NotFoundError):
            each.drop_active_role(session, "a")
        each.assign_user("ann", "a")
        assert each.session_roles(session) == {"b"} and each.violations() == []
        assert not each.check_access(session, "use", "a")
        each.add_active_role(session, "a")
        assert each.check_access(session, "use", "a")


def test_a_role_leaves_a_session_at_the_time_that_the_reading_gives(clock):
    policy = Policy.parse(
        f"{POLICY}assign ann to boss\nassign ann to a until 2030-01-02\n"
        "assign ann to a from 2030-01-03"
    )
    session = policy.create_session("ann", ["a"])
    copy = policy.with_inheritance("PI")
    clock(day(3))
    assert (policy.session_roles(session), copy.session_roles(session)) == ({"a"}, set())


def test_a_session_that_ends_in_time_is_no_later_violation(clock):
    rule = "forbid needs_b :- session(S, U), activated(S, a), not assigned(U, b).\n"
    policy = Policy.parse(f"{POLICY}{rule}assign ann to a\nassign ann to b until 2030-01-02")
    with pytest.raises(ViolationError) as refusal:
        policy.create_session("ann", ["a"])
    assert refusal.value.violations[0].time == day(1)
    session = policy.create_session("ann", ["a"], expires_in=3600)
    assert policy.check_access(session, "use", "a")


def test_a_warm_session_gives_no_access_once_the_session_that_it_needs_has_expired(clock):
    rule = "rule watched :- activated(_, b).\nforbid alone :- activated(S, a), not watched.\n"
    policy = Policy.parse(f"{POLICY}{rule}assign group team to a, b")
    policy.create_session("ann", ["b"], expires_in=3600)
    session = policy.create_session("ann", ["a"])
    assert policy.check_access(session, "use", "a") and policy.check_access(session, "use", "a")
    clock(day(1))
    assert not policy.check_access(session, "use", "a")
    policy.add_user("bo")  # which clears away the expired one
    assert not policy.check_access(session, "use", "a")


def test_a_declared_session_whose_roles_will_collide_gives_no_access(clock):
    text = f"{POLICY}dsd d forbids 2 of a, b\nsession s of ann activates a, b\n"
    text += "assign ann to a until 2031-01-01\nassign ann to b from "
    assert Policy.parse(f"{text}2031-01-01").check_access("s", "use", "a")
    assert not Policy.parse(f"{text}2030-12-31", strict=False).check_access("s", "use", "a")


def test_a_policy_can_take_up_the_extensions_and_drop_them_while_its_caches_are_warm(clock):
    policy = Policy.parse("role a, b\ngrant use on a to a\nassign ann to a\nuser bo")
    session = policy.create_session("ann", ["a"])

    def answers():
        asked = [policy.check(user, "use", "a") for user in ("ann", "bo")]
        return [*asked, policy.check_access(session, "use", "a")]

    for _ in range(2):
        assert answers() == [True, False, True]
        policy.deny_permission("use", "a", "a")
        assert answers() == [False, False, False]
        policy.apply("assign bo to a\nundeny use on a from a")
        assert answers() == [True, True, True]
        policy.apply("deassign bo from a\nassign bo to a until 2020-01-01")
        assert answers() == [True, False, True]
        policy.deassign_user("bo", "a")
