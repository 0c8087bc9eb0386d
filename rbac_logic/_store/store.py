"""A store as a whole: making one, bringing it up to date, and getting at its content."""

import logging
import re
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import TypeVar

from sqlalchemy import Connection, select

from .._progress import stage
from ..errors import InvalidArgumentError, StoreError, TransactionError
from . import digests, migrations, tables
from .backend import Backend, ChangedWhileRead, NotPermitted
from .content import Content, decoding, require_known_version
from .encoding import Rows
from .tables import HEAD

T = TypeVar("T")

log = logging.getLogger("rbac_logic.store")

_ATTEMPTS_TO_READ = 10
_MIGRATION_PATIENCE_SECONDS = 2  # short, since running processes queue up behind it


def _backend_for(url: object, one_look: bool) -> Backend:
    scheme = re.match(r"(\w+)(?:\+\w+)?://", url) if isinstance(url, str) else None
    if scheme and scheme[1] == "sqlite":
        from .sqlite import SQLite

        return SQLite(scheme.string[scheme.end() :])
    if scheme and scheme[1] in ("postgresql", "postgres"):
        from .postgresql import PostgreSQL

        return PostgreSQL(scheme.string, one_look)
    # The text is not shown: it may hold a password.
    raise InvalidArgumentError(
        "a store's URL is sqlite:///relative/path.db, sqlite:////absolute/path.db "
        "or postgresql://user@host/database"
    )


class Store:
    def __init__(self, url: object, *, one_look: bool = False) -> None:
        self.backend = _backend_for(url, one_look)

    def read(self, work: Callable[[Content], T]) -> T:
        # Before the transaction, whose view may be fixed long before its first row is read.
        backend, as_of = self.backend, time.monotonic()
        return self._read(lambda connection: work(Content(backend, connection, as_of, write=False)))

    def _read(self, work: Callable[[Connection], T]) -> T:
        for _ in range(_ATTEMPTS_TO_READ - 1):
            with suppress(ChangedWhileRead), self.backend.transaction() as connection:
                return work(connection)
        with self.backend.transaction() as connection:
            return work(connection)

    @contextmanager
    def writing(self) -> Iterator[Content]:
        with self.backend.transaction(write=True) as connection:
            yield Content(self.backend, connection, time.monotonic(), write=True)

    def create(self, facts: Rows, actor: str, last_sync: Rows | None = None) -> None:
        self.backend.make_room()
        self._read(self._require_none)  # first without writing, which could alter what is there
        with self.backend.transaction(write=True) as connection, stage("writing the store"):
            self.backend.lock_for_creating(connection)
            self._require_none(connection)
            tables.SCHEMA.create_all(connection, checkfirst=False)
            tables.allow_replication(connection)
            empty = {"revision": 0, "stamp": "", "digest": digests.OF_NOTHING}
            connection.execute(HEAD.insert(), {"format_version": tables.VERSION, **empty})
            content = Content(self.backend, connection, time.monotonic(), write=True)
            content.write_first(facts, actor)
            content.write_last_sync(last_sync)

    def _require_none(self, connection: Connection) -> None:
        if self.backend.find_store(connection):
            raise StoreError(
                f"{self.backend.name} is a store already{self.backend.whereabouts}; "
                "change it with `rbac-logic apply` or `rbac-logic sync`"
            )

    def find(self) -> object:
        """Refuses what is no store, and gives its format version."""
        version = self._read(self._version)
        require_known_version(self.backend.name, version)
        return version

    def make_current(self) -> None:
        """Migrates a store of an earlier format, if it may."""
        if (version := self.find()) not in migrations.MIGRATIONS:
            return
        try:
            self._migrate()
        except (NotPermitted, TransactionError) as error:
            log.warning(
                "the store stays at format version %s, in which %sa merge only adds, "
                "until its owner opens it while nothing else holds it (%s)",
                version,
                "missing facts go unnoticed and " if version == 1 else "",
                error,
            )
        else:
            log.warning(
                "%s now has format version %s, which earlier releases refuse",
                self.backend.name,
                tables.VERSION,
            )

    def _version(self, connection: Connection) -> object:
        if not self.backend.find_store(connection):
            rest = self.backend.whereabouts or "; `rbac-logic init` makes one"
            raise self.backend.no_store(f"it has none of the tables{rest}")
        return connection.scalar(select(HEAD.c.format_version))

    def _migrate(self) -> None:
        backend = self.backend
        with backend.transaction(write=True, patience=_MIGRATION_PATIENCE_SECONDS) as connection:
            backend.lock_for_migrating(connection)
            version = connection.scalar(select(HEAD.c.format_version))
            while version in migrations.MIGRATIONS:
                with decoding(backend.name), stage("upgrading the store"):
                    migrations.MIGRATIONS[version](connection)
                version += 1
                connection.execute(HEAD.update().values(format_version=version))


@contextmanager
def found(url: object, *, one_look: bool = False) -> Iterator[Store]:
    """The store as it is. It does not migrate, which would stop an earlier release."""
    store = Store(url, one_look=one_look)
    try:
        store.find()
        yield store
    finally:
        store.backend.disconnect()


def look_at(url: object, work: Callable[[Content], T]) -> T:
    with found(url, one_look=True) as store:
        return store.read(work)
