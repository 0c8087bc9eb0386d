"""A store never vouches for a state that it does not have."""

import logging
import os
import random
import sqlite3
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from pathlib import Path

import pytest

from rbac_logic import Policy, StoredPolicy, StoreError
from store.sample import BANK, sql
from support.waiting import eventually


@pytest.fixture
def file(tmp_path):
    StoredPolicy.create(f"sqlite:///{tmp_path}/store.db", Policy.parse(BANK))
    return tmp_path / "store.db"


@pytest.mark.parametrize(
    "damage",
    [
        """UPDATE rbac_facts SET fields = '["ann","maker"]' WHERE fields = '["ann","teller"]'""",
        "UPDATE rbac_facts SET relation = 'dsd' WHERE relation = 'ssd'",
        "DELETE FROM rbac_facts WHERE relation = 'policy_rule'",
        "DELETE FROM rbac_facts WHERE relation = 'assigned'",
        "UPDATE rbac_store SET digest = NULL",
        "UPDATE rbac_store SET format_version = 1",
    ],
)
def test_facts_that_are_well_formed_but_not_as_written_are_refused(url, damage, run):
    sql(url, damage)
    with pytest.raises(StoreError, match="damaged"):
        Policy.open(url)
    assert run("check", url, "ann", "draft", "payment").exit_code == 2


def test_no_changed_byte_changes_the_policy(file):
    whole, generator, refused = file.read_bytes(), random.Random(3), 0
    used = [i for i, byte in enumerate(whole) if byte]
    for position in [whole.index(b'["ann","teller"]') + 9, *generator.sample(used, 150)]:
        damaged = bytearray(whole)
        damaged[position] ^= 1 << generator.randrange(8)
        file.write_bytes(damaged)
        try:
            with Policy.open(f"sqlite:///{file}") as policy:
                assert policy.dumps() == Policy.parse(BANK).dumps()
        except StoreError:
            refused += 1
    assert refused > 50


def test_a_damaged_log_is_neither_followed_nor_shown(url, connect, run):
    reader = connect(url, max_lag=1000, fail_after=1000)
    connect(url).assign_user("ann", "spare")
    sql(url, "UPDATE rbac_log SET changes = replace(changes, 'spare', 'maker')")
    reader.refresh()
    assert reader.assigned_roles("ann") == {"teller", "spare"}
    for command in (["log", url], ["export", url, "--at", 1]):
        result = run(*command)
        assert (result.exit_code, "revision 2 of its log" in result.stderr) == (2, True)


def test_a_restore_is_not_believed_until_it_is_whole(url, connect):
    """pg_restore -j fills the tables one by one, so the head can be there before the facts."""
    names = ("rbac_store", "rbac_log", "rbac_facts")
    for table in names:
        sql(url, f"CREATE TABLE saved_{table} AS SELECT * FROM {table}")
    running = connect(url, max_lag=0.05, fail_after=0.3)
    running.add_user("later")
    for table in names:
        sql(url, f"DELETE FROM {table}")
    sql(url, "INSERT INTO rbac_facts SELECT * FROM saved_rbac_facts WHERE relation <> 'assigned'")
    for table in names[:2]:
        sql(url, f"INSERT INTO {table} SELECT * FROM saved_{table}")
    eventually(lambda: not running.ready)
    with pytest.raises(StoreError, match="being restored"):
        running.add_user("meanwhile")
    sql(url, "INSERT INTO rbac_facts SELECT * FROM saved_rbac_facts WHERE relation = 'assigned'")
    eventually(lambda: running.ready and running.check("ann", "open", "till"))
    assert running.users() == {"ann", "lee"}


def test_a_pause_inside_a_read_does_not_make_its_state_look_fresh(url, connect, monkeypatch):
    reader, writer = connect(url, max_lag=0.2), connect(url)
    backend = reader._state._store.backend
    begin = backend._begin

    @contextmanager
    def begin_and_freeze(*arguments):
        with begin(*arguments) as connection:
            monkeypatch.undo()
            writer.deassign_user("ann", "teller")
            time.sleep(0.2)
            yield connection

    monkeypatch.setattr(backend, "_begin", begin_and_freeze)
    reader.refresh()
    assert not reader.check("ann", "open", "till")


def test_a_removal_that_finds_nothing_to_remove_is_not_acknowledged(url, connect):
    policy = connect(url)
    sql(url, "DELETE FROM rbac_facts WHERE relation = 'assigned'")
    with pytest.raises(StoreError, match="damaged"):
        policy.deassign_user("ann", "teller")


def test_an_idle_reader_blocks_no_writer(file, connect):
    url = f"sqlite:///{file}"
    with closing(sqlite3.connect(file)) as idle:
        cursor = idle.execute("SELECT * FROM rbac_facts")
        cursor.fetchone()
        connect(url).deassign_user("ann", "teller")
        assert not connect(url).check("ann", "open", "till")
        cursor.close()
    assert os.listdir(file.parent) == [file.name]


def test_a_process_that_may_only_read_follows_and_leaves_no_files(file, connect, monkeypatch):
    url, access = f"sqlite:///{file}", os.access
    writer = connect(url)

    def as_reader(action):
        with monkeypatch.context() as patch:  # permissions do not bind root, who may run this
            patch.setattr(os, "access", lambda p, mode: mode != os.W_OK and access(p, mode))
            return action()

    reader = as_reader(lambda: connect(url, max_lag=1000, fail_after=1000))
    writer.add_user("bo")
    as_reader(reader.refresh)
    assert "bo" in reader.users() and os.listdir(file.parent) == [file.name]
    with closing(sqlite3.connect(file)) as idle:
        idle.execute("SELECT * FROM rbac_facts").fetchone()
        writer.add_user("cy")
        assert Path(f"{file}-wal").stat().st_size
        as_reader(reader.refresh)
    assert "cy" in reader.users()
    with pytest.raises(StoreError, match="read-only"):
        as_reader(lambda: reader.add_user("dee"))


def test_of_racing_creators_one_wins_and_the_rest_are_told_so(place):
    def create(number):
        try:
            StoredPolicy.create(place, Policy.parse(f"user u{number}"))
        except StoreError as error:
            assert "is a store already" in str(error)
            return None
        return f"u{number}"

    with ThreadPoolExecutor(6) as pool:
        winners = set(pool.map(create, range(6))) - {None}
    with Policy.open(place) as policy:
        assert policy.users() == winners


def test_the_hosts_sql_log_gets_no_session(url, connect, caplog):
    with caplog.at_level(logging.DEBUG, "sqlalchemy"):
        session = connect(url).create_session("ann", ["teller"])
        assert connect(url).check_access(session, "open", "till")
    assert session not in caplog.text


def test_the_commands_show_no_live_session(place, run, write, tmp_path):
    policy = Policy.parse(BANK)
    session = policy.create_session("lee", ["maker"])
    broken = f"session {session} of lee activates maker, checker, teller\n"
    broken = write(BANK + broken + "forbid f :- activated(S, maker).")
    assert run("init", place, "--from", broken).exit_code == 0
    change = write("forbid g :- activated(S, checker).", "c.changes")
    for command in (
        ["validate", place],
        ["validate", broken],
        ["compare", place],
        ["diff", write(BANK, "bank.rbac"), place],
        ["what-if", place, change],
        ["apply", place, change],
        ["check", place, "ann", "open", "till"],
        ["sync", place, write(BANK, "bank.rbac"), "--dry-run"],
    ):
        for flags in ([], ["--json"]):
            result = run(*command, *flags)
            assert result.output and session not in result.output, command
    assert session not in run("report", place, "-o", "-").stdout
