"""Runs one join on pyDatalog. The only module that imports it.

pyDatalog gets one clause at a time, built from objects, whose conditions are all resolvers.
That avoids its traps: no text is evaluated as Python, it never sees recursion (on which it can
hang or err), nothing enters its global or per-thread tables, and no predicate is undefined.
`pyDatalog.pyDatalog` must never be imported: it changes SQLAlchemy for the whole process.

Each row that passes through pyDatalog costs several of its tasks. So leading conditions that have
one row only fill in the clause's variables, and the rows of the last go straight into the result.
"""

from collections.abc import Callable, Collection, Iterable, Sequence
from types import SimpleNamespace
from typing import Any

from pyDatalog import Logic, pyEngine

from .planning import Join, Step
from .resolvers import (
    ROWS_PER_STEP,
    Locals,
    Resolver,
    Work,
    head_resolver,
    inputs_of,
    outputs_of,
    reader,
    resolver,
)
from .syntax import Atom, Row, Term, Var

_STEPS_PER_CHECK = 256

Primitive = Callable[[Any, Any], None]  # pyDatalog calls it with a literal and its subgoal


class _Run:
    """One run of a clause. To pyDatalog it is the thread's `logic`, whence the capitals."""

    Recursive = False
    Goal: Any

    def __init__(self, work: Work, local: Locals, first: Collection[Row]) -> None:
        self.Subgoals: dict[Any, Any] = {}
        self.Tasks, self.Recursive_Tasks = pyEngine.TaskList(), ()
        self.work, self.local, self.first = work, local, first
        self.found: set[Row] = set()


class Clause:
    """A join, ready to run."""

    def __init__(self, join: Join) -> None:
        self._steps, self._head = join.steps, join.head.terms
        self._leading: list[Resolver] = []
        self._known: list[Var] = []
        for number, step in enumerate(self._steps[: -1 if _ends_in_rows(self._steps) else None]):
            self._leading.append(resolver(self._steps[number:], list(self._known)))
            self._known += outputs_of(step)
        if _ends_in_rows(self._steps):
            self._last = head_resolver(self._steps[-1], self._known, self._head)
        else:
            head_of = reader(self._head, self._known)
            self._last = lambda work, local, given: (head_of(given),)
        self._names = [pyEngine.Var(var.name).id for var in self._known]
        self._rests: dict[int, Any] = {}  # for pyDatalog: the clause from each condition on

    def rows(self, work: Work, local: Locals) -> Collection[Row]:
        given: Row = ()
        for number, resolve in enumerate(self._leading):
            rows = resolve(work, local, given)
            if not rows:
                return ()
            if len(rows) > 1:
                return _solve(self._rest(number, given), _Run(work, local, rows))
            (row,) = rows
            given += row
        rows = self._last(work, local, given)
        work.budget.spend(1, len(rows))
        return rows

    def _rest(self, number: int, given: Row) -> Any:
        if number not in self._rests:
            self._rests[number] = _clause(self._head, self._steps[number:])
        values = zip(self._names, map(pyEngine.Const, given), strict=False)
        return self._rests[number].subst(dict(values))


def _solve(clause: Any, run: _Run) -> set[Row]:
    # The host application may use pyDatalog too; its state is put back untouched.
    outer, budget = getattr(Logic.tl, "logic", None), run.work.budget
    try:
        Logic.tl.logic = run
        run.Goal = goal = pyEngine.Subgoal(clause.head)
        # The loop of pyEngine.Literal.ask, which as it stands cannot be limited or interrupted.
        task, arguments = goal.add_clause(clause)
        steps = 0
        while task is not None:
            task, arguments = task(*arguments)
            steps += 1
            if steps == _STEPS_PER_CHECK:
                budget.spend(steps, len(run.found) + len(goal.facts))
                steps = 0
        if goal.facts:
            run.found.update([key[1:] for key in goal.facts])
        budget.spend(steps, len(run.found))
        return run.found
    finally:
        _put_back(outer)
        # The collector cannot see into pyDatalog's lists, so tasks left there would stay for good.
        while run.Tasks:
            _, (subgoal, *_) = run.Tasks.pop()
            subgoal.tasks = None


def _put_back(logic: Any) -> None:
    if logic is None:
        vars(Logic.tl).pop("logic", None)
    else:
        Logic.tl.logic = logic


def _ends_in_rows(steps: list[Step]) -> bool:
    """Otherwise it ends in a test or a count, which is better left to pyDatalog: it tables them."""
    return bool(steps and isinstance(steps[-1].literal, Atom) and outputs_of(steps[-1]))


def _clause(head: Sequence[Term], steps: list[Step]) -> Any:
    """The rows of the first step come with the run."""
    conditions: list[tuple[list[Var], Primitive]] = [(outputs_of(steps[0]), _first_rows)]
    for number, step in enumerate(steps[1:], 1):
        if step is steps[-1] and _ends_in_rows(steps):
            inputs = inputs_of(step, head)
            conditions.append((inputs, _collector(head_resolver(step, inputs, head))))
            head = ()
        else:
            inputs = inputs_of(step)
            resolve = resolver(steps[number:], inputs)
            conditions.append((inputs + outputs_of(step), _primitive(len(inputs), resolve)))
    outer = getattr(Logic.tl, "logic", None)
    try:
        Logic.tl.logic = SimpleNamespace(Pred_registry={})
        body = []
        for number, (terms, primitive) in enumerate(conditions):
            body.append(_literal(f"rbac step {number}", terms))
            body[-1].pred.prim = primitive
        return pyEngine.Clause(_literal("rbac goal", head), body)
    finally:
        _put_back(outer)


def _literal(name: str, terms: Iterable[Term]) -> Any:
    made = [pyEngine.Var(t.name) if isinstance(t, Var) else pyEngine.Const(t) for t in terms]
    return pyEngine.Literal(name, made)


def _tell(subgoal: Any, given: list[Any], rows: Collection[Row]) -> None:
    literal_of, const, pred = pyEngine.Literal, pyEngine.Const, subgoal.literal.pred
    if len(rows) > _STEPS_PER_CHECK:
        Logic.tl.logic.work.budget.spend(len(rows))
    for row in rows:
        subgoal.fact(literal_of(pred, [*given, *map(const, row)]))


def _first_rows(literal: Any, subgoal: Any) -> None:
    _tell(subgoal, [], Logic.tl.logic.first)


def _primitive(inputs: int, resolve: Resolver) -> Primitive:
    def answer(literal: Any, subgoal: Any) -> None:
        run = Logic.tl.logic
        if rows := resolve(run.work, run.local, literal.get_tag()[1 : inputs + 1]):
            _tell(subgoal, literal.terms[:inputs], rows)

    return answer


def _collector(resolve: Resolver) -> Primitive:
    """For a last condition. Nothing is left to join its rows with, so they go into the result."""

    def answer(literal: Any, subgoal: Any) -> None:
        run = Logic.tl.logic
        rows = resolve(run.work, run.local, literal.get_tag()[1:])
        run.found.update(rows)
        if len(rows) > _STEPS_PER_CHECK:
            run.work.budget.spend(len(rows) // ROWS_PER_STEP, len(run.found))

    return answer
