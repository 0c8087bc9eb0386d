"""Runs procedures on pyDatalog, one row at a time. The only module that imports it.

pyDatalog gets one clause at a time, built from objects, whose conditions are all resolvers.
That avoids its traps: no text is evaluated as Python, it never sees recursion (on which it can
hang or err), nothing enters its global or per-thread tables, and no predicate is undefined.
`pyDatalog.pyDatalog` must never be imported: it changes SQLAlchemy for the whole process.
"""

from collections.abc import Callable, Collection, Iterable, Mapping
from types import SimpleNamespace
from typing import Any

from pyDatalog import Logic, pyEngine

from .budget import Budget
from .planning import SEED, Join, Procedure, Step, is_local, latest, procedure, so_far
from .program import Program, Pruner
from .relation import Facts, Relation, picker
from .syntax import COMPARE, Atom, Comparison, Count, Positions, Row, Term, Var, variables

_STEPS_PER_CHECK = 256

Locals = Mapping[str, Relation]
Resolver = Callable[["Evaluation", Locals, Row], Collection[Row]]


class Memo:
    """Answers for the given predicates, kept from one question to the next."""

    _MOST_ROWS = 300_000

    def __init__(self, predicates: frozenset[str]) -> None:
        self.predicates = predicates
        self.answers: dict[tuple[str, Positions, Row], Any] = {}
        self._rows = 0

    def keep(self, key: tuple[str, Positions, Row], rows: Collection[Row]) -> None:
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
        self._program, self._facts, self._pruner = program, facts, pruner
        self._budget, self._memo = budget, memo
        self._answers: dict[tuple[str, Positions, Row], Any] = {}

    def lookup(self, predicate: str, bound: Positions, key: Row) -> Collection[Row]:
        if predicate in self._facts:
            return self._facts[predicate].lookup(bound, key)
        plan = procedure(self._program, predicate, self._answered_part(predicate, bound, key))
        if plan.bound == bound:
            return self._answer(predicate, plan, key)
        wider_key = tuple(key[bound.index(i)] for i in plan.bound)
        wider = self._answer(predicate, plan, wider_key)
        if not isinstance(wider, Relation):
            wider = Relation(len(self._program.types[predicate]), wider)
            self._remember((predicate, plan.bound, wider_key), wider)
        return wider.lookup(bound, key)

    def _answered_part(self, predicate: str, bound: Positions, key: Row) -> Positions:
        """The positions of a wider question that has been answered already, or else `bound`."""
        if bound and self._known((predicate, (), ())) is not None:
            return ()
        for position, value in zip(bound, key, strict=True) if len(bound) > 1 else ():
            if self._known((predicate, (position,), (value,))) is not None:
                return (position,)
        return bound

    def _known(self, question: tuple[str, Positions, Row]) -> Collection[Row] | None:
        found: Collection[Row] | None = self._answers.get(question)
        return self._memo.answers.get(question) if found is None else found

    def _remember(self, question: tuple[str, Positions, Row], rows: Collection[Row]) -> None:
        self._answers[question] = rows
        self._memo.keep(question, rows)

    def _answer(self, predicate: str, plan: Procedure, key: Row) -> Collection[Row]:
        question = (predicate, plan.bound, key)
        rows = self._known(question)
        if rows is None:
            local: dict[str, Any] = {SEED: _Seed(key)}
            if plan.loop:
                self._iterate(plan, local)
            if plan.loop and not plan.finish:
                rows = local.get(so_far(predicate), ())
            else:
                rows = set().union(*(self.join(j, local) for j in plan.finish or plan.start))
            self._remember(question, rows)
        return rows

    def _iterate(self, plan: Procedure, local: dict[str, Any]) -> None:
        heads = {join.head.predicate: len(join.head.terms) for join in plan.start + plan.loop}
        local.update({so_far(name): Relation(arity) for name, arity in heads.items()})
        joins = plan.start
        while True:
            found: dict[str, set[Row]] = {name: set() for name in heads}
            for join in joins:
                total = local[so_far(join.head.predicate)]
                found[join.head.predicate].update(
                    row for row in self.join(join, local) if row not in total
                )
            if not any(found.values()):
                return
            for name, rows in found.items():
                local[latest(name)] = Relation(heads[name], rows)
                for row in rows:
                    local[so_far(name)].add(row)
                self._budget.spend(0, len(local[so_far(name)]))
            joins = plan.loop

    def join(self, join: Join, local: Locals) -> list[Row]:
        if self._pruner.is_dead(join.rule):
            return []
        # The host application may use pyDatalog too; its state is put back untouched.
        outer = getattr(Logic.tl, "logic", None)
        Logic.tl.logic = scratch = SimpleNamespace(
            Pred_registry={},
            Subgoals={},
            Tasks=pyEngine.TaskList(),
            Recursive_Tasks=pyEngine.TaskDeque(),
            Recursive=False,
            evaluation=self,
            local=local,
            budget=self._budget,
        )
        try:
            join.compiled = clause = join.compiled or _clause(join)
            scratch.Goal = goal = pyEngine.Subgoal(clause.head)
            # The loop of pyEngine.Literal.ask, which as it stands cannot be limited or interrupted.
            task, arguments = goal.add_clause(clause)
            steps = 0
            while task is not None:
                task, arguments = task(*arguments)
                steps += 1
                if steps == _STEPS_PER_CHECK:
                    self._budget.spend(steps, len(goal.facts))
                    steps = 0
            self._budget.spend(steps, len(goal.facts))
            return [key[1:] for key in goal.facts]
        finally:
            if outer is None:
                del Logic.tl.logic
            else:
                Logic.tl.logic = outer


