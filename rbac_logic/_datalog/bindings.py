"""Values for the variables of one rule, extended a condition at a time.

It only lines up rows that the database gives. What a derived relation holds is the engines' word.
"""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Sequence
from functools import lru_cache
from typing import NamedTuple

from .ordering import order
from .relation import picker
from .syntax import (
    COMPARE,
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

Select = Callable[[str, Positions, Collection[Row]], Iterable[Row]]

# Beyond so many for each seed, bindings that differ only in what nobody wants are thinned out.
_MOST_ALTERNATIVES = 200


@lru_cache(maxsize=2048)
def _reader(known: tuple[Var, ...], terms: tuple[Term, ...]) -> Callable[[Row], Row]:
    constants = tuple(term for term in terms if type(term) is not Var)
    slots: list[Term] = [*known, *constants]
    pick = picker([slots.index(term) for term in terms])
    return (lambda row: pick(row + constants)) if constants else pick


@lru_cache(maxsize=512)
def _plan(
    body: tuple[Literal, ...], known: tuple[Var, ...], wanted: tuple[Var, ...]
) -> list[tuple[Literal, set[Var], bool]]:
    """Each literal in turn, the variables needed after it, and whether it binds none of them."""
    ordered, _ = order(body, known)
    plan, bound = [], set(known)
    for number, literal in enumerate(ordered, 1):
        needed, new = {*wanted, *variables(ordered[number:])}, set(variables([literal])) - bound
        plan.append((literal, needed, needed.isdisjoint(new)))
        bound |= new
    return plan


class Bindings(NamedTuple):
    variables: tuple[Var, ...]
    rows: Collection[Row]

    def known_positions(self, terms: Sequence[Term]) -> Positions:
        known = self.variables
        return tuple(i for i, term in enumerate(terms) if type(term) is not Var or term in known)

    def reader(self, terms: Iterable[Term]) -> Callable[[Row], Row]:
        """Reads known `terms` off one of the rows."""
        return _reader(self.variables, tuple(terms))

    def values(self, terms: Iterable[Term]) -> set[Row]:
        return set(map(self.reader(terms), self.rows))

    def narrowed(self, kept: Iterable[Var]) -> "Bindings":
        names = tuple(var for var in kept if var in self.variables)
        return Bindings(names, self.values(names))

    def joined(self, atom: Atom, select: Select, *, any_one: bool = False) -> "Bindings":
        """`any_one` says that it does not matter which values the new variables get."""
        bound = self.known_positions(atom.terms)
        key_of = self.reader([atom.terms[i] for i in bound])
        matching = select(atom.predicate, bound, set(map(key_of, self.rows)))
        if len(bound) == len(atom.terms):
            held = set(matching)
            rows = [row for row in self.rows if (key_of(row) in held) != atom.negated]
            return Bindings(self.variables, rows)
        found = seeded(atom.terms, matching)
        shared = [var for var in found.variables if var in self.variables]
        new = tuple(var for var in found.variables if var not in shared)
        mine, theirs, rest = self.reader(shared), found.reader(shared), found.reader(new)
        extensions = defaultdict(list)
        for row in found.rows:
            extensions[theirs(row)].append(rest(row))
        if atom.negated:
            return self._replace(rows=[row for row in self.rows if mine(row) not in extensions])
        if any_one:
            for options in extensions.values():
                options[:] = [min(options)]
        rows = [row + more for row in self.rows for more in extensions.get(mine(row), ())]
        return Bindings(self.variables + new, rows)

    def compared(self, comparison: Comparison) -> "Bindings":
        sides = comparison.left, comparison.right
        known = self.known_positions(sides)
        read = self.reader(sides[i] for i in known)
        if len(known) == 2:
            holds = COMPARE[comparison.operator]
            return self._replace(rows=[row for row in self.rows if holds(*read(row))])
        (unknown,) = (var for var in variables([comparison]) if var not in self.variables)
        return Bindings((*self.variables, unknown), [row + read(row) for row in self.rows])

    def cases(self, count: Count, select: Select) -> "Bindings":
        """The ways to satisfy the body of a count, for the values outside it."""
        wanted = count.outer + count.counted
        return self.narrowed(count.outer).satisfying(count.body, select, wanted)

    def _counted(self, count: Count, select: Select) -> "Bindings":
        assert isinstance(count.left, Var)
        totals: dict[Row, int] = defaultdict(int)
        for row in self.cases(count, select).values(count.outer + count.counted):
            totals[row[: len(count.outer)]] += 1
        outer = self.reader(count.outer)
        if count.left in self.variables:
            given = self.reader([count.left])
            return self._replace(rows=[r for r in self.rows if given(r) == (totals[outer(r)],)])
        rows = [(*row, totals[outer(row)]) for row in self.rows]
        return Bindings((*self.variables, count.left), rows)

    def satisfying(
        self, body: Iterable[Literal], select: Select, wanted: Collection[Var]
    ) -> "Bindings":
        """For every value of the `wanted` variables, at least one way to satisfy the body.

        Its counts must be as `with_named_counts` leaves them.
        """
        found, most = self, _MOST_ALTERNATIVES * len(self.rows)
        for literal, needed, any_one in _plan(tuple(body), self.variables, tuple(wanted)):
            if isinstance(literal, Atom):
                found = found.joined(literal, select, any_one=any_one)
            elif isinstance(literal, Comparison):
                found = found.compared(literal)
            else:
                found = found._counted(literal, select)
            if len(found.rows) > most and not needed.issuperset(found.variables):
                found = found._thinned(needed)
        return found

    def _thinned(self, needed: Collection[Var]) -> "Bindings":
        key_of = self.reader(var for var in self.variables if var in needed)
        least = {key_of(row): row for row in sorted(self.rows, reverse=True)}
        return self._replace(rows=list(least.values()))


def seeded(terms: Sequence[Term], rows: Iterable[Row]) -> Bindings:
    """What the variables among `terms` are in each row that fits them."""
    firsts = {term: terms.index(term) for term in terms if isinstance(term, Var)}
    if len(firsts) == len(terms):
        return Bindings(tuple(firsts), list(rows))
    pick = picker(list(firsts.values()))
    rebuild = _reader(tuple(firsts), tuple(terms))
    return Bindings(tuple(firsts), [pick(row) for row in rows if rebuild(pick(row)) == row])


def with_named_counts(rule: Rule) -> list[Literal]:
    """Its body, with `N < count(...)` written as `C = count(...), N < C`."""
    body: list[Literal] = []
    for number, literal in enumerate(rule.body):
        if isinstance(literal, Count):
            total = Var(f"?count{number}")
            body.append(literal._replace(operator="=", left=total))
            body.append(Comparison(literal.operator, literal.left, total))
        else:
            body.append(literal)
    return body
