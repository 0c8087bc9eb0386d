"""Rules as plain values."""

from collections.abc import Callable, Iterable, Iterator
from operator import eq, ge, gt, le, lt, ne
from typing import Any, NamedTuple

from .._diagnostics import Span

Row = tuple[Any, ...]  # of names (str) and numbers (int)
Positions = tuple[int, ...]

NAME, NUMBER = "name", "number"
COMPARE: dict[str, Callable[[Any, Any], bool]] = {
    "=": eq,
    "!=": ne,
    "<": lt,
    "<=": le,
    ">": gt,
    ">=": ge,
}


class Var(NamedTuple):
    name: str

    @property
    def anonymous(self) -> bool:
        """Each `_` becomes its own variable, under a name that no one can write."""
        return self.name.startswith("?")


Term = Var | str | int


class Atom(NamedTuple):
    predicate: str
    terms: tuple[Term, ...]
    negated: bool = False
    span: Span | None = None


class Comparison(NamedTuple):
    operator: str
    left: Term
    right: Term
    span: Span | None = None


class Count(NamedTuple):
    """`left operator count(counted : body)`. `outer` are its variables that occur outside it."""

    operator: str
    left: Term
    counted: tuple[Var, ...]
    body: tuple[Atom | Comparison, ...]
    outer: tuple[Var, ...] = ()
    span: Span | None = None


Literal = Atom | Comparison | Count


class Rule(NamedTuple):
    head: Atom
    body: tuple[Literal, ...]
    span: Span | None = None


def terms_of(literal: Literal) -> tuple[Term, ...]:
    """The terms that a literal shares with the rest of its rule."""
    if isinstance(literal, Atom):
        return literal.terms
    if isinstance(literal, Comparison):
        return literal.left, literal.right
    return literal.left, *literal.outer


def variables(literals: Iterable[Literal]) -> list[Var]:
    """Without repeats, in the order of their first use."""
    return list({t: None for literal in literals for t in terms_of(literal) if type(t) is Var})


def flattened(body: Iterable[Literal]) -> Iterator[Literal]:
    for literal in body:
        yield literal
        if isinstance(literal, Count):
            yield from literal.body


def atoms(body: Iterable[Literal]) -> Iterator[Atom]:
    return (literal for literal in flattened(body) if isinstance(literal, Atom))


def scoped(head: Atom, body: Iterable[Literal], span: Span | None = None) -> Rule:
    """The rule, with each count's outer variables worked out."""
    bare = [lit._replace(outer=()) if isinstance(lit, Count) else lit for lit in body]
    outside = set(variables([head, *bare]))

    def with_outer(count: Count) -> Count:
        inside = dict.fromkeys([*count.counted, *variables(count.body)])
        return count._replace(outer=tuple(var for var in inside if var in outside))

    return Rule(head, tuple(with_outer(x) if isinstance(x, Count) else x for x in bare), span)


def renamed(rule: Rule, rename: Callable[[str], str]) -> Rule:
    """The rule with `rename` applied to every predicate."""

    def visit(literal: Any) -> Any:
        if isinstance(literal, Atom):
            return literal._replace(predicate=rename(literal.predicate))
        if isinstance(literal, Count):
            return literal._replace(body=tuple(map(visit, literal.body)))
        return literal

    return Rule(visit(rule.head), tuple(map(visit, rule.body)), rule.span)