class _Seed:
    """A relation of one row, which is cheaper to make than a Relation."""

    def __init__(self, row: Row) -> None:
        self._row = row

    def lookup(self, positions: Positions, key: Row) -> Collection[Row]:
        return (self._row,) if tuple(self._row[i] for i in positions) == key else ()


def _term(term: Term) -> Any:
    return pyEngine.Var(term.name) if isinstance(term, Var) else pyEngine.Const(term)


def _clause(join: Join) -> Any:
    body = []
    for number, step in enumerate(join.steps):
        used = variables([step.literal])
        inputs = [var for var in used if var in step.known]
        outputs = [var for var in used if var not in step.known and var in step.live]
        condition = pyEngine.Literal(f"rbac step {number}", [_term(v) for v in inputs + outputs])
        condition.pred.prim = _primitive(len(inputs), _resolver(step, inputs, outputs))
        body.append(condition)
    return pyEngine.Clause(pyEngine.Literal("rbac goal", list(map(_term, join.head.terms))), body)


def _primitive(inputs: int, resolve: Resolver) -> Callable[[Any, Any], None]:
    literal_of, const = pyEngine.Literal, pyEngine.Const

    def answer(literal: Any, subgoal: Any) -> None:
        scratch, given = Logic.tl.logic, literal.terms[:inputs]
        rows = resolve(scratch.evaluation, scratch.local, tuple([term.id for term in given]))
        for row in rows:
            subgoal.fact(literal_of(literal.pred, [*given, *map(const, row)]))

    return answer


def _values(terms: Iterable[Term], inputs: list[Var]) -> Callable[[Row], Row]:
    """Reads `terms` off the values of `inputs`."""
    terms = list(terms)
    constants = tuple(term for term in terms if not isinstance(term, Var))
    slots: list[Term] = [*inputs, *constants]
    pick = picker([slots.index(term) for term in terms])
    return (lambda given: pick(given + constants)) if constants else pick


def _resolver(step: Step, inputs: list[Var], outputs: list[Var]) -> Resolver:
    literal = step.literal
    if isinstance(literal, Atom):
        return _atom_resolver(literal, step.bound, inputs, outputs)
    if isinstance(literal, Comparison):
        return _comparison_resolver(literal, step.bound, inputs, bool(outputs))
    assert step.inner is not None
    return _count_resolver(literal, step.inner, 0 in step.bound, inputs, bool(outputs))


def _atom_resolver(atom: Atom, bound: Positions, inputs: list[Var], outputs: list[Var]) -> Resolver:
    name, terms = atom.predicate, atom.terms
    key_of = _values((terms[i] for i in bound), inputs)
    project = picker([terms.index(var) for var in outputs])
    repeats = [(i, j) for i, t in enumerate(terms) if i not in bound and (j := terms.index(t)) < i]
    local_relation = is_local(name)

    def resolve(evaluation: Evaluation, local: Locals, given: Row) -> Collection[Row]:
        key = key_of(given)
        if local_relation:
            rows = local[name].lookup(bound, key)
        else:
            rows = evaluation.lookup(name, bound, key)
        if atom.negated:
            return () if rows else ((),)
        if not outputs and not repeats:
            return ((),) if rows else ()
        if len(rows) > _STEPS_PER_CHECK:
            Logic.tl.logic.budget.spend(len(rows))
        if repeats:
            rows = [row for row in rows if all(row[i] == row[j] for i, j in repeats)]
        return set(map(project, rows))

    return resolve


def _comparison_resolver(
    comparison: Comparison, bound: Positions, inputs: list[Var], wanted: bool
) -> Resolver:
    sides = (comparison.left, comparison.right)
    values = _values((sides[i] for i in bound), inputs)
    holds = COMPARE[comparison.operator]

    def resolve(evaluation: Evaluation, local: Locals, given: Row) -> Collection[Row]:
        if len(bound) == 2:
            return ((),) if holds(*values(given)) else ()
        return (values(given) if wanted else (),)

    return resolve


def _count_resolver(
    count: Count, inner: Join, compares: bool, inputs: list[Var], wanted: bool
) -> Resolver:
    outer = _values(count.outer, inputs)
    left = _values([count.left] if compares else [], inputs)
    holds = COMPARE[count.operator]

    def resolve(evaluation: Evaluation, local: Locals, given: Row) -> Collection[Row]:
        seeds: dict[str, Any] = {SEED: _Seed(outer(given))}
        number = len(evaluation.join(inner, seeds))
        if compares:
            return ((),) if holds(left(given)[0], number) else ()
        return ((number,) if wanted else (),)

    return resolve
