"""The conditions of a clause as functions, from the values known so far to the rows that fit."""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from operator import itemgetter
from typing import Any, Protocol

from .budget import Budget
from .planning import SEED, Join, Step, is_local
from .relation import Facts, Relation, picker
from .syntax import COMPARE, Atom, Comparison, Count, Positions, Row, Term, Var, variables

ROWS_PER_STEP = 8  # handled together, they take about as long as one of pyDatalog's tasks

Locals = Mapping[str, "LocalRows"]
Resolver = Callable[["Work", Locals, Row], Collection[Row]]


class Work(Protocol):
    """The evaluation of one question."""

    facts: Facts
    budget: Budget

    def lookup(self, predicate: str, bound: Positions, key: Row) -> Collection[Row]: ...

    def join(self, join: Join, local: Locals) -> Collection[Row]: ...


class LocalRows:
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


def outputs_of(step: Step) -> list[Var]:
    return [var for var in variables([step.literal]) if var not in step.known and var in step.live]


def inputs_of(step: Step, also: Iterable[Term] = ()) -> list[Var]:
    return [var for var in variables([step.literal, Atom("", tuple(also))]) if var in step.known]


def reader(terms: Iterable[Term], inputs: list[Var]) -> Callable[[Row], Row]:
    """Reads `terms` off the values of `inputs`."""
    terms = list(terms)
    constants = tuple(term for term in terms if not isinstance(term, Var))
    slots: list[Term] = [*inputs, *constants]
    pick = picker([slots.index(term) for term in terms])
    return (lambda given: pick(given + constants)) if constants else pick


def resolver(steps: list[Step], inputs: list[Var]) -> Resolver:
    """For the first of `steps`: from the values of `inputs` to those of its outputs."""
    step = steps[0]
    literal, outputs = step.literal, outputs_of(step)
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
    key_of = reader((terms[i] for i in bound), inputs)
    repeats = [(i, j) for i, t in enumerate(terms) if i not in bound and (j := terms.index(t)) < i]
    local_relation = is_local(name)

    def match(work: Work, local: Locals, given: Row) -> Collection[Row]:
        if local_relation:
            rows = local[name].lookup(bound, key_of(given))
        else:
            rows = work.lookup(name, bound, key_of(given))
        if repeats:
            work.budget.spend(len(rows))
            return [row for row in rows if all(row[i] == row[j] for i, j in repeats)]
        return rows

    return match


def _atom_resolver(atom: Atom, bound: Positions, inputs: list[Var], outputs: list[Var]) -> Resolver:
    match, negated = _matcher(atom, bound, inputs), atom.negated
    if tuple(outputs) == atom.terms and outputs:
        return match
    project = picker([atom.terms.index(var) for var in outputs])

    def test(work: Work, local: Locals, given: Row) -> Collection[Row]:
        return () if bool(match(work, local, given)) == negated else ((),)

    def resolve(work: Work, local: Locals, given: Row) -> Collection[Row]:
        rows = match(work, local, given)
        if len(rows) > ROWS_PER_STEP:
            work.budget.spend(len(rows) // ROWS_PER_STEP)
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

    def sift(work: Work, local: Locals, given: Row) -> Collection[Row]:
        rows = resolve(work, local, given)
        if len(rows) > 1 and isinstance(table := work.facts.get(atom.predicate), Relation):
            keys = table.buckets(*bound)
            return [row for row in rows if key_of(row) in keys]
        return rows

    return sift


def head_resolver(step: Step, inputs: list[Var], head: Sequence[Term]) -> Resolver:
    """Gives the rows of the head, for a last condition."""
    atom = step.literal
    assert isinstance(atom, Atom)
    match = _matcher(atom, step.bound, inputs)
    if atom.terms == tuple(head):
        return match
    constants = tuple(term for term in head if not isinstance(term, Var))
    slots: list[Term] = [*inputs, *constants, *atom.terms]
    pick = picker([slots.index(term) for term in head])

    def resolve(work: Work, local: Locals, given: Row) -> Collection[Row]:
        rows = match(work, local, given)
        if len(rows) > ROWS_PER_STEP:
            work.budget.spend(len(rows) // ROWS_PER_STEP)
        if len(rows) == 1:
            return [pick(given + constants + row) for row in rows]
        return set(map(pick, map((given + constants).__add__, rows)))

    return resolve


def _comparison_resolver(
    comparison: Comparison, bound: Positions, inputs: list[Var], wanted: bool
) -> Resolver:
    sides = (comparison.left, comparison.right)
    values = reader((sides[i] for i in bound), inputs)
    holds = COMPARE[comparison.operator]

    def resolve(work: Work, local: Locals, given: Row) -> Collection[Row]:
        if len(bound) == 2:
            return ((),) if holds(*values(given)) else ()
        return (values(given) if wanted else (),)

    return resolve


def _count_resolver(
    count: Count, inner: Join, compares: bool, inputs: list[Var], wanted: bool
) -> Resolver:
    outer = reader(count.outer, inputs)
    left = reader([count.left] if compares else [], inputs)
    holds = COMPARE[count.operator]

    def resolve(work: Work, local: Locals, given: Row) -> Collection[Row]:
        number = len(work.join(inner, {SEED: LocalRows((outer(given),))}))
        if compares:
            return ((),) if holds(left(given)[0], number) else ()
        return ((number,) if wanted else (),)

    return resolve
