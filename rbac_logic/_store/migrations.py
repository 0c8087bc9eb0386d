"""From each earlier format to the next. They run in one transaction, with the store locked."""

from collections.abc import Callable

from sqlalchemy import Connection, inspect, select

from . import digests
from .tables import FACTS, HEAD, LOG, allow_replication


def require_whole_version_1(connection: Connection) -> None:
    """Version 1 has no digest to show that rows are missing. pg_restore adds the key last."""
    if not inspect(connection).get_pk_constraint(FACTS.name)["constrained_columns"]:
        raise ValueError(f"{FACTS.name} has no primary key, as while a backup is being restored")


def _add_digests(connection: Connection) -> None:
    require_whole_version_1(connection)
    if "digest" in (column["name"] for column in inspect(connection).get_columns(HEAD.name)):
        raise ValueError("its head row is not of its format version")
    digest = digests.of_records(connection.execute(select(FACTS)))
    allow_replication(connection)
    for table in (HEAD, LOG):
        connection.exec_driver_sql(f"ALTER TABLE {table.name} ADD COLUMN digest TEXT")
    connection.execute(HEAD.update().values(digest=digest))


MIGRATIONS: dict[int, Callable[[Connection], None]] = {1: _add_digests}
