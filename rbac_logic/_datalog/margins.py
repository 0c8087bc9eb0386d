"""How far past their limits the counts are on which some rows rest."""

from collections import defaultdict
from collections.abc import Collection, Hashable, Iterator, Sequence
from typing import NamedTuple

from .bindings import Bindings, seeded, with_named_counts
from .database import Database
from .ordering import order
from .program import Program
from .syntax import (
    COMPARE,
    NUMBER,
    Atom,
    Comparison,
    Count,
    Literal,
    Positions,
    Row,
    Rule,
    Term,
    Var,
    variables,
)

# For each number in each instance of a rule, its distance past each limit that it is compared with.
Margins = dict[Hashable, tuple[int, ...]]


def has_counts(program: Program, predicate: str) -> bool:
    rules = program.rules_for([predicate])
    return any(isinstance(literal, Count) for rule in rules for literal in rule.body)


def has_grown(before: Margins, after: Margins) -> bool:
    """A number that leaves one limit behind as it nears another has not got worse."""
    for number in before.keys() & after.keys():
        moves = [now - then for then, now in zip(before[number], after[number], strict=True)]
        if max(moves) > 0 and min(moves) >= 0:
            return True
    return False


def margins(
    database: Database, predicate: str, bound: Positions, keys: Collection[Row]
) -> dict[Row, Margins]:
    """For the rows with each of the keys at `bound`."""
    return _Measurer(database).measure(predicate, bound, keys)


class _Measurer(NamedTuple):
    database: Database
    negated: bool = False  # under `not`, a number is past its limit when the comparison fails
    within: frozenset[str] = frozenset()  # the recursion that is being measured

    def measure(
        self, predicate: str, bound: Positions, keys: Collection[Row]
    ) -> dict[Row, Margins]:
        result: dict[Row, Margins] = defaultdict(dict)
        for number, rule in enumerate(self.database.program.definitions[predicate].rules):
            given = [rule.head.terms[i] for i in bound]
            for key, place, distances in self._of_rule(rule, number, given, keys):
                result[key][place] = max(distances, result[key].get(place, ()))
        return result

    def _of_rule(
        self, rule: Rule, number: int, given: list[Term], keys: Collection[Row]
    ) -> Iterator[tuple[Row, Hashable, tuple[int, ...]]]:
        seeds, body = seeded(given, keys), with_named_counts(rule)
        numbers, calls = self._numbers(body), self._calls(rule)
        comparisons = [
            each
            for each in body
            if isinstance(each, Comparison) and not numbers.isdisjoint(variables([each]))
        ]
        rest = _without([*comparisons, *calls] if self.negated else comparisons, body, seeds)
        limits = [each for each in comparisons if each not in rest]
        names = [var for var in variables(rest) if var not in numbers and not var.anonymous]
        wanted = [*seeds.variables, *names, *variables([*limits, *calls])]
        found = seeds.satisfying(rest if self.negated else body, self.database.select, wanted)
        key_of, case_of = found.reader(given), found.reader(names)
        for var in numbers.intersection(variables(limits)):
            own = [limit for limit in limits if var in variables([limit])]
            for row in found.rows:
                place = rule.head.predicate, number, self.negated, case_of(row), var
                yield key_of(row), place, tuple(_distance(x, found, row, self.negated) for x in own)
        for call in calls:
            for row, inner in self._of_call(call, found, numbers):
                yield from ((key_of(row), *entry) for entry in inner.items())

    def _of_call(
        self, call: Atom, found: Bindings, numbers: set[Var]
    ) -> Iterator[tuple[Row, Margins]]:
        # A recursion is not followed step by step: all its counts are taken to matter.
        cycle = self.database.program.definitions[call.predicate].cycle
        known = () if cycle else found.known_positions(call.terms)
        # Not by its numbers, which are what may have moved.
        bound = tuple(i for i in known if call.terms[i] not in numbers)
        key_of = found.reader(call.terms[i] for i in bound)
        measurer = _Measurer(self.database, self.negated != call.negated, cycle)
        inner = measurer.measure(call.predicate, bound, set(map(key_of, found.rows)))
        return ((row, inner[key_of(row)]) for row in found.rows)

    def _calls(self, rule: Rule) -> list[Atom]:
        return [
            each
            for each in rule.body
            if isinstance(each, Atom)
            and each.predicate not in self.within
            and has_counts(self.database.program, each.predicate)
        ]

    def _numbers(self, body: Sequence[Literal]) -> set[Var]:
        terms = [each.left for each in body if isinstance(each, Count)]
        for each in body:
            if isinstance(each, Atom):
                types = self.database.program.types[each.predicate]
                terms += (t for t, kind in zip(each.terms, types, strict=True) if kind == NUMBER)
        numbers = {term for term in terms if isinstance(term, Var)}
        linked = [variables([each]) for each in body if isinstance(each, Comparison)]
        for _ in linked:
            numbers.update(*(pair for pair in linked if not numbers.isdisjoint(pair)))
        return numbers


def _without(tests: Sequence[Literal], body: list[Literal], seeds: Bindings) -> list[Literal]:
    """The body less each of `tests`, unless it is what gives a variable its value."""
    for test in reversed(tests):
        rest = [each for each in body if each is not test]
        ordered, stuck = order(rest, seeds.variables)
        is_atom = isinstance(test, Atom)
        needed = {var for var in variables([test]) if not (is_atom and var.anonymous)}
        if not stuck and needed <= {*seeds.variables, *variables(ordered)}:
            body = rest
    return body


def _distance(limit: Comparison, found: Bindings, row: Row, negated: bool) -> int:
    left, right = found.reader([limit.left, limit.right])(row)
    is_past = COMPARE[limit.operator](left, right) != negated
    return abs(left - right) + 1 if is_past else 0
