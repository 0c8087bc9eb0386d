import shutil
import sqlite3
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest

from rbac_logic import Policy, StoredPolicy, StoreError
from rbac_logic._store import migrations, tables
from store.sample import BANK, FIXTURES, sql
from support.waiting import eventually


@pytest.fixture
def version_1(place):
    """These files are what release 0.1 wrote. Never write them again."""
    if place.startswith("sqlite"):
        shutil.copy(FIXTURES / "version1.db", place.removeprefix("sqlite:///"))
    else:
        sql(place, (FIXTURES / "version1.sql").read_text())
    return place


def assert_whole(url, run):
    assert run("export", url, "--with-sessions").stdout == (FIXTURES / "version1.rbac").read_text()
    assert run("log", url, "--all").stdout == (FIXTURES / "version1.log").read_text()
    assert run("who-can", url, "open", "till", "--at", 1).stdout == "ann\n"
    with Policy.open(url) as policy:
        assert policy.check_access("morning", "draft", "payment")
        assert len(policy.query("session(S, U)")) == 2
        policy.delete_user("lee")
    assert "lee" not in run("export", url).stdout


def test_a_version_1_store_opens_whole(version_1, run):
    assert_whole(version_1, run)
    assert sql(version_1, "SELECT format_version FROM rbac_store") == [(3,)]
    assert run("who-can", version_1, "open", "till", "--at", 1).stdout == "ann\n"


def test_a_command_that_only_reads_does_not_migrate(version_1, run, write):
    assert run("sync", version_1, write(BANK), "--dry-run").exit_code == 1
    assert run("check", version_1, "lee", "draft", "payment").exit_code == 0
    assert sql(version_1, "SELECT format_version FROM rbac_store") == [(1,)]
    assert "now has format version 3" in run("apply", version_1, write("")).stderr
    assert_whole(version_1, run)


def test_a_version_1_store_is_pruned_as_it_is(version_1, run, write):
    assert run("prune-log", version_1, "--keep-last", 1).stdout.startswith("pruned 2 revisions")
    assert sql(version_1, "SELECT format_version, revision FROM rbac_store") == [(1, 3)]
    assert run("apply", version_1, write("")).stdout == "no change; revision 3\n"
    exported = run("export", version_1, "--with-sessions").stdout
    assert exported == (FIXTURES / "version1.rbac").read_text()


def test_many_can_open_a_version_1_store_at_once(version_1, run, connect):
    with ThreadPoolExecutor(5) as pool:
        assert {policy.revision for policy in pool.map(connect, [version_1] * 5)} == {3}
    assert_whole(version_1, run)


def test_an_altered_version_1_store_is_not_migrated(version_1):
    sql(version_1, "UPDATE rbac_facts SET fields = replace(fields, 'checker', 'checked')")
    with pytest.raises(StoreError, match="damaged"):
        Policy.open(version_1)
    assert sql(version_1, "SELECT format_version FROM rbac_store") == [(1,)]


def test_a_version_1_store_that_is_held_opens_and_is_migrated_later(tmp_path, connect, caplog):
    url = f"sqlite:///{shutil.copy(FIXTURES / 'version1.db', tmp_path)}"
    with closing(sqlite3.connect(tmp_path / "version1.db")) as idle:
        cursor = idle.execute("SELECT * FROM rbac_facts")
        assert connect(url).check("lee", "draft", "payment")
        assert "stays at format version 1" in caplog.text
        cursor.close()
    assert connect(url).check("lee", "draft", "payment")
    assert sql(url, "SELECT format_version FROM rbac_store") == [(3,)]


def test_an_earlier_version_is_migrated_whole_or_not_at_all(version_1, run, monkeypatch):
    def add_table(connection):
        connection.exec_driver_sql("CREATE TABLE rbac_later (n INTEGER)")

    def fail(connection):
        connection.exec_driver_sql("no such statement")

    monkeypatch.setattr(tables, "VERSION", 5)
    monkeypatch.setattr(migrations, "MIGRATIONS", migrations.MIGRATIONS | {3: add_table, 4: fail})
    with pytest.raises(StoreError):
        Policy.open(version_1)
    assert sql(version_1, "SELECT format_version FROM rbac_store") == [(1,)]
    migrations.MIGRATIONS[4] = lambda connection: None
    assert_whole(version_1, run)
    assert sql(version_1, "SELECT format_version FROM rbac_store") == [(5,)]


