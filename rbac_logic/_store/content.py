"""Reading and writing a store's tables, within one transaction."""

import json
import os
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from datetime import UTC, datetime
from itertools import pairwise
from typing import Any, NamedTuple

from sqlalchemy import Connection, func, literal_column, select

from .._collector import collector_paused
from .._datalog.relation import Delta
from .._datalog.syntax import Row
from .._progress import stage
from ..errors import InvalidArgumentError, StoreError
from . import digests, tables
from .backend import Backend, driver_errors
from .encoding import (
    Rows,
    decode_delta,
    decode_facts,
    decode_rows,
    encode_delta,
    encode_rows,
    fact_records,
)
from .migrations import beyond_version, require_whole_version_1
from .tables import FACTS, HEAD, LAST_SYNC, LOG

_MOST_ENTRIES_TO_REPLAY = 10_000  # beyond that, reading all the facts is quicker
_ALL_COLUMNS: Any = literal_column("*")  # which there are depends on the format version


class Position(NamedTuple):
    revision: int
    stamp: str
    digest: str | None  # of the facts; None for a revision that was made in version 1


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


@contextmanager
def decoding(name: str) -> Iterator[None]:
    try:
        yield
    except (ValueError, TypeError, OverflowError, RecursionError) as error:
        raise StoreError(f"{name} is damaged: {error}") from None


def require_known_version(name: str, version: object) -> None:
    if isinstance(version, int) and version > tables.VERSION:
        raise StoreError(
            f"{name} has format version {version}, and this release reads up to "
            f"{tables.VERSION}; upgrade rbac-logic"
        )
    if version not in range(1, tables.VERSION + 1):
        raise StoreError(f"{name} is damaged: it has no known format version")


def _position(record: Any) -> Position:
    return Position(record.revision, record.stamp, record._mapping.get("digest"))


def _made_at(moment: datetime) -> str:
    """In UTC and of one width, so that these texts sort as their times do."""
    return moment.astimezone(UTC).isoformat(timespec="milliseconds")


def _leads(start: Position, deltas: list[Delta], end: Position) -> bool:
    """Whether the changes turn the facts of `start` into those of `end`, as far as is known."""
    digest = start.digest
    if digest is None or end.digest is None:
        return digest == end.digest
    with collector_paused():
        for delta in deltas:
            digest = digests.shifted(digest, *map(fact_records, delta))
    return digest == end.digest


