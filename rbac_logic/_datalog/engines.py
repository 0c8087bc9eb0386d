"""What all the versions of one database share: the choice of engine, and DuckDB's copies."""

from __future__ import annotations

import os
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from .._forks import ENGINE_GATE
from .history import History

if TYPE_CHECKING:
    from .duckdb_tables import Warehouse

ENGINES = ("auto", "pydatalog", "duckdb")

# Short questions queue for one copy of the facts. Beside a longer one, it pays to load another.
_LONG_QUESTION_SECONDS = 0.2
_MOST_IDLE_WAREHOUSES = 2


class _Pool:
    def __init__(self) -> None:
        self.changed = threading.Condition()
        self.idle: list[Warehouse] = []
        self.starts: list[float] = []  # of the questions under way


class Engines:
    """Any number of threads may use it."""

    def __init__(self, choice: str) -> None:
        self.choice, self.history = choice, History()
        self._pools: dict[int, _Pool] = {}  # by process id: a child cannot use its parent's

    def _pool(self) -> _Pool:
        process = os.getpid()
        return self._pools.get(process) or self._pools.setdefault(process, _Pool())

    @property
    def is_warm(self) -> bool:
        """Whether DuckDB has the facts, and is free."""
        return bool(self._pools and self._pool().idle)

    @contextmanager
    def warehouse(self) -> Iterator[Warehouse]:
        """One that no other question is using."""
        pool = self._pool()
        with pool.changed:
            while pool.starts and not pool.idle:
                patience = max(pool.starts) + _LONG_QUESTION_SECONDS - time.monotonic()
                if patience <= 0:
                    break
                pool.changed.wait(patience)
            warehouse = pool.idle.pop() if pool.idle else None
            pool.starts.append(start := time.monotonic())
        try:
            with ENGINE_GATE.passage():
                from .duckdb_tables import Warehouse

                warehouse = warehouse or Warehouse(self.history)
                yield warehouse
        finally:
            with pool.changed:
                pool.starts.remove(start)
                if warehouse and len(pool.idle) < _MOST_IDLE_WAREHOUSES:
                    pool.idle.append(warehouse)
                pool.changed.notify()
