"""A store in one SQLite file.

It uses a write-ahead log, so that no reader blocks a writer, and a new connection for each
transaction. So at rest the file alone is the whole store, nothing stays open across a fork, and a
file that is replaced or removed is noticed.
"""

import os
import random
import sqlite3
import time
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import chain
from operator import itemgetter
from pathlib import Path

from sqlalchemy import Connection, Engine, NullPool, inspect
from sqlalchemy.exc import OperationalError

from .._names import printable
from ..errors import InvalidArgumentError, RBACError, StoreError, StoreUnavailableError
from .backend import Backend, ChangedWhileRead, NotPermitted, in_parts, quiet_engine
from .encoding import Record
from .tables import FACTS, HEAD

_BUSY = (sqlite3.SQLITE_BUSY, sqlite3.SQLITE_PROTOCOL)
_LOOKS_AT_A_JOURNAL, _PAUSE_SECONDS = 20, 0.005
_ROWS_PER_STATEMENT = 333  # before 3.32, SQLite takes 999 parameters at most
# EXTRA also syncs the folder, without which a power cut could undo the last commit.
_TO_WRITE = "PRAGMA synchronous = EXTRA", "PRAGMA journal_mode = WAL", "BEGIN IMMEDIATE"
_TO_READ = "PRAGMA synchronous = EXTRA", "BEGIN", "PRAGMA schema_version"

# The process and the file of each open connection. Another process's means that this one was
# forked in mid-transaction, without Python's hooks, and that SQLite's idea of its locks is wrong.
_connections: list[tuple[int, str]] = []


def _code(error: BaseException | None) -> int:
    return getattr(error, "sqlite_errorcode", 0) & 0xFF


def _engine(path: Path, options: str) -> Engine:
    uri = f"{path.as_uri()}?{options}"
    return quiet_engine(
        "sqlite://",
        creator=lambda: sqlite3.connect(uri, uri=True, timeout=0, isolation_level=None),
        poolclass=NullPool,
    )


def _marks(path: str) -> tuple[int, ...]:
    """What differs once the file has been written or replaced. The first is its size."""
    try:
        status = os.stat(path)
    except OSError:
        return (0,)
    return status.st_size, status.st_ino, status.st_mtime_ns, status.st_ctime_ns


def _in_order(records: list[Record]) -> Iterator[Record]:
    """The table is a tree of the keys, which fills several times as fast in their order."""
    # A pile at a time, which stays in the processor's cache until it is written.
    piles = defaultdict(list)
    for record in records:
        piles[record[0][0]].append(record)
    for first_byte in sorted(piles):
        yield from sorted(piles[first_byte], key=itemgetter(0))


