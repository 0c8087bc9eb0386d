"""Pruning loses the past, and nothing else."""

import json
import multiprocessing
import shutil
import time
from datetime import UTC, datetime, timedelta, timezone

import pytest

from rbac_logic import InvalidArgumentError, Policy, StoredPolicy, StoreError
from rbac_logic._store import follower, pruning
from rbac_logic._store.content import Content
from store.sample import BANK, sql

pytestmark = pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
forking = multiprocessing.get_context("fork")
on_sqlite = pytest.mark.parametrize("place", ["sqlite"], indirect=True)


@pytest.fixture
def policy(url, connect):
    """At revision 6."""
    policy = connect(url)
    for number in range(2, 7):
        policy.add_user(f"u{number}")
    return policy


@pytest.fixture
def in_pairs(monkeypatch):
    monkeypatch.setattr(pruning, "_ENTRIES_PER_TRANSACTION", 2)
    monkeypatch.setattr(pruning, "_PAUSE_SECONDS", 0)


def numbers(revisions):
    return [revision.number for revision in revisions]


def test_the_present_stays_and_the_pruned_past_is_refused(url, policy, connect, run, in_pairs):
    session = policy.create_session("ann", ["teller"])
    present, past = policy.dumps(), policy.at(6).dumps()
    assert policy.prune_log(keep_last=2) == range(1, 6)
    assert policy.prune_log(keep_last=10**30).stop == 6
    reopened = connect(url)
    assert (reopened.dumps(), reopened.at(6).dumps()) == (present, past)
    assert reopened.check_access(session, "open", "till")
    reopened.add_user("later")
    assert numbers(policy.log()) == numbers(policy.log(after=5)) == [6, 7, 8]
    assert numbers(policy.log(after=1, last=2)) == [7, 8]
    assert numbers(policy.log(after=2)) == [6, 7, 8]
    assert policy.at(5).users() == policy.at(6).users() - {"u6"}
    with pytest.raises(StoreError, match=r"to revision 4: .* pruned, and starts at revision 6"):
        policy.at(4)
    shown = run("log", url, "--json")
    assert [entry["revision"] for entry in json.loads(shown.stdout)] == [6, 7, 8]
    assert shown.stderr == "note: the log has been pruned, and starts at revision 6\n"
    assert run("log", url, "-n", 3).stderr == ""
    assert run("log", url, "--after", 4).stderr == shown.stderr


def test_no_entry_since_the_time_goes_even_if_clocks_differ(url, policy, in_pairs):
    for number, day in enumerate([1, 2, 3, 9, 4, 5], start=1):
        made_at = f"2020-01-0{day}T00:00:00.000+00:00"
        sql(url, f"UPDATE rbac_log SET made_at = '{made_at}' WHERE revision = {number}")
    second = datetime(2020, 1, 2, 5, tzinfo=timezone(timedelta(hours=5)))
    assert policy.prune_log(keep_since=second, keep_last=1) == range(1, 2)
    assert policy.prune_log(keep_since=second + timedelta(4), keep_last=4) == range(2, 3)
    assert policy.prune_log(keep_since=second + timedelta(4)) == range(3, 4)
    assert policy.prune_log(keep_since=second + timedelta(30)) == range(4, 6)
    assert numbers(policy.log()) == [6]


@on_sqlite
def test_the_command(url, policy, run):
    def prune(options):
        return run("prune-log", url, *options.split()).stdout.strip()

    old = (datetime.now(UTC) - timedelta(3)).isoformat(timespec="milliseconds")
    sql(url, f"UPDATE rbac_log SET made_at = '{old}' WHERE revision < 3")
    for options in (
        "--keep-days 4",
        "--keep-days 1 --keep-since 2020-01-01",
        "--keep-days 4 --keep-days 1",
        "--keep-last 6 --keep-last 1",
        f"--keep-since 2020-01-01 --keep-since {datetime.now(UTC).date()}",
    ):
        assert prune(options) == "nothing to prune; the log starts at revision 1"
    assert prune(f"--keep-days {10**30} --keep-last {10**30}").startswith("nothing")
    assert prune("--keep-last 1 --dry-run").startswith("would prune 5 revisions")
    assert prune("--keep-days 2") == "pruned 2 revisions; the log starts at revision 3"
    assert json.loads(prune("--keep-last 1 --json")) == {"applied": True, "pruned": 3, "oldest": 6}


