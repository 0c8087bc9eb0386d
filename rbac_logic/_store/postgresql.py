"""A store in a PostgreSQL database, which may hold other tables too."""

import logging
import os
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from sqlalchemy import Connection, inspect, text

from .._names import printable, show, show_all
from .._postgres import connection_options, without_secrets
from ..errors import RBACError, StoreError, StoreUnavailableError
from .backend import Backend, NotPermitted, driver_errors, in_parts, quiet_engine
from .encoding import Record
from .tables import FACTS, HEAD

log = logging.getLogger("rbac_logic.store")

# So that a network that goes silent ends in an error and a new connection. The URL can override.
_TIMEOUTS: dict[str, Any] = {
    "connect_timeout": os.environ.get("PGCONNECT_TIMEOUT", 5),
    "keepalives_idle": 5,
    "keepalives_interval": 2,
    "keepalives_count": 3,
    "tcp_user_timeout": 10_000,
}
# Settings are for one transaction only, so that a connection pooler can stand in between.
_FOR_A_WRITER = text("""
    SELECT set_config('lock_timeout', :patience, true),
           set_config('idle_in_transaction_session_timeout', '300s', true),
           CASE WHEN current_setting('synchronous_commit') = 'off'
                THEN set_config('synchronous_commit', 'on', true) END
""")
_ENTER = text("""
    SELECT pg_is_in_recovery(), CASE WHEN quote_ident(:schema) IS NOT NULL
        THEN set_config('search_path', quote_ident(:schema), true) END
""")
# By the URL, PGOPTIONS or a service file, and not by a default of the login's or the server's.
_PATH_WAS_CHOSEN = text("""
    SELECT source IN ('client', 'session') FROM pg_catalog.pg_settings WHERE name = 'search_path'
""")
_STORES = text("""
    SELECT nspname, pg_table_is_visible(pg_class.oid),
           has_schema_privilege(pg_namespace.oid, 'USAGE')
    FROM pg_catalog.pg_class JOIN pg_catalog.pg_namespace ON pg_namespace.oid = relnamespace
    WHERE relname = :table AND relkind = 'r' AND relpersistence <> 't'
""")
_INTO_FACTS = f"{FACTS.name} (digest, relation, fields)"
# Not COPY, which a table with row security refuses.
_ADD = f"INSERT INTO {_INTO_FACTS} SELECT * FROM unnest(%b::bytea[], %b::text[], %b::text[])"
_REMOVE = f"DELETE FROM {FACTS.name} WHERE digest = ANY(%b::bytea[])"
_ROWS_PER_STATEMENT = 20_000
_CREATING = int.from_bytes(b"rbaclogc")  # the key of an advisory lock
_LOCK_NOT_AVAILABLE, _DEADLOCK = "55P03", "40P01"
_INSUFFICIENT_PRIVILEGE, _READ_ONLY = "42501", "25006"

_ASKS_FOR_A_STANDBY = ("standby", "prefer-standby", "read-only")
_WHY_NO_STANDBY = (
    "a standby may lag, so only the primary is used; to take one look at a standby with a "
    "command, add target_session_attrs=standby to the URL"
)
_HOW_TO_CHOOSE = "choose one by adding options=-csearch_path%3DSCHEMA to the URL"


