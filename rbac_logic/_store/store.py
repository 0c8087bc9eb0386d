"""Reading and writing a store's tables."""

import json
import os
import time
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from typing import Any, NamedTuple

from sqlalchemy import Connection, bindparam, inspect, select

from .._datalog.relation import Delta
from .._datalog.syntax import Row
from .._model.loading import collector_paused
from .._progress import stage
from ..errors import InvalidArgumentError, StoreError
from . import tables
from .backend import backend_for
from .encoding import Rows, decode_delta, decode_facts, encode_delta, fact_records
from .tables import FACTS, HEAD, LOG

_RECORDS_PER_STATEMENT = 20_000


class Position(NamedTuple):
    revision: int
    stamp: str


class Entry(NamedTuple):
    position: Position
    made_at: str
    actor: str
    delta: Delta


class News(NamedTuple):
    """How to get from `start` to `end`, which was the latest revision at the time `as_of`."""

    start: Position
    end: Position
    as_of: float
    entries: list[Entry]
    everything: Rows | None = None  # instead of entries, if the log does not lead there


class Store:
    def __init__(self, url: object) -> None:
        self.backend = backend_for(url)

    @contextmanager
    def transaction(self, *, write: bool = False) -> Iterator["Tables"]:
        with self.backend.transaction(write=write) as connection:
            yield Tables(self.backend.name, connection, write)

    def create(self, facts: Rows, actor: str) -> None:
        self.backend.make_room()
        with self.backend.transaction(write=True) as connection, stage("writing the store"):
            if inspect(connection).has_table(HEAD.name):
                raise StoreError(
                    f"{self.backend.name} is a store already; change it with `rbac-logic apply`"
                )
            tables.SCHEMA.create_all(connection, checkfirst=False)
            head = {"format_version": tables.VERSION, "revision": 0, "stamp": ""}
            connection.execute(HEAD.insert(), head)
            new = Tables(self.backend.name, connection, True)
            new.change_facts(Delta(facts, {}))
            # The past is found by undoing the log, so the first entry need not repeat the facts.
            new.append(Delta({}, {}), actor)

    def make_current(self) -> None:
        """Refuses what is no store, and migrates one of an earlier format."""
        with self.backend.transaction() as connection:
            if not inspect(connection).has_table(HEAD.name):
                raise self.backend.no_store(
                    "it has none of the tables; `rbac-logic init` makes one"
                )
            version = connection.scalar(select(HEAD.c.format_version))
        if version in tables.MIGRATIONS:
            with self.backend.transaction(write=True) as connection:
                version = connection.scalar(select(HEAD.c.format_version).with_for_update())
                while version in tables.MIGRATIONS:
                    tables.MIGRATIONS[version](connection)
                    version += 1
                connection.execute(HEAD.update().values(format_version=version))
        _require_version(self.backend.name, version)


@contextmanager
def opened(url: object) -> Iterator["Tables"]:
    """For one look at a store."""
    store = Store(url)
    try:
        store.make_current()
        with store.transaction() as content:
            yield content
    finally:
        store.backend.disconnect()


def _require_version(name: str, version: object) -> None:
    if isinstance(version, int) and version > tables.VERSION:
        raise StoreError(
            f"{name} has format version {version}, and this release reads up to "
            f"{tables.VERSION}; upgrade rbac-logic"
        )
    if version != tables.VERSION:
        raise StoreError(f"{name} is damaged: it has no known format version")


class Tables:
    """A store within one transaction. A writer has the lock from the start."""

    def __init__(self, name: str, connection: Connection, write: bool) -> None:
        self.name, self._connection = name, connection
        self.as_of = time.monotonic()
        query = select(HEAD).with_for_update() if write else select(HEAD)
        head = connection.execute(query).one_or_none()
        _require_version(name, head and head.format_version)
        assert head
        self.head = Position(head.revision, head.stamp)

    @contextmanager
    def decoding(self) -> Iterator[None]:
        try:
            yield
        except (ValueError, TypeError, RecursionError) as error:
            raise StoreError(f"{self.name} is damaged: {error}") from None

    def facts(self, at: int | None = None) -> Rows:
        with self.decoding(), collector_paused(), stage("reading the store"):
            records = self._connection.execute(select(FACTS.c.relation, FACTS.c.fields))
            latest = decode_facts(records.all())
        if at is None:
            return latest
        if not 1 <= at <= self.head.revision:
            raise InvalidArgumentError(
                f"there is no revision {at}; this store has 1 to {self.head.revision}"
            )
        later = self.entries(after=at)
        if len(later) != self.head.revision - at:
            raise StoreError(f"the log of {self.name} no longer reaches back to revision {at}")
        past: dict[str, set[Row]] = {name: set(rows) for name, rows in latest.items()}
        for entry in reversed(later):
            for name, rows in entry.delta.added.items():
                past.setdefault(name, set()).difference_update(rows)
            for name, rows in entry.delta.removed.items():
                past.setdefault(name, set()).update(rows)
        return past

    def entries(self, after: int) -> list[Entry]:
        query = select(LOG).where(LOG.c.revision > after).order_by(LOG.c.revision)
        with self.decoding():
            return [
                Entry(Position(revision, stamp), made_at, json.loads(actor), decode_delta(changes))
                for revision, stamp, made_at, actor, changes in self._connection.execute(
                    query
                ).all()
            ]

    def news(self, start: Position) -> News:
        if start == self.head:
            return News(start, start, self.as_of, [])
        stamp = self._connection.scalar(select(LOG.c.stamp).where(LOG.c.revision == start.revision))
        if stamp == start.stamp:
            entries = self.entries(after=start.revision)
            if entries and len(entries) == self.head.revision - start.revision:
                return News(start, self.head, self.as_of, entries)
        return News(start, self.head, self.as_of, [], self.facts())

    def change_facts(self, delta: Delta) -> None:
        with collector_paused():
            removed, added = fact_records(delta.removed), fact_records(delta.added)
        doomed = [{"doomed": record["digest"]} for record in removed]
        self._for_each(FACTS.delete().where(FACTS.c.digest == bindparam("doomed")), doomed)
        self._for_each(FACTS.insert(), added)

    def _for_each(self, statement: Any, records: list[dict[str, Any]]) -> None:
        for start in range(0, len(records), _RECORDS_PER_STATEMENT):
            self._connection.execute(statement, records[start : start + _RECORDS_PER_STATEMENT])

    def append(self, delta: Delta, actor: str) -> News:
        position = Position(self.head.revision + 1, os.urandom(12).hex())
        entry = Entry(position, datetime.now(UTC).isoformat(timespec="milliseconds"), actor, delta)
        record = {"made_at": entry.made_at, "actor": json.dumps(actor)}
        self._connection.execute(
            LOG.insert(), {**position._asdict(), **record, "changes": encode_delta(delta)}
        )
        self._connection.execute(HEAD.update(), position._asdict())
        return News(self.head, position, time.monotonic(), [entry])
