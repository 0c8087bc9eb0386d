"""Against a real server. Set PG_BIN to version 16 or later to cover per-membership options."""

import re
import sys
from itertools import combinations, product
from random import Random

import psycopg
import pytest

from rbac_logic import Policy, RBACError
from rbac_logic._interchange.postgres.catalog import Catalog, Membership, Object, Role
from rbac_logic._interchange.postgres.connection import read_only
from rbac_logic._interchange.postgres.importing import translate
from support.paths import EXAMPLES

TABLE_PRIVILEGES = ["select", "insert", "update", "delete", "truncate", "references", "trigger"]
PRIVILEGES = {
    "table": TABLE_PRIVILEGES,
    "sequence": ["usage", "select", "update"],
    "schema": ["usage", "create"],
}
# Each object's kind, its name in SQL and in the policy, and how it is made.
OBJECTS = [
    ("schema", "app", "app", "SCHEMA {}"),
    ("table", "public.orders", "public.orders", "TABLE {} (id int)"),
    ("table", 'app."Big List"', "app.Big List", "TABLE {} (id int) PARTITION BY LIST (id)"),
    ("table", 'app."a.b"', 'app."a.b"', "VIEW {} AS SELECT 1"),
    ("table", "app.totals", "app.totals", "MATERIALIZED VIEW {} AS SELECT 1"),
    ("sequence", "app.ids", "app.ids", "SEQUENCE {}"),
]
ROLES = ["imp_a", "imp_b", "imp_c", "imp_D", "imp e", "imp_é", "imp_g"]


@pytest.fixture(scope="module")
def url(postgres_server):
    return postgres_server.new_database()


@pytest.fixture
def database(url):
    """A connection. Roles belong to the whole server, so those that a test makes are removed."""
    with psycopg.connect(url, autocommit=True) as connection:
        connection.execute("SET synchronous_commit = off")
        before = set(connection.execute("SELECT rolname FROM pg_roles"))
        yield connection
        connection.execute(f"ALTER DATABASE {connection.info.dbname} OWNER TO postgres")
        connection.execute("DROP SCHEMA IF EXISTS app CASCADE; DROP TABLE IF EXISTS orders")
        for (role,) in set(connection.execute("SELECT rolname FROM pg_roles")) - before:
            connection.execute(f'DROP OWNED BY "{role}"; DROP ROLE "{role}"')


def populate(database, random, inheriting):
    """`inheriting` is the chance that a membership passes privileges on."""
    roles = [f'"{role}"' for role in random.sample(ROLES, len(ROLES))]
    recent = database.info.server_version >= 16_00_00

    def chance(p):
        return random.random() < p

    for role in roles:
        flags = {"LOGIN": 0.6, "INHERIT": inheriting, "SUPERUSER": 0.1}
        options = " ".join(flag if chance(p) else f"NO{flag}" for flag, p in flags.items())
        database.execute(f"CREATE ROLE {role} {options}")
    predefined = ["pg_read_all_data", "pg_write_all_data"]
    predefined += ["pg_maintain"] * (database.info.server_version >= 17_00_00)
    links = random.sample(list(combinations(roles, 2)), random.randint(3, 10))
    links += [(random.choice(roles), role) for role in predefined if chance(0.3)]
    for member, role in links:
        options = f"WITH INHERIT {chance(inheriting)}, SET {chance(0.7)}" * recent
        database.execute(f"GRANT {role} TO {member} {options}")
    database.execute(f"ALTER DATABASE {database.info.dbname} OWNER TO {random.choice(roles)}")
    for kind, name, _, definition in OBJECTS:
        database.execute("CREATE " + definition.format(name))
        owner = random.choice([*roles, "pg_database_owner"])
        database.execute(f"ALTER {definition.partition(' {')[0]} {name} OWNER TO {owner}")
        for _ in range(random.choice([0, 3, 6])):  # with none, the ACL stays NULL
            what = f"{random.choice(PRIVILEGES[kind])} ON {kind} {name}"
            grant = f"GRANT {what} TO {random.choice([*roles, 'PUBLIC'])}"
            database.execute(grant if chance(0.8) else f"REVOKE {what} FROM {owner}")


