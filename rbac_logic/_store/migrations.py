"""From each earlier format to the next. They run in one transaction, with the store locked."""

from collections.abc import Callable

from sqlalchemy import Connection, inspect, select

from .._model.extended_texts import states_an_extension
from .._model.forms import written
from .._relations import ABOUT_SESSIONS, EXTENSIONS, LABELS
from . import digests
from .encoding import Rows
from .tables import FACTS, HEAD, LOG, add_last_sync, allow_replication


def require_whole_version_1(connection: Connection, records: digests.Records) -> None:
    """Version 1 has no digest of all its facts, so this is as much as can be told."""
    if any(key != digests.key_of(relation, fields) for key, relation, fields in records):
        raise ValueError("a fact is not as it was written")
    # pg_restore adds the primary key once the rows are in.
    if not inspect(connection).get_pk_constraint(FACTS.name)["constrained_columns"]:
        raise ValueError(f"{FACTS.name} has no primary key, as while a backup is being restored")


def beyond_version(version: int, added: Rows) -> str | None:
    """Returns something among these rows that a release which reads only that version lacks."""
    if version < 3 and added.get("session_group"):
        return "a session with groups"
    statement = _beyond_version_1(added) if version == 1 else None
    return statement and f"`{statement}`"


def _beyond_version_1(added: Rows) -> str | None:
    for relation in (*EXTENSIONS, *LABELS.values()):
        if (rows := added.get(relation)) and relation not in ABOUT_SESSIONS:
            return written(relation, min(rows))
    texts = (text for (text,) in sorted(added.get("expectation", ())))
    return next(filter(states_an_extension, texts), None)


def _add_digests(connection: Connection) -> None:
    records = connection.execute(select(FACTS)).all()
    require_whole_version_1(connection, records)
    if "digest" in (column["name"] for column in inspect(connection).get_columns(HEAD.name)):
        raise ValueError("its head row is not of its format version")
    allow_replication(connection)
    for table in (HEAD, LOG):
        connection.exec_driver_sql(f"ALTER TABLE {table.name} ADD COLUMN digest TEXT")
    connection.execute(HEAD.update().values(digest=digests.of_records(records)))


MIGRATIONS: dict[int, Callable[[Connection], None]] = {1: _add_digests, 2: add_last_sync}