class SQLite(Backend):
    def __init__(self, after_scheme: str) -> None:
        path = after_scheme[1:]
        if not after_scheme.startswith("/") or path in ("", ":memory:") or "\0" in path:
            raise InvalidArgumentError(
                "an SQLite store is a file: write sqlite:///relative/path.db "
                "or sqlite:////absolute/path.db"
            )
        self.name, self._path = printable(path), Path(path).absolute()
        self._locking = _engine(self._path, "mode=rw")  # a mistyped path must not become a file
        self._lockless = _engine(self._path, "mode=ro&immutable=1")

    @contextmanager
    def _begin(self, write: bool, patience: float) -> Iterator[Connection]:
        if not os.path.isfile(self._path):
            if os.path.exists(self._path):
                raise self.no_store("it is not a file")
            raise StoreError(f"there is no store at {self.name}; `rbac-logic init` makes one")
        file, me = os.path.realpath(self._path), os.getpid()
        inherited = any(process != me and other == file for process, other in list(_connections))
        writable = os.access(file, os.W_OK) and os.access(os.path.dirname(file), os.W_OK)
        if not write and (inherited or not writable) and not self._keeps_a_journal(file):
            with self._without_locks(file) as connection:
                yield connection
            return
        if inherited:
            raise NotPermitted(
                f"cannot lock {self.name}: this process was forked, without Python's fork hooks, "
                "while a thread was using the file; start it again"
            )
        if write and not writable:
            raise NotPermitted(f"cannot use {self.name}: the file or its folder is read-only")
        _connections.append((me, file))
        try:
            with self._locking.begin() as connection:
                self._lock(connection, write, patience)
                connection.exec_driver_sql(f"PRAGMA busy_timeout = {int(patience * 1000)}")
                yield connection
        finally:
            _connections.remove((me, file))

    @staticmethod
    def _has_journal(file: str) -> bool:
        return any(_marks(file + ending)[0] for ending in ("-wal", "-journal"))

    def _keeps_a_journal(self, file: str) -> bool:
        """A writer's goes within moments. One that stays holds changes that the file lacks."""
        for _ in range(_LOOKS_AT_A_JOURNAL):
            if not self._has_journal(file):
                return False
            time.sleep(_PAUSE_SECONDS)
        return True

    @contextmanager
    def _without_locks(self, file: str) -> Iterator[Connection]:
        """Locking makes files beside the store. Those of a mere reader would shut writers out."""
        before = _marks(file)
        changed = ChangedWhileRead(f"{self.name} keeps changing while it is read; try again")
        if self._has_journal(file):
            raise changed
        try:
            with self._lockless.begin() as connection:
                yield connection
        except Exception:
            if _marks(file) == before:
                raise
        if _marks(file) != before:
            raise changed

    def _lock(self, connection: Connection, write: bool, patience: float) -> None:
        """SQLite's own waiting backs off until a busy writer starves the others, and is deaf to
        Ctrl-C."""
        deadline = time.monotonic() + patience
        for statement in _TO_WRITE if write else _TO_READ:
            while True:
                try:
                    connection.exec_driver_sql(statement).close()
                    break
                except OperationalError as error:
                    if _code(error.orig) not in _BUSY or time.monotonic() > deadline:
                        raise
                time.sleep(random.SystemRandom().uniform(0.001, 0.01))

    def _explained(self, error: BaseException, patience: float) -> RBACError:
        code = _code(error)
        if code in _BUSY:
            return self.locked(patience)
        if code == sqlite3.SQLITE_NOTADB:
            return self.no_store("it is not an SQLite database")
        if code in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_ERROR):
            return StoreError(f"{self.name} is damaged: {printable(str(error))}")
        if not code and "UTF-8" in str(error).upper():  # the driver's message quotes the text
            return StoreError(f"{self.name} is damaged: it holds text that is not UTF-8")
        kind = NotPermitted if code == sqlite3.SQLITE_READONLY else StoreUnavailableError
        return kind(f"cannot use {self.name}: {error}")

    def find_store(self, connection: Connection) -> bool:
        return inspect(connection).has_table(HEAD.name)

    def add_facts(self, connection: Connection, records: list[Record]) -> None:
        for part in in_parts(_in_order(records), _ROWS_PER_STATEMENT):
            places = ",".join(["(?,?,?)"] * len(part))
            insertion = f"INSERT INTO {FACTS.name} (digest, relation, fields) VALUES {places}"
            connection.exec_driver_sql(insertion, tuple(chain.from_iterable(part)))

    def remove_facts(self, connection: Connection, keys: list[bytes]) -> int:
        found = 0
        for part in in_parts(sorted(keys), _ROWS_PER_STATEMENT):
            deletion = f"DELETE FROM {FACTS.name} WHERE digest IN ({','.join('?' * len(part))})"
            found += connection.exec_driver_sql(deletion, tuple(part)).rowcount
        return found

    def make_room(self) -> None:
        try:
            # Exclusive: closing any handle on a file would drop this process's locks on it.
            self._path.open("x").close()
        except FileExistsError:
            with self.transaction() as connection:
                tables = inspect(connection).get_table_names()
            if tables and HEAD.name not in tables:
                raise self.no_store("it holds other data, which is left untouched") from None
        except OSError as error:
            cause = (error.strerror or str(error)).lower()
            raise StoreError(f"cannot create {self.name}: {cause}") from None

    def lock_for_creating(self, connection: Connection) -> None:
        """A writer has the whole file."""

    def lock_for_migrating(self, connection: Connection) -> None:
        """A writer has the whole file."""

    def disconnect(self, *, inherited: bool = False) -> None:
        """No connection outlives its transaction."""