class Content:
    """A writer has the lock from the start. A store of an earlier version is used as it is."""

    def __init__(
        self, backend: Backend, connection: Connection, as_of: float, *, write: bool
    ) -> None:
        """It has at least every change that was made before the time `as_of`."""
        self._backend, self._connection, self.as_of = backend, connection, as_of
        name = self.name = backend.name
        query = select(_ALL_COLUMNS).select_from(HEAD)
        heads = connection.execute(query.with_for_update() if write else query).all()
        head = heads[0]._mapping if len(heads) == 1 else {}
        require_known_version(name, head.get("format_version"))
        kinds = int, str, type(None) if head["format_version"] == 1 else str
        if tuple(type(head.get(column)) for column in Position._fields) != kinds:
            raise StoreError(f"{name} is damaged: its head row is not of its format version")
        self.head, self._version = _position(heads[0]), head["format_version"]

    def facts(self, at: int | None = None) -> Rows:
        with decoding(self.name), collector_paused(), stage("reading the store"):
            records = self._records()
            if self.head.digest is None:
                require_whole_version_1(self._connection, records)
            elif digests.of_records(records) != self.head.digest:
                raise ValueError(
                    f"its facts are not those of revision {self.head.revision}; if a backup is "
                    "being restored, wait for that to finish"
                )
            latest = decode_facts(records)
        return latest if at is None else self._undone(latest, at)

    def _records(self) -> Sequence[Any]:
        # From the driver's cursor: wrapping each in a Row would take half as long again.
        with self._connection.execute(select(FACTS)) as result, driver_errors(self._connection):
            return result.cursor.fetchall()

    def _undone(self, latest: Rows, at: int) -> Rows:
        if not 1 <= at <= self.head.revision:
            raise InvalidArgumentError(
                f"there is no revision {at}; this store has 1 to {self.head.revision}"
            )
        if at + 1 < (oldest := self.oldest()):
            raise StoreError(
                f"the log of {self.name} no longer reaches back to revision {at}: "
                f"it has been pruned, and starts at revision {oldest}"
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
        entries = self._unchecked_entries(after - 1)
        with decoding(self.name):
            for earlier, entry in pairwise(entries):
                start, end = earlier.position, entry.position
                follows = start.digest and end.revision == start.revision + 1
                if follows and not _leads(start, [entry.delta], end):
                    raise ValueError(f"revision {end.revision} of its log is not as it was written")
        return [entry for entry in entries if entry.position.revision > after]

    def latest_entries(self, after: int, last: int | None) -> tuple[list[Entry], bool]:
        """Also gives whether there would be more if the log had not been pruned."""
        latest = self.head.revision
        skipped = min(max(after, latest - (last or latest)), latest)
        return self.entries(after=skipped), skipped + 1 < self.oldest()

    def oldest(self) -> int:
        """The revision at which the log starts."""
        oldest: int | None = self._connection.scalar(select(func.min(LOG.c.revision)))
        return oldest or self.head.revision + 1

    def first_since(self, moment: datetime, before: int) -> int | None:
        """The first revision that was made then or later, of those below `before`."""
        wanted = LOG.c.revision < before, LOG.c.made_at >= _made_at(moment)
        first: int | None = self._connection.scalar(select(func.min(LOG.c.revision)).where(*wanted))
        return first

    def remove_entries(self, before: int) -> None:
        self._connection.execute(LOG.delete().where(LOG.c.revision < before))

    def _unchecked_entries(self, after: int) -> list[Entry]:
        query = select(_ALL_COLUMNS).where(LOG.c.revision > after).order_by(LOG.c.revision)
        with decoding(self.name):
            return [
                Entry(_position(row), row.made_at, json.loads(row.actor), decode_delta(row.changes))
                for row in self._connection.execute(query.select_from(LOG)).all()
            ]

    def news(self, start: Position, before_reloading: Callable[[], None] = lambda: None) -> News:
        entries = [] if start == self.head else self._entries_from(start)
        if entries is None:
            before_reloading()
            return News(start, self.head, self.as_of, [], self.facts())
        return News(start, self.head, self.as_of, entries)

    def _entries_from(self, start: Position) -> list[Entry] | None:
        """None if the log does not lead from there to the head."""
        missed = self.head.revision - start.revision
        stamp = self._connection.scalar(select(LOG.c.stamp).where(LOG.c.revision == start.revision))
        if stamp != start.stamp or not 0 < missed <= _MOST_ENTRIES_TO_REPLAY:
            return None
        try:
            entries = self._unchecked_entries(start.revision)
        except StoreError:  # the facts may still be whole
            return None
        deltas = [entry.delta for entry in entries]
        return entries if len(entries) == missed and _leads(start, deltas, self.head) else None

    def last_sync(self, *, needed: bool) -> Rows | None:
        """Returns the facts of the policy that was last synced, if the store has that record.

        A damaged record raises StoreError if it is `needed`, and otherwise counts as none.
        """
        found = self._connection.execute(select(LAST_SYNC)).all() if self._version >= 3 else []
        if not found:
            return None
        checksum, text = found[0]
        if len(found) == 1 and isinstance(text, str) and checksum == digests.of_text(text):
            with decoding(self.name), collector_paused():
                return decode_rows(text)
        if needed:
            raise StoreError(
                f"{self.name} is damaged: its record of the last sync is not as it was written; "
                f"delete the rows of {LAST_SYNC.name}, and the next merge only adds"
            )
        return None

    def write_last_sync(self, facts: Rows | None) -> None:
        """Replaces that record. A store of an earlier version has no place for one."""
        if self._version < 3:
            return
        self._connection.execute(LAST_SYNC.delete())
        if facts is not None:
            text = encode_rows(facts)
            record = {"checksum": digests.of_text(text), "facts": text}
            self._connection.execute(LAST_SYNC.insert(), record)

    def write_first(self, facts: Rows, actor: str) -> None:
        """Makes revision 1, in tables that this transaction has made."""
        records = fact_records(facts)
        self._backend.add_first_facts(self._connection, records)
        # The past is found by undoing the log, so the first entry need not repeat the facts.
        self._append(Delta({}, {}), actor, digests.of_records(records))

    def write(self, delta: Delta, actor: str) -> News:
        """Makes the next revision."""
        if what := beyond_version(self._version, delta.added):
            raise StoreError(
                f"{self.name} is still at format version {self._version}, which cannot hold "
                f"{what}; to migrate it, open it as its owner while nothing else holds it"
            )
        with collector_paused():
            added, removed = map(fact_records, delta)
        doomed = [key for key, _, _ in removed]
        if self._backend.remove_facts(self._connection, doomed) != len(doomed):
            raise StoreError(f"{self.name} is damaged: facts that it should have are missing")
        self._backend.add_facts(self._connection, added)
        digest = self.head.digest and digests.shifted(self.head.digest, added, removed)
        return self._append(delta, actor, digest)

    def _append(self, delta: Delta, actor: str, digest: str | None) -> News:
        position = Position(self.head.revision + 1, os.urandom(12).hex(), digest)
        made_at = _made_at(datetime.now(UTC))
        entry = Entry(position, made_at, actor, delta)
        place = {name: value for name, value in position._asdict().items() if value is not None}
        details = {"made_at": made_at, "actor": json.dumps(actor)}
        self._connection.execute(LOG.insert(), {**place, **details, "changes": encode_delta(delta)})
        self._connection.execute(HEAD.update(), place)
        return News(self.head, position, time.monotonic(), [entry])
