"""Runs procedures on pyDatalog, one row at a time. The only module that imports it.

pyDatalog gets one clause at a time, built from objects, whose conditions are all resolvers.
That avoids its traps: no text is evaluated as Python, it never sees recursion (on which it can
hang or err), nothing enters its global or per-thread tables, and no predicate is undefined.
`pyDatalog.pyDatalog` must never be imported: it changes SQLAlchemy for the whole process.

Each row that passes through pyDatalog costs several of its tasks. So leading conditions that have
one row only fill in the clause's variables, and the rows of the last go straight into the result.
"""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from operator import itemgetter
from types import SimpleNamespace
from typing import Any

from pyDatalog import Logic, pyEngine

from .budget import Budget
from .planning import SEED, Join, Procedure, Step, is_local, latest, procedure, so_far
from .program import Program, Pruner
from .relation import Facts, Relation, picker
from .syntax import COMPARE, Atom, Comparison, Count, Positions, Row, Term, Var, variables

_STEPS_PER_CHECK = 256
_ROWS_PER_STEP = 8  # handled together, they take about as long as one of pyDatalog's tasks

Question = tuple[str, Positions, Row]  # a predicate, and the arguments that are given
Locals = Mapping[str, "_Rows"]
Resolver = Callable[["Evaluation", Locals, Row], Collection[Row]]
Primitive = Callable[[Any, Any], None]  # pyDatalog calls it with a literal and its subgoal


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
            local: dict[str, Any] = {SEED: _Rows((key,))}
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
        local.update({so_far(name): _Rows(total) for name, total in totals.items()})
        names = [(name, latest(name), local[so_far(name)], total) for name, total in totals.items()]
        found, joins = {name: set[Row]() for name in totals}, plan.start
        while joins:
            for join in joins:
                found[join.head.predicate].update(self.join(join, local))
            joins = []
            for name, latest_name, collected, total in names:
                new = found[name] - total
                found[name].clear()
                local[latest_name] = _Rows(new)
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
        clause = join.compiled = join.compiled or _Clause(join)
        return clause.rows(self, local)


def _union(parts: list[Collection[Row]]) -> tuple[Row, ...]:
    """The largest part itself if it has all the rows, so that equal answers share their memory."""
    largest = max(parts, key=len, default=())
    others = [part for part in parts if part and part is not largest]
    rows = set(largest).union(*others) if others else largest
    return tuple(rows if len(rows) > len(largest) else largest)


class _Rows:
    """A relation local to one procedure. Most are only read through, and never need an index."""

    __slots__ = ("_indexed", "_rows")

    def __init__(self, rows: Any) -> None:
        self._rows = rows
        self._indexed: Relation | None = None

    def extend(self, rows: set[Row]) -> None:
        self._rows |= rows
        if self._indexed is not None:
            self._indexed.extend(rows)

    def lookup(self, positions: Positions, key: Row) -> Collection[Row]:
        rows: Collection[Row] = self._rows
        if not (positions and rows):
            return rows
        if len(rows) == 1:
            (row,) = rows
            return rows if tuple([row[i] for i in positions]) == key else ()
        if self._indexed is None:
            self._indexed = Relation(len(next(iter(rows))), rows, positions)
        return self._indexed.lookup(positions, key)


class _Run:
    """One run of a clause. To pyDatalog it is the thread's `logic`, whence the capitals."""

    Recursive = False
    Goal: Any

    def __init__(self, evaluation: Evaluation, local: Locals, first: Collection[Row]) -> None:
        self.Subgoals: dict[Any, Any] = {}
        self.Tasks, self.Recursive_Tasks = pyEngine.TaskList(), ()
        self.evaluation, self.local, self.first = evaluation, local, first
        self.found: set[Row] = set()