def privileges(database, role):
    maintain = ["maintain"] * (database.info.server_version >= 17_00_00)
    return {
        (operation, shown)
        for kind, name, shown, _ in [*OBJECTS, ("schema", "public", "public", "")]
        for operation in PRIVILEGES[kind] + maintain * (kind == "table")
        if database.execute(
            f"SELECT has_{kind}_privilege(%s::name, %s::text, %s)", (role, name, operation)
        ).fetchone()[0]
    }


@pytest.mark.parametrize("seed", range(24))
def test_decisions_equal_postgresqls(seed, database, url, imported):
    populate(database, Random(seed), inheriting=[1, 0, 0.6, 0.6][seed % 4])
    policy, _ = imported("postgres", url)
    known = {answer["R"] for answer in policy.query("role(R)")} - {"public"}
    truth = {role: privileges(database, role) for role in known}
    logins = {
        name for (name,) in database.execute("SELECT rolname FROM pg_roles WHERE rolcanlogin")
    }
    assert {answer["U"] for answer in policy.query("user(U)")} == logins
    assert {role: policy.role_permissions(role) for role in known} == truth
    mode = "SET" if database.info.server_version >= 16_00_00 else "MEMBER"
    for user in logins & set(ROLES):
        query = "SELECT rolname FROM pg_roles WHERE pg_has_role(%s::name, oid, %s)"
        settable = {name for (name,) in database.execute(query, (user, mode))} & known
        assert policy.authorized_roles(user) - {"public"} == settable
        assert policy.user_permissions(user) == set().union(*map(truth.get, settable))
        for permission in truth["postgres"]:
            assert policy.check(user, *permission, activate=[user]) == (permission in truth[user])


def test_the_example_is_a_mixture(database, url, imported, run, write):
    database.execute((EXAMPLES / "import" / "postgres.sql").read_text())
    policy, said = imported("postgres", url)
    assert policy.sessions == "single"
    assert "mixes INHERIT and NOINHERIT" in said
    assert "shop_bo in shop_clerk" in said
    allowed = [
        policy.check(user, "select", "public.orders", activate=[role])
        for user, role in [
            ("shop_ann", "shop_ann"),
            ("shop_bo", "shop_bo"),
            ("shop_bo", "shop_clerk"),
        ]
    ]
    assert allowed == [True, False, True]
    assert run("fmt", "--check", write(run("import", "postgres", url).stdout)).exit_code == 0


def test_any_login_gets_the_same_policy_and_hears_what_is_left_out(database, url, run):
    database.execute(
        "CREATE ROLE imp_a LOGIN; CREATE TABLE orders (id int);"
        "GRANT SELECT (id) ON orders TO imp_a; ALTER TABLE orders ENABLE ROW LEVEL SECURITY"
    )
    result = run("import", "postgres", url.replace("//postgres@", "//imp_a:hunter2@"))
    assert result.stdout == run("import", "postgres", url).stdout != ""
    assert "single columns give more access than shown to public.orders" in result.stderr
    assert "row security may narrow access to public.orders" in result.stderr
    assert "hunter2" not in result.stdout + result.stderr


PASSAGES = """
CREATE SCHEMA app; GRANT USAGE ON SCHEMA app TO PUBLIC; CREATE ROLE imp_a LOGIN;
CREATE TABLE app.log (n int) PARTITION BY LIST (n);
CREATE TABLE app.log_1 PARTITION OF app.log FOR VALUES IN (1) PARTITION BY LIST (n);
CREATE TABLE app.log_1_1 PARTITION OF app.log_1 DEFAULT;
CREATE TABLE app.pay (n int); CREATE VIEW app.inner_view AS SELECT * FROM app.pay;
CREATE VIEW app.outer_view AS SELECT * FROM app.inner_view;
CREATE VIEW app.own_view WITH (security_invoker = on) AS SELECT * FROM app.pay;
CREATE TABLE app.head (n int PRIMARY KEY);
CREATE TABLE app.line (n int REFERENCES app.head ON DELETE CASCADE);
GRANT DELETE ON app.log, app.head TO imp_a; GRANT UPDATE ON app.outer_view TO imp_a;
GRANT SELECT ON app.own_view, app.log, app.log_1, app.log_1_1 TO imp_a;
"""


