"""What the store needs of a database, and which database a URL names."""

import re
from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager

from sqlalchemy import Connection
from sqlalchemy.exc import DBAPIError, SQLAlchemyError

from ..errors import InvalidArgumentError, RBACError, StoreError, TransactionError
from . import forking

LOCK_PATIENCE_SECONDS = 30


class Backend(ABC):
    name: str  # for messages; it holds no password

    @contextmanager
    def transaction(self, *, write: bool = False) -> Iterator[Connection]:
        """A reader sees one state throughout. A writer's work is durable when the block ends."""
        with forking.postponed():
            try:
                with self._begin(write) as connection:
                    yield connection
            except SQLAlchemyError as error:
                # Only the driver's own message: SQLAlchemy's quotes parameters, such as sessions.
                cause = error.orig if isinstance(error, DBAPIError) else None
                raise self._explained(cause or error) from None

    @abstractmethod
    def _begin(self, write: bool) -> AbstractContextManager[Connection]: ...

    @abstractmethod
    def _explained(self, error: BaseException) -> RBACError: ...

    @abstractmethod
    def make_room(self) -> None:
        """Prepares for a new store, or refuses the place."""

    @abstractmethod
    def disconnect(self, *, inherited: bool = False) -> None:
        """`inherited` connections are the parent process's: they are forgotten, not closed."""

    def no_store(self, why: str) -> StoreError:
        return StoreError(f"{self.name} is not an rbac-logic store: {why}")

    def locked(self) -> TransactionError:
        return TransactionError(
            f"another process has kept {self.name} locked for {LOCK_PATIENCE_SECONDS} s"
        )


def backend_for(url: object) -> Backend:
    scheme = re.match(r"(\w+)(?:\+\w+)?://", url) if isinstance(url, str) else None
    if scheme and scheme[1] == "sqlite":
        from .sqlite import SQLite

        return SQLite(scheme.string[scheme.end() :])
    if scheme and scheme[1] in ("postgresql", "postgres"):
        from .postgresql import PostgreSQL

        return PostgreSQL(scheme.string)
    # The text is not shown: it may hold a password.
    raise InvalidArgumentError(
        "a store's URL is sqlite:///relative/path.db, sqlite:////absolute/path.db "
        "or postgresql://user@host/database"
    )