class _Clause:
    """A join, ready to run."""

    def __init__(self, join: Join) -> None:
        self._steps, self._head = join.steps, join.head.terms
        self._leading: list[Resolver] = []
        self._known: list[Var] = []
        for number, step in enumerate(self._steps[: -1 if _ends_in_rows(self._steps) else None]):
            self._leading.append(_resolver(self._steps[number:], list(self._known)))
            self._known += _outputs(step)
        if _ends_in_rows(self._steps):
            self._last = _head_resolver(self._steps[-1], self._known, self._head)
        else:
            head_of = _values(self._head, self._known)
            self._last = lambda evaluation, local, given: (head_of(given),)
        self._names = [pyEngine.Var(var.name).id for var in self._known]
        self._rests: dict[int, Any] = {}  # for pyDatalog: the clause from each condition on

    def rows(self, evaluation: Evaluation, local: Locals) -> Collection[Row]:
        given: Row = ()
        for number, resolve in enumerate(self._leading):
            rows = resolve(evaluation, local, given)
            if not rows:
                return ()
            if len(rows) > 1:
                return _solve(self._rest(number, given), _Run(evaluation, local, rows))
            (row,) = rows
            given += row
        rows = self._last(evaluation, local, given)
        evaluation.budget.spend(1, len(rows))
        return rows

    def _rest(self, number: int, given: Row) -> Any:
        if number not in self._rests:
            self._rests[number] = _clause(self._head, self._steps[number:])
        values = zip(self._names, map(pyEngine.Const, given), strict=False)
        return self._rests[number].subst(dict(values))


def _solve(clause: Any, run: _Run) -> set[Row]:
    # The host application may use pyDatalog too; its state is put back untouched.
    outer, budget = getattr(Logic.tl, "logic", None), run.evaluation.budget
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


def _outputs(step: Step) -> list[Var]:
    return [var for var in variables([step.literal]) if var not in step.known and var in step.live]


def _inputs(step: Step, also: Iterable[Term] = ()) -> list[Var]:
    return [var for var in variables([step.literal, Atom("", tuple(also))]) if var in step.known]


def _ends_in_rows(steps: list[Step]) -> bool:
    """Otherwise it ends in a test or a count, which is better left to pyDatalog: it tables them."""
    return bool(steps and isinstance(steps[-1].literal, Atom) and _outputs(steps[-1]))


def _clause(head: Sequence[Term], steps: list[Step]) -> Any:
    """The rows of the first step come with the run."""
    conditions: list[tuple[list[Var], Primitive]] = [(_outputs(steps[0]), _first_rows)]
    for number, step in enumerate(steps[1:], 1):
        if step is steps[-1] and _ends_in_rows(steps):
            inputs = _inputs(step, head)
            conditions.append((inputs, _collector(_head_resolver(step, inputs, head))))
            head = ()
        else:
            inputs = _inputs(step)
            resolve = _resolver(steps[number:], inputs)
            conditions.append((inputs + _outputs(step), _primitive(len(inputs), resolve)))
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
        Logic.tl.logic.evaluation.budget.spend(len(rows))
    for row in rows:
        subgoal.fact(literal_of(pred, [*given, *map(const, row)]))


def _first_rows(literal: Any, subgoal: Any) -> None:
    _tell(subgoal, [], Logic.tl.logic.first)


def _primitive(inputs: int, resolve: Resolver) -> Primitive:
    def answer(literal: Any, subgoal: Any) -> None:
        run = Logic.tl.logic
        if rows := resolve(run.evaluation, run.local, literal.get_tag()[1 : inputs + 1]):
            _tell(subgoal, literal.terms[:inputs], rows)

    return answer


