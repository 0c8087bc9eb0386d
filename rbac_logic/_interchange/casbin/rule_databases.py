"""Reading a casbin_rule table from SQLite or PostgreSQL, and changing nothing there."""

import os
import re
from collections.abc import Iterable
from contextlib import closing
from pathlib import Path
from typing import Any

from ..._files import file_error
from ..._names import listing, printable
from ...errors import InvalidArgumentError
from ..postgres.connection import read_only
from .rule_tables import Cells, Table, from_rows

SQLITE_MARK = b"SQLite format 3\0"
_USUAL_NAMES = ("casbin_rule", "casbin_rules")
_SQLITE = re.compile(r"sqlite3?(?:\+\w+)?:///(.+)", re.DOTALL)

_SQLITE_TABLES = "SELECT name FROM sqlite_master WHERE type IN ('table', 'view')"
_POSTGRES_TABLES = """
    SELECT n.nspname, c.relname FROM pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace
    WHERE c.relkind IN ('r', 'p', 'v', 'm', 'f') AND n.nspname !~ '^pg_|^information_schema$'
"""


def is_url(source: str) -> bool:
    return ("://" in source or "password=" in source) and not os.path.exists(source)


def file_of(source: str) -> str:
    """That which an import reads, if it reads one."""
    url = _SQLITE.fullmatch(source)
    return url[1] if url else source


def read_database(url: str, table: str | None) -> Table:
    if _SQLITE.fullmatch(url):
        return read_sqlite(file_of(url), table)
    if not re.match(r"postgres(ql)?(\+\w+)?://", url):
        raise InvalidArgumentError(
            "rules are read from sqlite:///PATH or postgresql://USER@HOST/DATABASE; "
            "from another database, dump the table as CSV"
        )
    with read_only(url) as connection:
        # With this, a row policy makes the query fail, where it would hide rules, denials too.
        connection.execute("SET LOCAL row_security = off")
        return _read(connection, connection.execute(_POSTGRES_TABLES), table)


def read_sqlite(path: str, table: str | None) -> Table:
    import sqlite3

    if not os.path.isfile(path):
        raise file_error(path, "does not exist")
    try:
        uri = f"{Path(path).absolute().as_uri()}?mode=ro"
        with closing(sqlite3.connect(uri, uri=True)) as connection:
            return _read(connection, connection.execute(_SQLITE_TABLES).fetchall(), table)
    except sqlite3.Error as error:
        raise file_error(path, f"cannot be read: {printable(str(error))}") from None


def _read(connection: Any, tables: Iterable[tuple[str, ...]], wanted: str | None) -> Table:
    steps = _chosen(sorted(tables), wanted)
    identifier = ".".join('"' + step.replace('"', '""') + '"' for step in steps)
    cursor = connection.execute(f"SELECT * FROM {identifier} ORDER BY 1")
    rows: list[Cells] = [list(map(_text, row)) for row in cursor]
    return from_rows(".".join(steps), [column[0] for column in cursor.description], rows)


def _chosen(tables: list[tuple[str, ...]], wanted: str | None) -> tuple[str, ...]:
    names = _USUAL_NAMES if wanted is None else (wanted,)
    fitting = [steps for steps in tables if steps[-1] in names or ".".join(steps) in names]
    if len(fitting) == 1:
        return fitting[0]
    problem = "several tables" if fitting else "no table"
    others = fitting or sorted(tables, key=lambda steps: "casbin" not in steps[-1].lower())
    known = f"; it has {listing(map('.'.join, others))}" if others else ""
    raise InvalidArgumentError(
        printable(f"the database has {problem} called {names[0]}; name one with --table{known}")
    )


def _text(cell: object) -> str | None:
    if isinstance(cell, bytes):
        try:
            return cell.decode()
        except UnicodeError:
            raise InvalidArgumentError("the table has a cell that is not UTF-8 text") from None
    return None if cell is None else str(cell)
