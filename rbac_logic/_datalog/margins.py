"""How far past their limits the counts are on which some rows rest."""

from collections import defaultdict
from collections.abc import Collection, Hashable, Sequence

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
        if max(moves) > 0 <= min(moves):
            return True
    return False


def margins(
    database: Database, predicate: str, bound: Positions, keys: Collection[Row]
) -> dict[Row, Margins]:
    """For the rows with each of the keys at `bound`."""
    return _Measurer(database).measure(predicate, bound, keys, negated=False)


class _Measurer:
    def __init__(self, database: Database) -> None:
        self._database, self._program = database, database.program

    def measure(
        self,
        predicate: str,
        bound: Positions,
        keys: Collection[Row],
        *,
        negated: bool,
        whole: bool = False,
    ) -> dict[Row, Margins]:
        """Under `not`, a number is past its limit when the comparison fails.

        A recursion is not followed step by step: all its counts are taken to matter, as one
        `whole`.
        """
        result: dict[Row, Margins] = defaultdict(dict)
        for number, rule in enumerate(self._program.definitions[predicate].rules):
            given = [rule.head.terms[i] for i in bound]
            seeds, body = seeded(given, keys), with_named_counts(rule)
            numbers, calls = self._numbers(body), self._calls(rule, whole)
            comparisons = [
                each
                for each in body
                if isinstance(each, Comparison) and not numbers.isdisjoint(variables([each]))
            ]
            rest = _without([*comparisons, *calls] if negated else comparisons, body, seeds)
            limits = [each for each in comparisons if each not in rest]
            names = [v for v in variables(rest) if v not in numbers and not v.anonymous]
            wanted = [*seeds.variables, *names, *variables([*limits, *calls])]
            found = seeds.satisfying(rest if negated else body, self._database.select, wanted)
            key_of, case_of = found.reader(given), found.reader(names)
            for var in numbers.intersection(variables(limits)):
                own = [limit for limit in limits if var in variables([limit])]
                for row in found.rows:
                    place = predicate, number, negated, case_of(row), var
                    distances = tuple(_distance(limit, found, row, negated) for limit in own)
                    result[key_of(row)][place] = max(distances, result[key_of(row)].get(place, ()))
            for call in calls:
                is_cycle = bool(self._program.definitions[call.predicate].cycle)
                # Not by its numbers, which are what may have moved.
                known = () if is_cycle else found.known_positions(call.terms)
                at = tuple(i for i in known if call.terms[i] not in numbers)
                inner_key = found.reader(call.terms[i] for i in at)
                inner_keys, under_not = set(map(inner_key, found.rows)), negated != call.negated
                inner = self.measure(
                    call.predicate, at, inner_keys, negated=under_not, whole=is_cycle
                )
                for row in found.rows:
                    result[key_of(row)].update(inner[inner_key(row)])
        return result

    def _calls(self, rule: Rule, whole: bool) -> list[Atom]:
        cycle = self._program.definitions[rule.head.predicate].cycle
        return [
            each
            for each in rule.body
            if isinstance(each, Atom)
            and not (whole and each.predicate in cycle)
            and has_counts(self._program, each.predicate)
        ]

    def _numbers(self, body: Sequence[Literal]) -> set[Var]:
        terms = [each.left for each in body if isinstance(each, Count)]
        for each in body:
            if isinstance(each, Atom):
                types = self._program.types[each.predicate]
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