def test_a_newer_version_is_refused_even_by_a_running_process(url, connect):
    running = connect(url, fail_after=0.2)
    sql(url, "UPDATE rbac_store SET format_version = 99")
    for attempt in (lambda: Policy.open(url), lambda: running.add_user("bo")):
        with pytest.raises(StoreError, match=r"version 99.*upgrade"):
            attempt()
    eventually(lambda: not running.check("ann", "open", "till"))
    assert sql(url, "SELECT format_version, revision FROM rbac_store") == [(99, 1)]


@pytest.mark.parametrize(
    "damage",
    [
        "UPDATE rbac_facts SET fields = '[' WHERE relation = 'ssd'",
        """UPDATE rbac_facts SET fields = '["independent", "2"]' WHERE relation = 'ssd'""",
        """UPDATE rbac_facts SET fields = '["forbid ("]' WHERE relation = 'policy_rule'""",
        "UPDATE rbac_facts SET relation = 'denied' WHERE relation = 'ssd'",
        "DELETE FROM rbac_facts WHERE relation = 'sessions'",
        "DELETE FROM rbac_store",
    ],
)
def test_a_damaged_store_is_refused(url, damage):
    sql(url, damage)
    with pytest.raises(StoreError, match="damaged"):
        Policy.open(url)


@pytest.mark.parametrize("kind", ["text", "another database", "truncated store"])
def test_a_file_that_is_no_store_is_left_untouched(tmp_path, run, write, kind):
    path, changes = tmp_path / "files" / "x.db", write("user bo")
    path.parent.mkdir()
    url = f"sqlite:///{path}"
    if kind == "another database":
        sql(url, "CREATE TABLE orders (n)")
    else:
        store = (FIXTURES / "version1.db").read_bytes()
        path.write_bytes(BANK.encode() if kind == "text" else store[:5000])
    before = path.read_bytes()
    for command in (["validate", url], ["init", url], ["apply", url, changes], ["log", url]):
        result = run(*command)
        assert result.exit_code == 2
        assert ("damaged" if kind == "truncated store" else "not an rbac-logic") in result.stderr
    assert [(file, file.read_bytes()) for file in path.parent.iterdir()] == [(path, before)]


def test_a_place_without_a_store_is_not_made_one(place, tmp_path):
    with pytest.raises(StoreError, match="rbac-logic init"):
        Policy.open(place)
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize(
    "url",
    [
        "policy.db",
        "sqlite://",
        "sqlite:///:memory:",
        "sqlite:///absent/folder.db",
        "mysql://me:hunter2@127.0.0.1/db",
        "postgresql://me:hunter2@x@127.0.0.1/db",
        "postgresql://me:hunter2@127.0.0.1:{port}/absent",
        "postgresql://127.0.0.1:{port}/absent?password=hunter2",
    ],
)
def test_bad_urls_never_show_a_password(url, run, request, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    if "{port}" in url:
        url = url.format(port=request.getfixturevalue("postgres_server").port)
    for command in ("init", "log"):
        result = run(command, url)
        assert (result.exit_code, "hunter2" in result.output) == (2, False)


def test_a_running_process_follows_a_restored_backup(tmp_path, connect):
    live, backup = (f"sqlite:///{tmp_path}/{name}" for name in ("live", "backup"))
    StoredPolicy.create(live, Policy.parse(BANK))
    shutil.copy(tmp_path / "live", tmp_path / "backup")
    running, restored = connect(live, fail_after=0.2), connect(backup)
    running.apply("assign bo to teller")
    restored.apply("assign cy to teller")  # the same number, and another revision
    (tmp_path / "live").unlink()
    eventually(lambda: not running.check("ann", "open", "till"))
    (tmp_path / "backup").rename(tmp_path / "live")
    eventually(lambda: running.check("cy", "open", "till"))
    assert running.who_can("open", "till") == {"ann", "cy"}


def test_a_log_that_was_pruned_still_leads_to_the_latest_state(url, connect, run):
    stale, writer = connect(url, max_lag=1000, fail_after=1000), connect(url)
    writer.delete_user("ann")
    writer.add_user("bo")
    sql(url, "DELETE FROM rbac_log WHERE revision < 3")
    stale.refresh()
    assert stale.users() == {"lee", "bo"}
    assert "no longer reaches back" in run("export", url, "--at", 1).stderr
