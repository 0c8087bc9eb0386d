"""A read-only connection, whose errors never show a password."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from ..._postgres import connection_options, without_secrets
from ...errors import InvalidArgumentError


@contextmanager
def read_only(url: str) -> Iterator[Any]:
    """One transaction, so that every query sees the same catalog."""
    options = connection_options(url)  # it says what to install if the driver is missing
    options.setdefault("connect_timeout", os.environ.get("PGCONNECT_TIMEOUT", 10))
    import psycopg

    try:
        with psycopg.connect(**options) as connection:
            connection.read_only = True
            connection.isolation_level = psycopg.IsolationLevel.REPEATABLE_READ
            # Otherwise whoever can create a function or operator could have it run in our name.
            connection.execute("SET LOCAL search_path = pg_catalog, pg_temp")
            yield connection
    except (psycopg.Error, UnicodeError) as error:
        cause = without_secrets(str(error), options)
        raise InvalidArgumentError(f"cannot read PostgreSQL: {cause}") from None
