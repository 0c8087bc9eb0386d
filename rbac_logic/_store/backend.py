"""What the store needs of a database."""

import logging
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager
from itertools import islice
from typing import Any, TypeVar

from sqlalchemy import Connection, Engine, create_engine
from sqlalchemy.exc import DBAPIError, SQLAlchemyError

from .._forks import STORE_GATE
from ..errors import (
    RBACError,
    StoreError,
    StoreUnavailableError,
    TransactionError,
)
from .encoding import Record

T = TypeVar("T")

LOCK_PATIENCE_SECONDS = 30


class NotPermitted(StoreUnavailableError):
    """This process may not write there."""


class ChangedWhileRead(StoreUnavailableError):
    """What was read without a lock may be of two states."""


def quiet_engine(url: str, **options: Any) -> Engine:
    """A host that logs its own SQL must not get ours, whose parameters and rows hold sessions."""
    engine = create_engine(url, logging_name="rbac_logic", hide_parameters=True, **options)
    # Not a level, which a logging configuration resets.
    logging.getLogger(f"sqlalchemy.engine.Engine.{engine.logging_name}").addFilter(_is_serious)
    return engine


def _is_serious(record: logging.LogRecord) -> bool:
    return record.levelno >= logging.WARNING


@contextmanager
def driver_errors(connection: Connection) -> Iterator[None]:
    """For work on the driver's own cursor, whose errors SQLAlchemy does not see."""
    try:
        yield
    except connection.dialect.loaded_dbapi.Error as error:
        raise DBAPIError(None, None, error) from None


def in_parts(items: Iterable[T], size: int) -> Iterator[list[T]]:
    rest = iter(items)
    while part := list(islice(rest, size)):
        yield part


class Backend(ABC):
    name: str  # for messages; it holds no password
    whereabouts = ""  # what `find_store` adds to a message about the tables

    @contextmanager
    def transaction(
        self, *, write: bool = False, patience: float = LOCK_PATIENCE_SECONDS
    ) -> Iterator[Connection]:
        """A reader sees one state throughout. A writer's work is durable when the block ends."""
        with STORE_GATE.passage():
            try:
                with self._begin(write, patience) as connection:
                    yield connection
            except (SQLAlchemyError, UnicodeDecodeError) as error:
                # Only the driver's own message: SQLAlchemy's quotes parameters, such as sessions.
                cause = error.orig if isinstance(error, DBAPIError) else None
                raise self._explained(cause or error, patience) from None

    @abstractmethod
    def _begin(self, write: bool, patience: float) -> AbstractContextManager[Connection]: ...

    @abstractmethod
    def _explained(self, error: BaseException, patience: float) -> RBACError: ...

    @abstractmethod
    def find_store(self, connection: Connection) -> bool:
        """Whether there is one. If so, this transaction and all later ones use it."""

    @abstractmethod
    def lock_for_creating(self, connection: Connection) -> None: ...

    @abstractmethod
    def lock_for_migrating(self, connection: Connection) -> None: ...

    @abstractmethod
    def add_facts(self, connection: Connection, records: list[Record]) -> None: ...

    def add_first_facts(self, connection: Connection, records: list[Record]) -> None:
        """To a table that this transaction has made."""
        self.add_facts(connection, records)

    @abstractmethod
    def remove_facts(self, connection: Connection, keys: list[bytes]) -> int:
        """Gives the number that it found."""

    @abstractmethod
    def make_room(self) -> None:
        """Prepares for a new store, or refuses the place."""

    @abstractmethod
    def disconnect(self, *, inherited: bool = False) -> None:
        """`inherited` connections are the parent process's: they are forgotten, not closed."""

    def no_store(self, why: str) -> StoreError:
        return StoreError(f"{self.name} is not an rbac-logic store: {why}")

    def locked(self, patience: float) -> TransactionError:
        return TransactionError(f"another process has kept {self.name} locked for {patience:g} s")
