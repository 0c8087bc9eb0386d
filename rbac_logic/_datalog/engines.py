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
        self._changed = threading.Condition()
        self.idle: list[Warehouse] = []
        self._queue: list[object] = []  # in order of arrival, or a busy thread starves the rest
        self._starts: dict[object, float] = {}  # of the questions under way

    def take(self, ticket: object) -> Warehouse | None:
        """None if the caller is to make one."""
        with self._changed:
            self._queue.append(ticket)
            while self._queue[0] is not ticket:
                self._changed.wait()
            while self._starts and not self.idle:
                patience = max(self._starts.values()) + _LONG_QUESTION_SECONDS - time.monotonic()
                if patience <= 0:
                    break
                self._changed.wait(patience)
            self._starts[ticket] = time.monotonic()
            self._queue.remove(ticket)
            self._changed.notify_all()
            return self.idle.pop() if self.idle else None

    def give_back(self, ticket: object, warehouse: Warehouse | None) -> None:
        """Also after a `take` that was interrupted."""
        with self._changed:
            self._starts.pop(ticket, None)
            if ticket in self._queue:
                self._queue.remove(ticket)
            if warehouse and len(self.idle) < _MOST_IDLE_WAREHOUSES:
                self.idle.append(warehouse)
            self._changed.notify_all()


class Engines:
    """Any number of threads may use it."""

    def __init__(self, choice: str) -> None:
        self.choice, self.history = choice, History()
        # What pyDatalog has taken beyond a warm DuckDB's time. It counts towards loading that, or
        # any number of questions that are each a little too short would never do so.
        self.steps_lost: float = 0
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
        pool, ticket, warehouse = self._pool(), object(), None
        try:
            warehouse = pool.take(ticket)
            with ENGINE_GATE.passage():
                from .duckdb_tables import Warehouse

                warehouse = warehouse or Warehouse(self.history)
                yield warehouse
        finally:
            pool.give_back(ticket, warehouse)
