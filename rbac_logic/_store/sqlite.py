"""A store in one SQLite file.

It uses a rollback journal and a new connection for each transaction. So the file alone is the whole
store, nothing stays open across a fork, and a file that is replaced or removed is noticed.
"""

import os
import random
import sqlite3
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from sqlalchemy import Connection, NullPool, create_engine, inspect
from sqlalchemy.exc import OperationalError

from .._names import printable
from ..errors import InvalidArgumentError, RBACError, StoreError, StoreUnavailableError
from .backend import LOCK_PATIENCE_SECONDS, Backend
from .tables import HEAD


def _code(error: BaseException | None) -> int:
    return getattr(error, "sqlite_errorcode", 0) & 0xFF


class SQLite(Backend):
    def __init__(self, after_scheme: str) -> None:
        path = after_scheme[1:]
        if not after_scheme.startswith("/") or path in ("", ":memory:") or "\0" in path:
            raise InvalidArgumentError(
                "an SQLite store is a file: write sqlite:///relative/path.db "
                "or sqlite:////absolute/path.db"
            )
        self.name, self._path = printable(path), Path(path).absolute()
        uri = f"{self._path.as_uri()}?mode=rw"  # a mistyped path must not become a new file
        self._engine = create_engine(
            "sqlite://",
            creator=lambda: sqlite3.connect(uri, uri=True, timeout=0, isolation_level=None),
            poolclass=NullPool,
        )

    @contextmanager
    def _begin(self, write: bool) -> Iterator[Connection]:
        if not os.path.isfile(self._path):
            if os.path.exists(self._path):
                raise self.no_store("it is not a file")
            raise StoreError(f"there is no store at {self.name}; `rbac-logic init` makes one")
        with self._engine.begin() as connection:
            self._lock(connection, write)
            connection.exec_driver_sql(f"PRAGMA busy_timeout = {LOCK_PATIENCE_SECONDS * 1000}")
            yield connection

    def _lock(self, connection: Connection, write: bool) -> None:
        """SQLite's own waiting backs off until a busy writer starves the others, and is deaf to
        Ctrl-C."""
        # EXTRA also syncs the folder, without which a power cut could undo the last commit.
        writing = "PRAGMA synchronous = EXTRA", "BEGIN IMMEDIATE"
        deadline = time.monotonic() + LOCK_PATIENCE_SECONDS
        for statement in writing if write else ("BEGIN", "PRAGMA schema_version"):
            while True:
                try:
                    connection.exec_driver_sql(statement).close()
                    break
                except OperationalError as error:
                    if _code(error.orig) != sqlite3.SQLITE_BUSY or time.monotonic() > deadline:
                        raise
                time.sleep(random.SystemRandom().uniform(0.001, 0.01))

    def _explained(self, error: BaseException) -> RBACError:
        if _code(error) == sqlite3.SQLITE_BUSY:
            return self.locked()
        if _code(error) == sqlite3.SQLITE_NOTADB:
            return self.no_store("it is not an SQLite database")
        if _code(error) in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_ERROR):
            return StoreError(f"{self.name} is damaged: {error}")
        return StoreUnavailableError(f"cannot use {self.name}: {error}")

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

    def disconnect(self, *, inherited: bool = False) -> None:
        """No connection outlives its transaction."""
