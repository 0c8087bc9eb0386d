"""The store's format. To change it: raise VERSION, add a migration, and keep a test fixture."""

from sqlalchemy import BigInteger, Column, Connection, Integer, LargeBinary, MetaData, Table, Text

VERSION = 2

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


def allow_replication(connection: Connection) -> None:
    """PostgreSQL refuses to update a published table whose rows it cannot identify."""
    if connection.dialect.name == "postgresql":
        connection.exec_driver_sql(f"ALTER TABLE {HEAD.name} REPLICA IDENTITY FULL")
