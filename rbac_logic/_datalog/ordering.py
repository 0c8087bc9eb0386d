"""The order in which a rule's conditions are evaluated."""

from collections.abc import Iterable

from .syntax import Atom, Comparison, Count, Literal, Var, variables

_FILTER, _ASSIGN, _COUNT, _LOOK_UP, _SCAN = range(5)


def order(body: Iterable[Literal], bound: Iterable[Var]) -> tuple[list[Literal], list[Literal]]:
    """The conditions that can run, best first, and those whose variables nothing binds.

    Filters come as early as they can. Next is the look-up that leaves the fewest variables open,
    so a rule is walked from whichever end the question gives. Ties keep the written order.
    """
    known, waiting, ordered = set(bound), list(body), []
    while ranks := [
        (rank, i) for i, lit in enumerate(waiting) if (rank := _rank(lit, known)) is not None
    ]:
        ordered.append(waiting.pop(min(ranks)[1]))
        known.update(variables(ordered[-1:]))
    return ordered, waiting


def _rank(literal: Literal, known: set[Var]) -> tuple[int, int] | None:
    used = variables([literal])
    unknown = [var for var in used if var not in known]
    if isinstance(literal, Count):
        assigns = literal.operator == "=" and literal.left not in literal.outer
        return (_COUNT, 0) if not unknown or (assigns and unknown == [literal.left]) else None
    if not unknown:
        return _FILTER, isinstance(literal, Atom)
    if isinstance(literal, Comparison):
        assigns = literal.operator == "=" and literal.left != literal.right
        return (_ASSIGN, 0) if assigns and len(unknown) == 1 else None
    if literal.negated:
        return (_FILTER, 1) if all(var.anonymous for var in unknown) else None
    has_key = len(unknown) < len(used) or any(not isinstance(t, Var) for t in literal.terms)
    return (_LOOK_UP, len(unknown)) if has_key else (_SCAN, 0)
