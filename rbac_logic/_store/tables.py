"""The store's format. To change it: raise VERSION, add a migration, and keep a test fixture."""

from sqlalchemy import BigInteger, Column, Connection, Integer, LargeBinary, MetaData, Table, Text

VERSION = 3

SCHEMA = MetaData()

# One row, which writers lock. `format_version` must stay here in every version.
HEAD = Table(
    "rbac_store",
    SCHEMA,
    Column("format_version", Integer, nullable=False),
    Column("revision", BigInteger, nullable=False),
    Column("stamp", Text, nullable=False),
    Column("digest", Text),  # of all the facts
)

# Fields are ASCII JSON, which can hold any name; PostgreSQL's text cannot hold a NUL. The key is
# a digest, because a rule or three long names would not fit in an index entry.
FACTS = Table(
    "rbac_facts",
    SCHEMA,
    Column("digest", LargeBinary, primary_key=True),
    Column("relation", Text, nullable=False),
    Column("fields", Text, nullable=False),
    sqlite_with_rowid=False,
)

# Appended to, and pruned from its start. A random stamp tells a revision from one of the same
# number that was made after a backup was restored.
LOG = Table(
    "rbac_log",
    SCHEMA,
    Column("revision", BigInteger, primary_key=True, autoincrement=False),
    Column("stamp", Text, nullable=False),
    Column("made_at", Text, nullable=False),
    Column("actor", Text, nullable=False),
    Column("changes", Text, nullable=False),
    Column("digest", Text),  # of all the facts afterwards; NULL if it was written in version 1
)

# One row or none: the facts of the policy that was last synced, by which a merge tells them from
# the application's. Only a sync reads it. It is a row to itself, so it is whole or missing.
LAST_SYNC = Table(
    "rbac_last_sync",
    SCHEMA,
    Column("checksum", BigInteger, primary_key=True, autoincrement=False),
    Column("facts", Text, nullable=False),
)

_LIKE_THE_FACTS = f"""
    DO $$
    DECLARE each record;
    BEGIN
        EXECUTE 'ALTER TABLE {LAST_SYNC.name} OWNER TO ' || (
            SELECT relowner::regrole::text FROM pg_class WHERE oid = '{FACTS.name}'::regclass
        );
        FOR each IN
            SELECT (aclexplode(relacl)).* FROM pg_class WHERE oid = '{FACTS.name}'::regclass
        LOOP
            EXECUTE 'GRANT ' || each.privilege_type || ' ON {LAST_SYNC.name} TO '
                || CASE each.grantee WHEN 0 THEN 'PUBLIC' ELSE each.grantee::regrole::text END;
        END LOOP;
    END $$
"""


def add_last_sync(connection: Connection) -> None:
    """Creates that table in an older store, for the same logins that could sync it before.

    On PostgreSQL this fails for a login that does not own the store.
    """
    LAST_SYNC.create(connection, checkfirst=True)
    if connection.dialect.name == "postgresql":
        connection.exec_driver_sql(_LIKE_THE_FACTS)


def allow_replication(connection: Connection) -> None:
    """PostgreSQL refuses to update a published table whose rows it cannot identify."""
    if connection.dialect.name == "postgresql":
        connection.exec_driver_sql(f"ALTER TABLE {HEAD.name} REPLICA IDENTITY FULL")
