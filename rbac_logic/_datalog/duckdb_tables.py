"""A DuckDB connection that mirrors stored relations as tables with columns c0, c1, ...

Values only ever travel as parameters, and every identifier is generated here.
"""

import itertools
import os
import re
import threading
import weakref
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import duckdb

from .._limits import out_of_memory
from .._progress import stoppable
from ..errors import LimitError
from .budget import Budget
from .history import History
from .relation import Overlay, Relation, Table
from .syntax import NUMBER, Row

_CONFIG: dict[str, Any] = {
    "enable_external_access": False,
    "autoinstall_known_extensions": False,
    "autoload_known_extensions": False,
    "python_enable_replacements": False,
    "preserve_insertion_order": False,
    "temp_directory": "",
    "memory_limit": "4GB",
}
_ROWS_PER_INSERT = 200_000


def _let_go(connection: object, process: int) -> None:
    """In a child, closing it would join threads that only the parent has, and crash."""
    if process != os.getpid():
        import ctypes

        # A list would not do: the interpreter empties every one at exit.
        ctypes.pythonapi.Py_IncRef(ctypes.py_object(connection))


def sql_type(column_type: str) -> str:
    return "BIGINT" if column_type == NUMBER else "VARCHAR"


def columns(arity: int) -> str:
    """SQL has no table without columns, so one of no arguments gets a dummy."""
    return ", ".join(f"c{i}" for i in range(arity or 1))


class Warehouse:
    """For one question at a time, about any version of the facts."""

    def __init__(self, history: History) -> None:
        self._connection = duckdb.connect(config=_CONFIG)
        self._connection.execute("SET enable_progress_bar = false")
        weakref.finalize(self, _let_go, self._connection, os.getpid())
        self._history, self._version = history, 0
        self._numbers = itertools.count()
        self._mirrors: dict[str, tuple[str, int]] = {}  # a relation's table, and its version there
        self._scratch: list[str] = []

    @contextmanager
    def question(self, budget: Budget, version: int) -> Iterator[None]:
        """Enforces the time limit, and drops the question's tables afterwards."""
        self._version = version
        timer = None
        if budget.seconds_left < threading.TIMEOUT_MAX:
            timer = threading.Timer(budget.seconds_left, self._connection.interrupt)
            timer.daemon = True
            timer.start()
        try:
            with stoppable(self._connection.interrupt):
                yield
        except duckdb.InterruptException:
            raise budget.out_of_time() from None
        except duckdb.OutOfMemoryException as error:
            if not re.search(r"B used\)", str(error)):  # how DuckDB says that the limit is its own
                raise out_of_memory() from None
            message = f"stopped at the limit of {_CONFIG['memory_limit']} of working memory"
            raise LimitError(message, limit="memory") from None
        except RuntimeError as error:
            if str(error) == "Query interrupted":  # how DuckDB reports Ctrl-C
                self._connection.interrupt()
                raise KeyboardInterrupt from None
            raise
        finally:
            if timer:
                timer.cancel()
                timer.join()
            scratch, self._scratch = self._scratch, []
            self.run("".join(f"DROP TABLE IF EXISTS {name};" for name in scratch) or "SELECT 1")

    def run(self, sql: str, parameters: Sequence[Any] = ()) -> list[Row]:
        return self._connection.execute(sql, parameters or None).fetchall()

    def _scratch_name(self) -> str:
        self._scratch.append(f"t{next(self._numbers)}")
        return self._scratch[-1]

    def materialise(self, select: str) -> tuple[str, int]:
        """A table for the current question, and its size."""
        name = self._scratch_name()
        return name, self.run(f"CREATE TEMP TABLE {name} AS {select}")[0][0]

    def load(self, rows: Iterable[Row], types: Sequence[str]) -> str:
        """A table for the current question."""
        name = self._scratch_name()
        declared = [f"c{i} {sql_type(kind)}" for i, kind in enumerate(types or [NUMBER])]
        self.run(f"CREATE TEMP TABLE {name} ({', '.join(declared)})")
        if not types:
            values: list[Sequence[Any]] = [[0 for _ in rows]]
        elif isinstance(rows, Relation):
            values = rows.columns()
        else:
            values = list(zip(*rows, strict=True))
        for start in range(0, len(values[0]) if values else 0, _ROWS_PER_INSERT):
            self._insert(name, [v[start : start + _ROWS_PER_INSERT] for v in values])
        return name

    def _insert(self, table: str, values: list[Sequence[Any]]) -> None:
        # One long string a column: DuckDB splits it far faster than it converts a Python list.
        selects, parameters = [], []
        for column in values:
            texts = column if isinstance(column[0], str) else list(map(str, column))
            separator = "\x1f"
            while (joined := separator.join(texts)).count(separator) != len(texts) - 1:
                separator = f"<{os.urandom(8).hex()}>"
            selects.append("unnest(string_split(?, ?))")
            parameters += [joined, separator]
        self.run(f"INSERT INTO {table} SELECT {', '.join(selects)}", parameters)

    def source(self, relation: str, table: Table, types: Sequence[str]) -> str:
        """SQL for the rows of a stored relation, or of changes on top of one."""
        if not isinstance(table, Overlay):
            return self._mirror(relation, table, types)
        sql = f"FROM {self.source(relation, table.beneath, types)}"
        if table.removed:
            sql += f" ANTI JOIN {self.load(table.removed, types)} USING ({columns(len(types))})"
        if table.added:
            sql += f" UNION ALL FROM {self.load(table.added, types)}"
        return f"({sql})"

    def _mirror(self, relation: str, rows: Relation, types: Sequence[str]) -> str:
        # Out of the registry while it is being written, so an interruption leaves no half mirror.
        name, version = self._mirrors.pop(relation, ("", 0))
        touched = None
        if name:
            self._scratch.append(name)
            touched = self._history.touched(relation, version, self._version)
        if touched is None:
            name = self.load(rows, types)
        elif touched:
            same = " AND ".join(f"{name}.c{i} = touched.c{i}" for i in range(len(types)))
            self.run(f"DELETE FROM {name} USING {self.load(touched, types)} touched WHERE {same}")
            present = [row for row in touched if row in rows]
            self.run(f"INSERT INTO {name} FROM {self.load(present, types)}")
        self._scratch.remove(name)
        self._mirrors[relation] = name, self._version
        return name