class PostgreSQL(Backend):
    def __init__(self, url: str, one_look: bool) -> None:
        options = self._options = _TIMEOUTS | connection_options(url)
        place = f" on {options['host']}" if "host" in options else ""
        self.name = printable(
            f"the PostgreSQL database {options.get('dbname', '')}".strip() + place
        )
        wanted = options.get("target_session_attrs")
        self._accepts_standby = one_look and wanted in _ASKS_FOR_A_STANDBY
        if not self._accepts_standby and wanted != "read-write":
            options["target_session_attrs"] = "primary"
        self._schema: str | None = None

        def connect() -> Any:
            import psycopg

            return psycopg.connect(**options, prepare_threshold=None)

        self._engine = quiet_engine(
            "postgresql+psycopg://", creator=connect, pool_size=2, pool_pre_ping=True
        )

    @contextmanager
    def _begin(self, write: bool, patience: float) -> Iterator[Connection]:
        # A writer must see what was committed while it waited for the lock.
        level = "READ COMMITTED" if write else "REPEATABLE READ"
        with self._engine.execution_options(isolation_level=level).begin() as connection:
            self._enter(connection)
            if write:
                connection.execute(_FOR_A_WRITER, {"patience": f"{patience}s"})
            yield connection

    def _enter(self, connection: Connection) -> None:
        # Each time, since a pooler may send any transaction to another server.
        if connection.scalar(_ENTER, {"schema": self._schema}) and not self._accepts_standby:
            connection.invalidate()
            raise StoreUnavailableError(f"cannot use {self.name}: {_WHY_NO_STANDBY}")

    def find_store(self, connection: Connection) -> bool:
        """A database has one store, whichever login asks, unless the connection names a schema."""
        found = connection.execute(_STORES, {"table": HEAD.name}).all()
        on_path = [schema for schema, visible, _ in found if visible]
        chosen = connection.scalar(_PATH_WAS_CHOSEN)
        schemas = on_path if chosen else [schema for schema, *_ in found]
        if len(schemas) > 1:
            several = f"{self.name} has a store in each of the schemas {show_all(schemas)}"
            if not on_path:
                raise StoreError(f"{several}; {_HOW_TO_CHOOSE}")
            finds = f"this login's search_path finds {show(on_path[0])}"
            log.warning("%s; %s, and another's may not; %s", several, finds, _HOW_TO_CHOOSE)
            schemas = on_path
        if not schemas:
            others = show_all(schema for schema, *_ in found)
            self.whereabouts = others and f" on the chosen search_path, though {others} has them"
            return False
        self._schema, self.whereabouts = schemas[0], f", in the schema {show(schemas[0])}"
        if not any(usable for schema, _, usable in found if schema == self._schema):
            raise StoreError(
                f"{self.name} is a store already{self.whereabouts}, but this login lacks USAGE "
                "on that schema"
            )
        self._enter(connection)
        return True

    def lock_for_creating(self, connection: Connection) -> None:
        connection.exec_driver_sql(f"SELECT pg_advisory_xact_lock({_CREATING})")

    def lock_for_migrating(self, connection: Connection) -> None:
        # The whole table, at once: two that locked the row first would deadlock.
        connection.exec_driver_sql(f"LOCK TABLE {HEAD.name} IN ACCESS EXCLUSIVE MODE")

    def add_facts(self, connection: Connection, records: list[Record]) -> None:
        for part in in_parts(records, _ROWS_PER_STATEMENT):
            connection.exec_driver_sql(_ADD, tuple(map(list, zip(*part, strict=True))))

    def add_first_facts(self, connection: Connection, records: list[Record]) -> None:
        # The key is built afterwards, by one sort, in half the time that it takes row by row.
        key = inspect(connection).get_pk_constraint(FACTS.name)["name"]
        connection.exec_driver_sql(f'ALTER TABLE {FACTS.name} DROP CONSTRAINT "{key}"')
        driver: Any = connection.connection.driver_connection
        copying = f"COPY {_INTO_FACTS} FROM STDIN (FORMAT binary)"
        with driver_errors(connection), driver.cursor() as cursor, cursor.copy(copying) as copy:
            copy.set_types(["bytea", "text", "text"])
            for record in records:
                copy.write_row(record)
        connection.exec_driver_sql(f"ALTER TABLE {FACTS.name} ADD PRIMARY KEY (digest)")

    def remove_facts(self, connection: Connection, keys: list[bytes]) -> int:
        parts = in_parts(keys, _ROWS_PER_STATEMENT)
        return sum(connection.exec_driver_sql(_REMOVE, (part,)).rowcount for part in parts)

    def _explained(self, error: BaseException, patience: float) -> RBACError:
        state = getattr(error, "sqlstate", None)
        if state in (_LOCK_NOT_AVAILABLE, _DEADLOCK):
            return self.locked(patience)
        # The server's details can quote a row.
        summary = getattr(getattr(error, "diag", None), "message_primary", None)
        cause = without_secrets(summary or str(error), self._options)
        if "hot standby" in cause:
            cause += f"; {_WHY_NO_STANDBY}"
        denied = state in (_INSUFFICIENT_PRIVILEGE, _READ_ONLY)
        return (NotPermitted if denied else StoreUnavailableError)(
            f"cannot use {self.name}: {cause}"
        )

    def make_room(self) -> None:
        """The database must exist, and the store's tables do not disturb others."""

    def disconnect(self, *, inherited: bool = False) -> None:
        self._engine.dispose(close=not inherited)
