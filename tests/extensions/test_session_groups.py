"""Sessions that carry the groups that were presented at sign-in."""

import json
import time
from datetime import UTC, datetime

import pytest

from rbac_logic import InvalidArgumentError, InvalidNameError, NotFoundError, Policy, ViolationError

TEXT = """
role reader, writer, banned, auditor
scope acme
group staff, agency, auditors
group contractors has group agency
grant read on doc to reader
grant edit on doc to writer
deny read on doc to banned
deny edit on doc:secret to banned
assign ann to reader
assign group staff to writer
assign group contractors to banned
assign group auditors to auditor in acme
ssd apart forbids 2 of writer, auditor
"""


@pytest.fixture
def policy(engine):
    return Policy.parse(TEXT, engine=engine)


def test_a_denial_through_a_presented_group_binds_the_session(policy):
    session = policy.create_session("ann", ["reader", "writer"], groups=["agency", "staff"])
    without = policy.create_session("ann", ["reader"])
    for _ in ("cold", "warm"):
        assert not policy.check_access(session, "read", "doc")
        assert not policy.check_access(session, "edit", "doc", id="secret")
        assert policy.check_access(session, "edit", "doc", id=7)
        assert policy.check_access(without, "read", "doc") and policy.check("ann", "read", "doc")
    assert policy.session_permissions(session) == {("edit", "doc")}
    assert [row["Op"] for row in policy.query("avail_session_perms(S, Op, doc)", S=session)] == [
        "edit"
    ]
    assert policy.violations() == []


def test_a_role_that_the_groups_give_is_for_that_session_alone_and_leaves_with_them(policy):
    session = policy.create_session("ann", ["reader"], groups=["staff"])
    policy.add_active_role(session, "writer")
    assert policy.check_access(session, "edit", "doc") and not policy.check("ann", "edit", "doc")
    with pytest.raises(ViolationError):
        policy.create_session("ann", ["writer"])
    policy.deassign_group("staff", "writer")
    policy.assign_group("staff", "writer")
    assert policy.session_roles(session) == {"reader"}
    assert not policy.check_access(session, "edit", "doc")


def test_a_role_leaves_when_the_groups_window_closes(policy, monkeypatch):
    end = datetime(2090, 1, 1, tzinfo=UTC)
    policy.assign_group("agency", "writer", until=end)
    policy.assign_group("agency", "writer", since=datetime(2091, 1, 1, tzinfo=UTC))
    session = policy.create_session("ann", ["writer"], groups=["agency"])
    assert policy.check_access(session, "edit", "doc")
    for days in (0, 400):
        later = (int(end.timestamp()) + days * 86_400) * 10**9
        monkeypatch.setattr(time, "time_ns", lambda later=later: later)
        assert not policy.check_access(session, "edit", "doc")
        assert policy.violations() == []


def test_a_group_that_is_declared_later_binds_the_sessions_that_presented_it():
    policy = Policy.parse("role r, banned\nassign ann to r\ngrant read on doc to r")
    session = policy.create_session("ann", ["r"], groups=["temps", ""])
    assert policy.check_access(session, "read", "doc")
    policy.apply("group temps\nassign group temps to banned\ndeny read on doc to banned")
    assert not policy.check_access(session, "read", "doc")


def test_a_rule_about_a_group_that_is_declared_later_binds_them_too():
    policy = Policy.parse(f"{TEXT}forbid no_temps :- member(temps, U), assigned(U, reader).")
    session = policy.create_session("ann", ["reader"], groups=["temps"])
    assert policy.check_access(session, "read", "doc")
    policy.add_group("temps")
    assert not policy.check("ann", "read", "doc", groups=["temps"])
    assert not policy.check_access(session, "read", "doc")


def test_groups_that_would_add_a_violation_get_no_session_and_no_access(policy):
    with pytest.raises(ViolationError, match="apart"):
        policy.create_session("ann", ["reader"], groups=["staff", "auditors"], scope="acme")
    session = policy.create_session("ann", ["reader"], groups=["auditors"], scope="acme")
    assert policy.check_access(session, "read", "doc")
    policy.assign_user("ann", "writer")
    assert not policy.check_access(session, "read", "doc")
    assert policy.session_permissions(session) == set()


def test_a_rule_about_sessions_sees_the_groups():
    rule = "forbid f :- session(S, U), activated(S, reader), member(staff, U)."
    policy = Policy.parse(TEXT + rule)
    assert not policy.check("ann", "read", "doc", activate=["reader"], groups=["staff"])
    with pytest.raises(ViolationError, match="forbid f"):
        policy.create_session("ann", ["reader"], groups=["staff"])
    session = policy.create_session("ann", ["writer"], groups=["staff"])
    with pytest.raises(ViolationError, match="forbid f"):
        policy.add_active_role(session, "reader")
    assert policy.check_access(session, "edit", "doc")


def test_a_user_whom_only_a_group_brings_in_is_created(policy):
    with pytest.raises(NotFoundError, match="no user new"):
        policy.create_session("new", groups=["unheard of"])
    session = policy.create_session("new", ["writer"], groups=["staff"])
    assert policy.check_access(session, "edit", "doc")
    assert policy.assigned_roles("new") == set()


@pytest.mark.parametrize(
    ("groups", "error"),
    [("staff", InvalidArgumentError), ([None], InvalidNameError), (range(1001), InvalidNameError)],
)
def test_bad_groups_are_an_error(groups, error):
    with pytest.raises(error):
        Policy.parse(TEXT).create_session("ann", groups=groups)


def test_no_export_writes_the_session_without_its_groups(run, tmp_path):
    url = f"sqlite:///{tmp_path}/store.db"
    (tmp_path / "p.rbac").write_text(TEXT)
    run("init", url, "--from", tmp_path / "p.rbac")
    with Policy.open(url) as store:
        session = store.create_session("ann", ["reader"], groups=["agency"])
        assert session not in store.dumps()
    exported = json.loads(run("export", url, "--format", "json", "--with-sessions").stdout)
    assert exported["sessions"] == exported["extended_sessions"] == []
    log = run("log", url).stdout
    assert "presents group agency" in log and session not in log
    assert "deny read on doc" in run("review", url, "session-permissions", "--", session).stdout
    with Policy.open(url) as store:
        assert not store.check_access(session, "read", "doc")
        store.delete_session(session)
        assert [row[1] for row in store.log()[-1].removed["session_group"]] == ["agency"]
