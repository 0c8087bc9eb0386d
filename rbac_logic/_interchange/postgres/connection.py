"""A read-only connection, whose errors never show a password."""

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from ...errors import InvalidArgumentError

_BAD_URL = (
    "the connection URL cannot be read (it is not shown, since it may hold a password); "
    "the form is postgresql://user:password@host:port/database, "
    "with any of @ / ? % in the password percent-encoded"
)


@contextmanager
def read_only(url: str) -> Iterator[Any]:
    """One transaction, so that every query sees the same catalog."""
    try:
        import psycopg
    except ImportError:
        message = "reading PostgreSQL needs its driver: pip install 'rbac-logic[postgres]'"
        raise InvalidArgumentError(message) from None
    options = _options(url)
    try:
        with psycopg.connect(**options) as connection:
            connection.read_only = True
            connection.isolation_level = psycopg.IsolationLevel.REPEATABLE_READ
            # Otherwise whoever can create a function or operator could have it run in our name.
            connection.execute("SET LOCAL search_path = pg_catalog, pg_temp")
            yield connection
    except (psycopg.Error, UnicodeError) as error:
        cause = str(error)
        for secret in filter(None, map(options.get, ("password", "sslpassword"))):
            cause = cause.replace(secret, "***")
        raise InvalidArgumentError(f"cannot read PostgreSQL: {' '.join(cause.split())}") from None


def _options(url: str) -> dict[str, Any]:
    import psycopg.conninfo

    url = re.sub(r"^postgres(?:ql)?\+\w+://", "postgresql://", url)  # as SQLAlchemy writes it
    # After an unescaped @ or /, the rest of a password would be taken for a host, and printed.
    if re.match(r"[^=]*?://(?:[^@/]*@)?+[^?]*@", url) or not url.strip():
        raise InvalidArgumentError(_BAD_URL)
    try:
        options: dict[str, Any] = psycopg.conninfo.conninfo_to_dict(url)
    except (psycopg.Error, UnicodeError):
        raise InvalidArgumentError(_BAD_URL) from None
    if not re.fullmatch("[0-9,]*", options.get("port", "")):
        raise InvalidArgumentError(_BAD_URL)
    patience = os.environ.get("PGCONNECT_TIMEOUT", 10)
    return {"connect_timeout": patience, **options, "client_encoding": "utf8"}
