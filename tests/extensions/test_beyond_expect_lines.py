"""What no `expect` line can state: errors, violations, warnings and the passing of time."""

import time
from datetime import UTC, datetime, timedelta

import pytest

from rbac_logic import NotFoundError, Policy, PolicyError, RBACError, ViolationError

BASE = """
role a, b
grant read on x to a
grant write on x to b
scope top
scope left within top
scope right within top
user ann
"""
APART = BASE + "ssd apart forbids 2 of a, b\n"


@pytest.mark.parametrize(
    "line",
    [
        "assign group typo to a",
        "group g has group typo",
        "assign ann to a in typo",
        "scope s within typo",
        "scope s within t\nscope t within s",
        "scope left within right",
        "assign ann to a from 2090-01-01 until 2090-01-01",
        "assign ann to a from 2091-01-01 until 2090-01-01",
        "assign ann to a from 2090-01-01T09:00",
        "grant read on /x/{ to a",
        "grant read on /x/{} to a",
        "grant read on /x/*} to a",
        "assign * to a",
        "permission read on /x/*",
        "duty d is read on /x/*",
        "conflict c forbids 2 of read on x, write on *",
        "conflict c forbids 2 of read on x, duty typo",
        "expect ann can read on /x/*",
        "grant read on x to a when resource._secret",
        "grant read on x to a when resource.delete()",
        "grant read on x to a when request.owner = user",
    ],
)
def test_errors(line):
    Policy.parse(BASE)
    with pytest.raises(PolicyError):
        Policy.parse(BASE + line)


def test_text_in_python_and_in_a_table_is_literal(write):
    write("role,operation,object\na,read,/table/*\n", "grants.csv")
    policy = Policy.load(write('role a\nassign ann to a\nload grants from "grants.csv"'))
    policy.grant_permission("read", "/call/*", "a")
    for folder in ("table", "call"):
        assert policy.check("ann", "read", f"/{folder}/*")
        assert not policy.check("ann", "read", f"/{folder}/1")


def test_a_path_calls_nothing():
    calls = []
    policy = Policy.parse(BASE + "assign ann to a\ngrant open on x to a when resource.ready")
    resource = {"ready": lambda: calls.append("ready") or True}
    assert not policy.check("ann", "open", "x", attributes={"resource": resource})
    assert not calls


@pytest.mark.parametrize("odd", [1.5, b"top", ["top"]], ids=repr)
def test_a_scope_id_or_group_of_another_type_denies_and_cannot_be_stored(odd):
    policy = Policy.parse(BASE + "group g\nassign ann to a")
    assert policy.check("ann", "read", "x")
    for options in ({"scope": odd}, {"id": odd}, {"groups": [odd]}):
        assert not policy.check("ann", "read", "x", **options)
    for change in (policy.add_scope, policy.add_group):
        with pytest.raises(RBACError):
            change(odd)


def test_a_violation_says_where_and_when():
    text = "assign ann to a in top until 2091-01-01\nassign ann to b in left from 2090-01-01"
    (violation,) = Policy.parse(APART + text, strict=False).violations()
    assert (violation.name, violation.subject, violation.scope) == ("apart", "ann", "left")
    assert datetime(2090, 1, 1, tzinfo=UTC) <= violation.time < datetime(2091, 1, 1, tzinfo=UTC)
    (violation,) = Policy.parse(APART + "assign ann to a, b in right", strict=False).violations()
    assert (violation.scope, violation.time) == ("right", None)


@pytest.mark.parametrize(
    "change",
    ["assign ann to b in right", "assign ann to b in left from 2090-01-01"],
    ids=["to another scope", "to another time"],
)
def test_a_violation_may_not_spread(change):
    text = "assign ann to a\nassign ann to b in left until 2090-01-01"
    policy = Policy.parse(APART + text, strict=False)
    policy.add_scope("inner", within="left")
    with pytest.raises(ViolationError):
        policy.apply(change)


def test_a_declared_session_needs_its_role_in_its_own_scope():
    text = "assign ann to a in left\nsession s of ann in right activates a"
    policy = Policy.parse(BASE + text, strict=False)
    assert [v[:3] for v in policy.violations()] == [("session", "s", "ann")]
    assert not policy.check_access("s", "read", "x")


def test_deleting_a_scope_ends_the_sessions_within_it():
    policy = Policy.parse(BASE + "assign ann to a\nsession declared of ann in left activates a")
    live, outside = (policy.create_session("ann", ["a"], scope=s) for s in ("right", None))
    policy.delete_scope("top")
    assert policy.check_access(outside, "read", "x")
    for session in ("declared", live):
        assert not policy.check_access(session, "read", "x")
        with pytest.raises(NotFoundError):
            policy.session_roles(session)


def test_a_role_comes_back_to_a_declared_session_but_not_to_a_live_one():
    policy = Policy.parse(BASE + "assign ann to a until 2001-01-01\nassign ann to b")
    policy.apply("session declared of ann activates a")
    closes = datetime.now(UTC) + timedelta(seconds=1.5)
    opens = closes + timedelta(milliseconds=50)
    policy.assign_user("ann", "a", since=datetime(2002, 1, 1, tzinfo=UTC), until=closes)
    live = policy.create_session("ann", ["a", "b"])
    assert policy.check_access(live, "read", "x")
    policy.assign_user("ann", "a", since=opens)
    time.sleep(max(0, (opens - datetime.now(UTC)).total_seconds()) + 0.01)
    assert policy.check("ann", "read", "x")
    assert policy.check_access("declared", "read", "x")
    assert not policy.check_access(live, "read", "x")
    assert policy.session_roles(live) == {"b"}


def test_a_warning_for_a_denial_that_leaving_out_the_scope_escapes():
    def warnings(place):
        text = f"{BASE}deny read on x to b\nassign ann to a\nassign ann to b {place}"
        return {warning.code for warning in Policy.parse(text).validate().warnings}

    assert warnings("in left") - warnings("")
