"""What only PostgreSQL has: standbys, schemas, publications and privileges."""

import itertools
import time

import pytest

from rbac_logic import Policy, StoredPolicy, StoreError, StoreUnavailableError
from store.sample import BANK, FIXTURES, sql
from support.waiting import eventually

_logins = itertools.count()


@pytest.fixture
def database(postgres_server):
    return postgres_server.new_database()


@pytest.fixture
def login(database):
    """Makes a login with a schema of its own, which leads its search_path. Gives name and URL."""
    names = []

    def make(options="SUPERUSER"):
        names.append(name := f"login{next(_logins)}")
        sql(database, f"CREATE ROLE {name} LOGIN {options}; CREATE SCHEMA AUTHORIZATION {name}")
        return name, database.replace("//postgres@", f"//{name}@")

    yield make
    for name in names:
        sql(database, f"DROP OWNED BY {name} CASCADE; DROP ROLE {name}")


def in_schema(url, schema):
    return f"{url}?options=-csearch_path%3D{schema}"


def test_a_lagging_standby_never_brings_a_role_back(postgres_server, database, connect, run):
    StoredPolicy.create(database, Policy.parse(BANK))
    standby = postgres_server.stale_standby()
    primary_at, standby_at = (f"127.0.0.1:{s.port}" for s in (postgres_server, standby))
    both = database.replace(primary_at, f"{primary_at},{standby_at}")
    try:
        policy = connect(both, max_lag=0.05, fail_after=0.5)
        policy.deassign_user("ann", "teller")
        postgres_server.stop()
        try:
            for _ in range(12):
                time.sleep(0.05)
                assert not policy.check("ann", "open", "till")
            assert not policy.ready
            with pytest.raises(StoreUnavailableError, match="standby may lag"):
                Policy.open(f"{both}?target_session_attrs=standby")
            assert run("check", both, "ann", "open", "till").exit_code == 2
            asked = run("who-can", f"{both}?target_session_attrs=standby", "open", "till")
            assert asked.stdout == "ann\n"
        finally:
            postgres_server.start()
        eventually(lambda: policy.ready)
        assert policy.assigned_roles("ann") == set()
    finally:
        standby.remove()


@pytest.mark.parametrize("version", [1, 2])
def test_a_published_store_can_be_changed(database, connect, version):
    if version == 1:
        sql(database, (FIXTURES / "version1.sql").read_text())
    sql(database, "CREATE PUBLICATION everything FOR ALL TABLES")
    if version == 2:
        StoredPolicy.create(database, Policy.parse(BANK))
    connect(database).deassign_user("lee", "maker")
    assert not connect(database).check("lee", "draft", "payment")


def test_every_login_finds_the_one_store(database, login, connect, run):
    (first, first_url), (_, second_url) = login(), login()
    StoredPolicy.create(first_url, Policy.parse(BANK))
    again = run("init", second_url)
    assert again.exit_code == 2 and f"is a store already, in the schema {first}" in again.stderr
    connect(second_url).deassign_user("ann", "teller")
    assert not connect(first_url).check("ann", "open", "till")
    for command in ("log", "init"):
        message = run(command, login("")[1]).stderr
        assert "lacks USAGE" in message and "init" not in message


def test_a_url_that_names_a_schema_has_a_store_of_its_own(database, login, connect, caplog):
    (first, first_url), (second, _) = login(), login()
    StoredPolicy.create(in_schema(database, first), Policy.parse("user one"))
    with pytest.raises(StoreError, match=f"though {first} has them"):
        Policy.open(in_schema(database, second))
    StoredPolicy.create(in_schema(database, second), Policy.parse("user two"))
    assert connect(in_schema(first_url, second)).users() == {"two"}
    assert not caplog.text
    assert connect(first_url).users() == {"one"}
    assert f"a store in each of the schemas {', '.join(sorted([first, second]))}" in caplog.text
    with pytest.raises(StoreError, match="choose one"):
        Policy.open(database)


def test_a_schema_that_is_named_in_any_way_never_leads_to_another(database, login, monkeypatch):
    StoredPolicy.create(database, Policy.parse(BANK))
    empty, _ = login()
    with pytest.raises(StoreError, match="though public has them"):
        Policy.open(f"{database}?options=--search-path%3D{empty}")
    with monkeypatch.context() as patch, pytest.raises(StoreError, match="though public has them"):
        patch.setenv("PGOPTIONS", f"-csearch_path={empty}")
        Policy.open(database)


def test_a_login_that_may_not_migrate_uses_version_1_as_it_is(database, login, connect, caplog):
    sql(database, (FIXTURES / "version1.sql").read_text())
    name, url = login("")
    sql(database, f"GRANT SELECT, INSERT, UPDATE, DELETE ON rbac_store, rbac_facts TO {name}")
    sql(database, f"GRANT SELECT, INSERT ON rbac_log TO {name}")
    application = connect(url)
    application.add_user("before")
    assert "stays at format version 1" in caplog.text
    owner = connect(database)
    assert sql(database, "SELECT format_version FROM rbac_store") == [(3,)]
    application.add_user("after")
    owner.refresh()
    assert {"before", "after"} <= owner.users() == connect(url).users()


def test_a_login_that_could_sync_version_2_still_can_after_the_migration(
    database, login, connect, caplog
):
    sql(database, (FIXTURES / "version2.sql").read_text())
    name, url = login("")
    sql(database, f"GRANT SELECT, INSERT, UPDATE, DELETE ON ALL TABLES IN SCHEMA public TO {name}")
    sql(database, f"GRANT CREATE ON SCHEMA public TO {name}")  # still, it must not own a part
    application = connect(url)
    assert "stays at format version 2" in caplog.text
    with pytest.raises(StoreError, match="version 2, which cannot hold a session with groups"):
        application.create_session("ann", groups=["finance"])
    application.sync(Policy.parse("role first"), merge=True)
    connect(database)
    for role in ("second", "third"):
        application.sync(Policy.parse(f"role {role}"), merge=True)
    assert application.roles() & {"first", "second", "third"} == {"first", "third"}


def test_pruning_takes_the_privileges_that_the_docs_name(database, login, connect, run):
    StoredPolicy.create(database, Policy.parse(BANK))
    connect(database).add_user("bo")
    name, url = login("")
    sql(database, f"GRANT SELECT, UPDATE ON rbac_store TO {name}")
    sql(database, f"GRANT SELECT ON rbac_log TO {name}")
    assert "permission denied for table rbac_log" in run("prune-log", url, "--keep-last", 1).stderr
    sql(database, f"GRANT DELETE ON rbac_log TO {name}")
    assert run("prune-log", url, "--keep-last", 1).stdout.startswith("pruned 1 revision;")


def test_a_half_restored_version_1_store_is_not_migrated(database):
    sql(database, (FIXTURES / "version1.sql").read_text())
    sql(database, "ALTER TABLE rbac_facts DROP CONSTRAINT rbac_facts_pkey")
    sql(database, "DELETE FROM rbac_facts WHERE relation = 'policy_rule'")
    with pytest.raises(StoreError, match="being restored"):
        Policy.open(database)
