"""A program with its facts. Sends each question to the engine that suits it."""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping
from contextlib import suppress
from typing import TYPE_CHECKING, Any

from .._limits import Limits, out_of_memory
from .budget import UNLIMITED, Budget, TooBroad
from .program import Program, Pruner
from .pydatalog_engine import Evaluation, Memo
from .relation import Delta, Facts, Relation, Table
from .syntax import Positions, Row

if TYPE_CHECKING:
    from .duckdb_tables import Warehouse

ENGINES = ("auto", "pydatalog", "duckdb")

# "auto" leaves fewer facts than this to pyDatalog, whatever the question.
_SMALL = 1_000
# From this size on, a question without a given argument goes straight to DuckDB.
_LARGE = 20_000
# Otherwise pyDatalog gets about as long as DuckDB would need to answer: warm, or from its import.
_STEPS_WHEN_WARM, _STEPS_WHEN_COLD = 12_000, 60_000


class Engines:
    """What a database shares with its variants. Its users take turns; it has no lock."""

    def __init__(self, choice: str) -> None:
        self.choice = choice
        self.warehouse: Warehouse | None = None


class Database:
    def __init__(self, program: Program, facts: Facts, engines: Engines, memo: Memo) -> None:
        self.program, self.engines, self._memo = program, engines, memo
        self.facts: Mapping[str, Table] = {**facts, **program.constants}
        self._stored = facts
        self._pruner = Pruner(program, self.facts)

    def variant(self, tables: Facts, program: Program | None = None) -> Database:
        """The same database with some relations, or the program, replaced."""
        facts = {**self._stored, **tables}
        return Database(program or self.program, facts, self.engines, self._memo_after(tables))

    def changed(self, delta: Delta, program: Program) -> Database:
        """The database to use now that `delta` has been applied to the stored relations."""
        if warehouse := self.engines.warehouse:
            for name in delta.relations:
                relation = self.facts[name]
                assert isinstance(relation, Relation)
                warehouse.note(relation, delta.rows(name))
        return Database(program, self._stored, self.engines, self._memo_after(delta.relations))

    def _memo_after(self, changed: Collection[str]) -> Memo:
        kept = self._memo.predicates
        intact = all(self.program.uses(name).isdisjoint(changed) for name in kept)
        return self._memo if intact else Memo(kept)

    @property
    def favours_bulk(self) -> bool:
        """Whether asking for much at once is cheaper than asking for it bit by bit."""
        choice = self.engines.choice
        return choice == "duckdb" or (choice == "auto" and self._size() >= _LARGE)

    def is_empty(self, predicate: str) -> bool:
        """True if it certainly has no rows. Cheap, since nothing is evaluated."""
        return self._pruner.is_empty(predicate)

    def rows(self, predicate: str, *pattern: Any, limits: Limits = UNLIMITED) -> Collection[Row]:
        """The rows that match `pattern`, in which None, or a missing tail, matches anything."""
        bound = tuple(i for i, value in enumerate(pattern) if value is not None)
        key = tuple(value for value in pattern if value is not None)
        if predicate in self.facts:
            return self.facts[predicate].lookup(bound, key)
        return self.select(predicate, bound, [key], limits)

    def select(
        self, predicate: str, bound: Positions, keys: Collection[Row], limits: Limits = UNLIMITED
    ) -> Collection[Row]:
        """The rows that have one of the distinct `keys` at the ascending positions `bound`."""
        if not keys or self.is_empty(predicate):
            return ()
        with suppress(MemoryError):  # raising afterwards lets go of what filled the memory
            return self._evaluate(predicate, bound, keys, limits)
        raise out_of_memory()

    def _evaluate(
        self, predicate: str, bound: Positions, keys: Collection[Row], limits: Limits
    ) -> Collection[Row]:
        budget = Budget(limits, self._steps_for(bound, len(keys)))
        if budget.steps:
            with suppress(TooBroad):
                evaluation = Evaluation(self.program, self.facts, self._pruner, budget, self._memo)
                return [row for key in keys for row in evaluation.lookup(predicate, bound, key)]
        budget.steps = math.inf
        return self._select_in_bulk(predicate, bound, keys, budget)

    def _size(self) -> int:
        return sum(map(len, self.facts.values()))

    def _steps_for(self, bound: Positions, keys: int) -> float:
        if self.engines.choice != "auto":
            return 0 if self.engines.choice == "duckdb" else math.inf
        size = self._size()
        if size < _SMALL:
            return math.inf
        steps = _STEPS_WHEN_WARM if self.engines.warehouse else _STEPS_WHEN_COLD
        return 0 if (not bound and size >= _LARGE) or keys * 50 > steps else steps

    def _select_in_bulk(
        self, predicate: str, bound: Positions, keys: Collection[Row], budget: Budget
    ) -> list[Row]:
        from . import duckdb_engine, duckdb_tables

        warehouse = self.engines.warehouse = self.engines.warehouse or duckdb_tables.Warehouse()
        work = duckdb_engine.Evaluation(self.program, self.facts, self._pruner, budget, warehouse)
        return work.select(predicate, bound, keys)
