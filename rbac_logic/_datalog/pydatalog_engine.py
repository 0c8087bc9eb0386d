"""Runs procedures on pyDatalog, one join at a time, and keeps their answers."""

from collections.abc import Collection
from typing import Any

from .budget import Budget
from .planning import SEED, Join, Procedure, latest, procedure, so_far
from .program import Program, Pruner
from .pydatalog_clauses import Clause
from .relation import Facts, Relation
from .resolvers import LocalRows, Locals
from .syntax import Positions, Row

Question = tuple[str, Positions, Row]  # a predicate, and the arguments that are given


class Memo:
    """Answers for the given predicates, kept from one question to the next."""

    _MOST_ROWS = 300_000

    def __init__(self, predicates: frozenset[str]) -> None:
        self.predicates = predicates
        self.answers: dict[Question, Any] = {}
        self._rows = 0

    def read_only(self) -> "Memo":
        other = Memo(frozenset())
        other.answers = self.answers
        return other

    def keep(self, key: Question, rows: Collection[Row]) -> None:
        # Empty answers are left out, so that unknown names take no room.
        if rows and key[0] in self.predicates:
            if self._rows > self._MOST_ROWS:
                self.answers.clear()
                self._rows = 0
            self.answers[key] = rows
            self._rows += len(rows)


class Evaluation:
    """The work of one question."""

    def __init__(
        self, program: Program, facts: Facts, pruner: Pruner, budget: Budget, memo: Memo
    ) -> None:
        self._program, self.facts, self._pruner = program, facts, pruner
        self.budget, self._memo = budget, memo
        self._dead: dict[Join, bool] = {}
        self._answers: dict[Question, Any] = {}

    def lookup(self, predicate: str, bound: Positions, key: Row) -> Collection[Row]:
        if predicate in self.facts:
            return self.facts[predicate].lookup(bound, key)
        wider = self._wider_answer(predicate, bound, key)
        if wider is None:
            plan = procedure(self._program, predicate, bound)
            if plan.bound == bound:
                return self._answer(predicate, plan, key)
            wider_key = tuple(key[bound.index(i)] for i in plan.bound)
            wider = (predicate, plan.bound, wider_key), self._answer(predicate, plan, wider_key)
        question, rows = wider
        if not isinstance(rows, Relation):
            rows = Relation(len(self._program.types[predicate]), rows, bound)
            self._remember(question, rows)
        return rows.lookup(bound, key)

    def _wider_answer(
        self, predicate: str, bound: Positions, key: Row
    ) -> tuple[Question, Collection[Row]] | None:
        """To a question with fewer given arguments, if one has been answered already."""
        if bound and (rows := self._known((predicate, (), ()))) is not None:
            return (predicate, (), ()), rows
        for position, value in zip(bound, key, strict=True) if len(bound) > 1 else ():
            question = predicate, (position,), (value,)
            if (rows := self._known(question)) is not None:
                return question, rows
        return None

    def _known(self, question: Question) -> Collection[Row] | None:
        found: Collection[Row] | None = self._answers.get(question)
        return self._memo.answers.get(question) if found is None else found

    def _remember(self, question: Question, rows: Collection[Row]) -> None:
        self._answers[question] = rows
        self._memo.keep(question, rows)

    def _answer(self, predicate: str, plan: Procedure, key: Row) -> Collection[Row]:
        question = (predicate, plan.bound, key)
        rows = self._known(question)
        if rows is None:
            local: dict[str, Any] = {SEED: LocalRows((key,))}
            if plan.loop:
                self._iterate(plan, local)
            if plan.loop and not plan.finish:
                rows = tuple(local[so_far(predicate)].lookup((), ()))
            else:
                rows = _union([self.join(join, local) for join in plan.finish or plan.start])
            self._remember(question, rows)
        return rows

    def _iterate(self, plan: Procedure, local: dict[str, Any]) -> None:
        totals: dict[str, set[Row]] = {j.head.predicate: set() for j in plan.start + plan.loop}
        local.update({so_far(name): LocalRows(total) for name, total in totals.items()})
        names = [(name, latest(name), local[so_far(name)], total) for name, total in totals.items()]
        found, joins = {name: set[Row]() for name in totals}, plan.start
        while joins:
            for join in joins:
                found[join.head.predicate].update(self.join(join, local))
            joins = []
            for name, latest_name, collected, total in names:
                new = found[name] - total
                found[name].clear()
                local[latest_name] = LocalRows(new)
                if new:
                    collected.extend(new)
                    self.budget.spend(2, len(total))
                    joins = plan.loop

    def join(self, join: Join, local: Locals) -> Collection[Row]:
        """Its rows, each once."""
        is_dead = self._dead.get(join)
        if is_dead is None:
            is_dead = self._dead[join] = self._pruner.is_dead(join.rule)
        if is_dead:
            return ()
        clause = join.compiled = join.compiled or Clause(join)
        return clause.rows(self, local)


def _union(parts: list[Collection[Row]]) -> tuple[Row, ...]:
    """The largest part itself if it has all the rows, so that equal answers share their memory."""
    largest = max(parts, key=len, default=())
    others = [part for part in parts if part and part is not largest]
    rows = set(largest).union(*others) if others else largest
    return tuple(rows if len(rows) > len(largest) else largest)
