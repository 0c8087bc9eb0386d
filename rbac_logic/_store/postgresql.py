"""A store in a PostgreSQL database, which may hold other tables too."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from sqlalchemy import Connection, create_engine

from .._names import printable
from .._postgres import connection_options, without_secrets
from ..errors import RBACError, StoreUnavailableError
from .backend import LOCK_PATIENCE_SECONDS, Backend

# So that a network that goes silent ends in an error and a new connection. The URL can override.
_TIMEOUTS: dict[str, Any] = {
    "connect_timeout": os.environ.get("PGCONNECT_TIMEOUT", 5),
    "keepalives_idle": 5,
    "keepalives_interval": 2,
    "keepalives_count": 3,
    "tcp_user_timeout": 10_000,
}
# For this transaction only, so that a connection pooler can stand in between.
_FOR_A_WRITER = f"""
    SELECT set_config('lock_timeout', '{LOCK_PATIENCE_SECONDS}s', true),
           set_config('idle_in_transaction_session_timeout', '300s', true),
           CASE WHEN current_setting('synchronous_commit') = 'off'
                THEN set_config('synchronous_commit', 'on', true) END
"""
_LOCK_NOT_AVAILABLE = "55P03"


class PostgreSQL(Backend):
    def __init__(self, url: str) -> None:
        options = self._options = _TIMEOUTS | connection_options(url)
        place = f" on {options['host']}" if "host" in options else ""
        self.name = printable(
            f"the PostgreSQL database {options.get('dbname', '')}".strip() + place
        )

        def connect() -> Any:
            import psycopg

            return psycopg.connect(**options, prepare_threshold=None)

        self._engine = create_engine(
            "postgresql+psycopg://", creator=connect, pool_size=2, pool_pre_ping=True
        )

    @contextmanager
    def _begin(self, write: bool) -> Iterator[Connection]:
        # A writer must see what was committed while it waited for the lock.
        level = "READ COMMITTED" if write else "REPEATABLE READ"
        with self._engine.execution_options(isolation_level=level).begin() as connection:
            if write:
                connection.exec_driver_sql(_FOR_A_WRITER)
            yield connection

    def _explained(self, error: BaseException) -> RBACError:
        if getattr(error, "sqlstate", None) == _LOCK_NOT_AVAILABLE:
            return self.locked()
        # The server's details can quote a row.
        summary = getattr(getattr(error, "diag", None), "message_primary", None)
        cause = without_secrets(summary or str(error), self._options)
        return StoreUnavailableError(f"cannot use {self.name}: {cause}")

    def make_room(self) -> None:
        """The database must exist, and the store's tables do not disturb others."""

    def disconnect(self, *, inherited: bool = False) -> None:
        self._engine.dispose(close=not inherited)