@on_sqlite
def test_bad_requests_prune_nothing(url, policy, run):
    for options, cause in [
        ({}, "say what to keep"),
        ({"keep_last": 0}, "from 1 up"),
        ({"keep_last": True}, "whole number"),
        ({"keep_since": datetime.now()}, "time zone"),
        ({"keep_since": datetime.now(UTC) + timedelta(1)}, "in the future"),
    ]:
        with pytest.raises(InvalidArgumentError, match=cause):
            policy.prune_log(**options)
    for options in ("", "--keep-last 0", "--keep-since soon", "--keep-since 9000-01-01"):
        assert run("prune-log", url, *options.split()).exit_code == 2
    policy.close()
    with pytest.raises(StoreError, match="closed"):
        policy.prune_log(keep_last=1)
    assert sql(url, "SELECT count(*) FROM rbac_log") == [(6,)]


def test_a_process_that_was_left_behind_misses_nothing(url, connect):
    policy, (ours, theirs) = connect(url, max_lag=0.05), forking.Pipe()
    session = policy.create_session("lee", ["maker"])

    def answer():
        theirs.recv()
        theirs.send(
            [policy.check("ann", "open", "till"), policy.check_access(session, "draft", "payment")]
        )
        policy.assign_user("ann", "auditor")  # which the SSD set allows only after the change
        theirs.send(policy.revision)

    child = forking.Process(target=answer, daemon=True)
    child.start()
    theirs.close()
    policy.deassign_user("ann", "teller")
    policy.delete_session(session)
    policy.add_user("bo")
    assert policy.prune_log(keep_last=1) == range(1, 5)
    time.sleep(0.05)
    ours.send(None)
    assert (ours.recv(), ours.recv()) == ([False, False], 6)
    child.join()


def test_pruning_beside_a_writer_in_another_process(url, connect, in_pairs):
    policy, users = connect(url), {f"u{number}" for number in range(15)}

    def write():
        for user in users:
            policy.add_user(user)

    child, gone = forking.Process(target=write, daemon=True), []
    child.start()
    while child.is_alive():
        gone += policy.prune_log(keep_last=1)
        policy.refresh()
        time.sleep(0.01)
    assert gone + numbers(policy.log()) == list(range(1, 17))
    policy.refresh()
    assert policy.users() == connect(url).users() == users | {"ann", "lee"}


@on_sqlite
def test_a_check_waits_for_a_slow_reload(url, connect, monkeypatch):
    reader, writer = connect(url, max_lag=1000, fail_after=1000), connect(url)
    reader.check_access("unknown", "open", "till")  # which starts its follower
    writer.deassign_user("ann", "teller")
    writer.prune_log(keep_last=1)
    facts = Content.facts

    def slowly(content):
        time.sleep(0.4)
        return facts(content)

    monkeypatch.setattr(Content, "facts", slowly)
    monkeypatch.setattr(follower, "_LONGEST_WAIT_SECONDS", 0.3)
    reader.check_access("unknown", "open", "till")
    assert not reader.check("ann", "open", "till")


def test_a_backup_that_is_restored_meanwhile_keeps_its_own_latest(tmp_path, in_pairs, monkeypatch):
    live, backup = tmp_path / "live", tmp_path / "backup"
    StoredPolicy.create(f"sqlite:///{live}", Policy.parse(BANK))
    with Policy.open(f"sqlite:///{live}") as policy:
        policy.add_user("saved")
        shutil.copy(live, backup)
        for number in range(4):
            policy.add_user(f"u{number}")
        with monkeypatch.context() as patch:
            patch.setattr(pruning.time, "sleep", lambda _: backup.rename(live))
            policy.prune_log(keep_last=2)
        policy.refresh()
        assert numbers(policy.log()) == [1, 2]
        assert policy.users() == {"ann", "lee", "saved"}
