"""A program with its facts. Sends each question to the engine that suits it."""

import math
from collections.abc import Collection, Iterable, Mapping
from contextlib import suppress
from typing import Any

from .._limits import Limits, out_of_memory
from .budget import UNLIMITED, Budget, TooBroad
from .engines import Engines
from .program import Program, Pruner
from .pydatalog_engine import Evaluation, Memo
from .relation import Delta, Facts, Table
from .syntax import Positions, Row

# With "auto", a question that has no given argument and reads so many facts goes to DuckDB.
_LARGE = 25_000
# Otherwise pyDatalog gets about as long as DuckDB would need to answer: warm, or from its import.
_STEPS_WHEN_WARM, _STEPS_WHEN_COLD = 12_000, 60_000
# Work in proportion to the facts that are read is no reason yet to hold them all a second time.
_STEPS_PER_FACT = 4


class Database:
    """Any number of threads may ask it at once, as long as nobody writes to its relations."""

    def __init__(
        self, program: Program, facts: Facts, engines: Engines, memo: Memo, version: int = 0
    ) -> None:
        self.program, self.engines, self._memo, self._version = program, engines, memo, version
        self.facts: Mapping[str, Table] = {**facts, **program.constants}
        self._stored = facts
        self.pruner = Pruner(program, self.facts)

    def variant(self, tables: Facts, program: Program | None = None) -> "Database":
        """The same database with overlays on some relations, or with another program."""
        facts, memo = {**self._stored, **tables}, self._memo_after(tables)
        return Database(program or self.program, facts, self.engines, memo, self._version)

    def changed(self, delta: Delta, facts: Facts, program: Program) -> "Database":
        """The next version, in which `facts` are the relations with `delta` applied."""
        version, memo = self.engines.history.record(delta), self._memo_after(delta.relations)
        return Database(program, {**self._stored, **facts}, self.engines, memo, version)

    def lasting(self) -> "Database":
        """The same, safe from all later writes."""
        facts = {name: table.lasting() for name, table in self._stored.items()}
        return Database(self.program, facts, self.engines, self._memo, self._version)

    def _memo_after(self, changed: Collection[str]) -> Memo:
        kept = self._memo.predicates
        intact = all(self.program.uses(name).isdisjoint(changed) for name in kept)
        return self._memo if intact else Memo(kept)

    @property
    def favours_bulk(self) -> bool:
        """Whether asking for much at once is cheaper than asking for it bit by bit, just now.

        It is not if DuckDB would have to be loaded for that, or is busy.
        """
        return self.engines.choice == "duckdb" or self.engines.is_warm

    def is_empty(self, predicate: str) -> bool:
        """True if it certainly has no rows. Cheap, since nothing is evaluated."""
        return self.pruner.is_empty(predicate)

    def rows(self, predicate: str, *pattern: Any, limits: Limits = UNLIMITED) -> Collection[Row]:
        """The rows that match `pattern`, in which None, or a missing tail, matches anything."""
        bound = tuple(i for i, value in enumerate(pattern) if value is not None)
        key = tuple(value for value in pattern if value is not None)
        if predicate in self.facts:
            return self.facts[predicate].lookup(bound, key)
        return self.select(predicate, bound, [key], limits)

    def select(
        self,
        predicate: str,
        bound: Positions,
        keys: Collection[Row],
        limits: Limits = UNLIMITED,
        *,
        remember: bool = True,
    ) -> Collection[Row]:
        """The rows that have one of the distinct `keys` at the ascending positions `bound`.

        A caller that keeps them itself can say not to `remember` anything for later questions.
        """
        if predicate in self.facts:
            lookup = self.facts[predicate].lookup
            return [row for key in keys for row in lookup(bound, key)]
        if not keys or self.is_empty(predicate):
            return ()
        memo = self._memo if remember else self._memo.read_only()
        with suppress(MemoryError):  # raising afterwards lets go of what filled the memory
            return self._evaluate(predicate, bound, keys, limits, memo)
        raise out_of_memory()

    def _evaluate(
        self, predicate: str, bound: Positions, keys: Collection[Row], limits: Limits, memo: Memo
    ) -> Collection[Row]:
        steps = self._steps_for(predicate, bound, len(keys))
        budget = Budget(limits, steps)
        if steps:
            try:
                evaluation = Evaluation(self.program, self.facts, self.pruner, budget, memo)
                return [row for key in keys for row in evaluation.lookup(predicate, bound, key)]
            except TooBroad:
                del evaluation  # and with it the rows found so far
            finally:
                if steps < math.inf:
                    self.engines.steps_lost += max(steps - budget.steps - _STEPS_WHEN_WARM, 0)
        budget.steps = math.inf
        return self._select_in_bulk(predicate, bound, keys, budget)

    def _size(self, names: Iterable[str]) -> int:
        return sum(len(self.facts[name]) for name in names if name in self.facts)

    def _steps_for(self, predicate: str, bound: Positions, keys: int) -> float:
        if self.engines.choice != "auto":
            return 0 if self.engines.choice == "duckdb" else math.inf
        steps: float = _STEPS_WHEN_WARM
        if self.engines.is_warm:
            # A large policy has large closures, however few facts they come from.
            is_large = not bound and self._size(self.facts) >= _LARGE
        else:
            size = self._size(self.program.uses(predicate))
            is_large = not bound and size >= _LARGE
            cold = _STEPS_WHEN_COLD + _STEPS_PER_FACT * min(size, _LARGE)
            steps = max(cold - self.engines.steps_lost, steps)
        return 0 if is_large or keys * 50 > steps else steps

    def _select_in_bulk(
        self, predicate: str, bound: Positions, keys: Collection[Row], budget: Budget
    ) -> list[Row]:
        with self.engines.warehouse() as warehouse, warehouse.question(budget, self._version):
            from .duckdb_engine import Evaluation

            work = Evaluation(self.program, self.facts, self.pruner, budget, warehouse)
            return work.select(predicate, bound, keys)