def test_access_through_another_relation_is_named(database, url, run, write):
    database.execute(PASSAGES)
    with psycopg.connect(url.replace("//postgres@", "//imp_a@"), autocommit=True) as login:
        login.execute("DELETE FROM app.log; UPDATE app.outer_view SET n = 1; DELETE FROM app.head")
        with pytest.raises(psycopg.errors.InsufficientPrivilege):
            login.execute("SELECT * FROM app.own_view")
    result = run("import", "postgres", url)
    unshown = ", which the policy does not show for imp_a"
    expected = [
        f"delete on app.head may also reach app.line{unshown}",
        f"delete on app.log may also reach app.log_1, app.log_1_1{unshown}",
        f"update on app.outer_view may also reach app.inner_view, app.pay{unshown}",
        "select on app.own_view goes through a security_invoker view and also takes privileges on "
        "app.pay, so the policy may show too much for imp_a",
    ]
    assert re.findall(r"warning\[in\w+\]: (.*)", result.stderr) == expected
    assert all(f"# Warning: {line}\n" in result.stdout for line in expected)
    assert run("fmt", "--check", write(result.stdout)).exit_code == 0


def test_powers_beyond_privileges_are_named_in_full(database, url, imported):
    database.execute(
        "CREATE SCHEMA app; CREATE ROLE imp_a IN ROLE pg_read_server_files;"
        "CREATE ROLE imp_b LOGIN IN ROLE imp_a, pg_execute_server_program;"
        "CREATE ROLE imp_c LOGIN REPLICATION CREATEROLE IN ROLE pg_write_server_files;"
        "CREATE FUNCTION app.f() RETURNS int SECURITY DEFINER LANGUAGE sql AS 'SELECT 1'"
    )
    for n in range(10):
        database.execute(f"CREATE TABLE app.t{n} (n int); GRANT SELECT (n) ON app.t{n} TO imp_a")
    _, said = imported("postgres", url)
    for pattern in (
        "pg_read_server_files can .*: imp_a, imp_b",
        "pg_execute_server_program can .*: imp_b",
        "pg_write_server_files can .*: imp_c",
        "REPLICATION .*: imp_c",
        "CREATEROLE may .*: imp_c",
        "their owners' privileges: app.f",
        "single columns .* app.t8, app.t9",
    ):
        assert re.search(f"{pattern}\n", said), pattern


def test_the_connection_cannot_write(url):
    with pytest.raises(RBACError, match="read-only transaction"), read_only(url) as connection:
        connection.execute("CREATE TABLE public.never (id int)")


@pytest.mark.parametrize(("inherits", "can_set"), list(product([True, False], repeat=2)))
def test_membership_options_on_any_version(inherits, can_set):
    catalog = Catalog(
        [Role("ann", True, False), Role("clerk", False, False)],
        [Membership("ann", "clerk", inherits, can_set, False)],
        [Object("public.t", "r", ["select"], [("clerk", "select")])],
        [],
        [],
    )
    text = translate(catalog).text
    policy = Policy.parse(text)
    assert policy.check("ann", "select", "public.t", activate=["ann"]) == inherits
    assert policy.check("ann", "select", "public.t", activate=["clerk"]) == can_set
    assert ("\ninheritance user\n" in text) == (can_set and not inherits)


@pytest.mark.parametrize(
    "arguments",
    [
        "postgres postgresql://ann:hunter2@{}/missing",
        "postgres postgresql+psycopg://ann:hunter2@{}/missing",
        "postgres postgresql://ann@{}/missing?password=hunter2",
        "postgres postgresql://ann:x@hunter2@{}/missing",
        "postgres postgresql://ann:x/hunter2@{}/missing",
        "postgres postgresql://ann:%hunter2@{}/missing",
        "postgres ann:hunter2@{}/missing",
        "postgres postgresql://ann:x hunter2@{}/missing",
        "postgresql://ann:hunter2@{}/missing",
    ],
)
def test_a_password_is_never_printed(arguments, postgres_server, refused):
    message = refused("import", *arguments.format(f"127.0.0.1:{postgres_server.port}").split())
    assert "error" in message.lower()
    assert "hunter2" not in message


def test_the_missing_driver_is_named(refused, monkeypatch):
    monkeypatch.setitem(sys.modules, "psycopg", None)
    assert "rbac-logic[postgres]" in refused("import", "postgres", "postgresql:///shop")