def _collector(resolve: Resolver) -> Primitive:
    """For a last condition. Nothing is left to join its rows with, so they go into the result."""

    def answer(literal: Any, subgoal: Any) -> None:
        run = Logic.tl.logic
        rows = resolve(run.evaluation, run.local, literal.get_tag()[1:])
        run.found.update(rows)
        if len(rows) > _STEPS_PER_CHECK:
            run.evaluation.budget.spend(len(rows) // _ROWS_PER_STEP, len(run.found))

    return answer


def _values(terms: Iterable[Term], inputs: list[Var]) -> Callable[[Row], Row]:
    """Reads `terms` off the values of `inputs`."""
    terms = list(terms)
    constants = tuple(term for term in terms if not isinstance(term, Var))
    slots: list[Term] = [*inputs, *constants]
    pick = picker([slots.index(term) for term in terms])
    return (lambda given: pick(given + constants)) if constants else pick


def _resolver(steps: list[Step], inputs: list[Var]) -> Resolver:
    """For the first of `steps`: from the values of `inputs` to those of its outputs."""
    step = steps[0]
    literal, outputs = step.literal, _outputs(step)
    if isinstance(literal, Atom):
        resolve = _atom_resolver(literal, step.bound, inputs, outputs)
        return _without_dead_ends(resolve, outputs, steps[1]) if steps[1:] else resolve
    if isinstance(literal, Comparison):
        return _comparison_resolver(literal, step.bound, inputs, bool(outputs))
    assert step.inner is not None
    return _count_resolver(literal, step.inner, 0 in step.bound, inputs, bool(outputs))


def _matcher(atom: Atom, bound: Positions, inputs: list[Var]) -> Resolver:
    """Gives the whole rows that an atom matches."""
    name, terms = atom.predicate, atom.terms
    key_of = _values((terms[i] for i in bound), inputs)
    repeats = [(i, j) for i, t in enumerate(terms) if i not in bound and (j := terms.index(t)) < i]
    local_relation = is_local(name)

    def match(evaluation: Evaluation, local: Locals, given: Row) -> Collection[Row]:
        if local_relation:
            rows = local[name].lookup(bound, key_of(given))
        else:
            rows = evaluation.lookup(name, bound, key_of(given))
        if repeats:
            evaluation.budget.spend(len(rows))
            return [row for row in rows if all(row[i] == row[j] for i, j in repeats)]
        return rows

    return match


def _atom_resolver(atom: Atom, bound: Positions, inputs: list[Var], outputs: list[Var]) -> Resolver:
    match, negated = _matcher(atom, bound, inputs), atom.negated
    if tuple(outputs) == atom.terms and outputs:
        return match
    project = picker([atom.terms.index(var) for var in outputs])

    def test(evaluation: Evaluation, local: Locals, given: Row) -> Collection[Row]:
        return () if bool(match(evaluation, local, given)) == negated else ((),)

    def resolve(evaluation: Evaluation, local: Locals, given: Row) -> Collection[Row]:
        rows = match(evaluation, local, given)
        if len(rows) > _ROWS_PER_STEP:
            evaluation.budget.spend(len(rows) // _ROWS_PER_STEP)
        return set(map(project, rows))

    return resolve if outputs else test


def _without_dead_ends(resolve: Resolver, outputs: list[Var], following: Step) -> Resolver:
    """Leaves out the rows for which the index of the following condition has no entry."""
    atom, bound = following.literal, following.bound
    if not isinstance(atom, Atom) or atom.negated or not 0 < len(bound) < len(atom.terms):
        return resolve
    places: dict[Term, int] = {var: i for i, var in enumerate(outputs)}
    if any(atom.terms[i] not in places for i in bound):
        return resolve
    key_of = itemgetter(*(places[atom.terms[i]] for i in bound))

    def sift(evaluation: Evaluation, local: Locals, given: Row) -> Collection[Row]:
        rows = resolve(evaluation, local, given)
        if len(rows) > 1 and isinstance(table := evaluation.facts.get(atom.predicate), Relation):
            keys = table.buckets(*bound)
            return [row for row in rows if key_of(row) in keys]
        return rows

    return sift


def _head_resolver(step: Step, inputs: list[Var], head: Sequence[Term]) -> Resolver:
    """Gives the rows of the head, for a last condition."""
    atom = step.literal
    assert isinstance(atom, Atom)
    match = _matcher(atom, step.bound, inputs)
    if atom.terms == tuple(head):
        return match
    constants = tuple(term for term in head if not isinstance(term, Var))
    slots: list[Term] = [*inputs, *constants, *atom.terms]
    pick = picker([slots.index(term) for term in head])

    def resolve(evaluation: Evaluation, local: Locals, given: Row) -> Collection[Row]:
        rows = match(evaluation, local, given)
        if len(rows) > _ROWS_PER_STEP:
            evaluation.budget.spend(len(rows) // _ROWS_PER_STEP)
        if len(rows) == 1:
            return [pick(given + constants + row) for row in rows]
        return set(map(pick, map((given + constants).__add__, rows)))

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
        number = len(evaluation.join(inner, {SEED: _Rows((outer(given),))}))
        if compares:
            return ((),) if holds(left(given)[0], number) else ()
        return ((number,) if wanted else (),)

    return resolve
