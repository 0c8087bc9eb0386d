"""Matching a name. Nothing here goes back in it, so the time is linear in its length."""

from collections.abc import Callable
from typing import NamedTuple

Matcher = Callable[[str], bool]


class Parts(NamedTuple):
    """A pattern taken apart. A literal, perhaps empty, stands on each side of every wildcard."""

    literals: tuple[str, ...]
    wildcards: tuple[str, ...]  # each "*" or "{word}"


def matcher(parts: Parts) -> Matcher:
    literals, wildcards = parts
    first, last = literals[0], literals[-1]
    if not wildcards:
        return lambda name: name == first
    if wildcards == ("*",) and not last:
        return lambda name: name.startswith(first)
    if set(wildcards) == {"*"}:
        return _stars(literals)
    steps = list(zip(wildcards, literals[1:], strict=True))
    ending = "" if last else steps.pop()[0]
    if all(wildcard != "*" and literal.startswith("/") for wildcard, literal in steps):
        return _path(first, [literal for _, literal in steps], ending)
    return _automaton(parts)


def _stars(literals: tuple[str, ...]) -> Matcher:
    """Between stars, the earliest place for each literal leaves the most room for the others."""
    first, *inner, last = literals

    def matches(name: str) -> bool:
        position, end = len(first), len(name) - len(last)
        if position > end or not name.startswith(first) or not name.endswith(last):
            return False
        for literal in inner:
            position = name.find(literal, position, end)
            if position < 0:
                return False
            position += len(literal)
        return True

    return matches


def _path(first: str, literals: list[str], ending: str) -> Matcher:
    """Each of `literals` follows a {word} and starts with a slash, so it has only one place.

    `ending` is the wildcard after the last of them, if there is one.
    """

    def matches(name: str) -> bool:
        if not name.startswith(first):
            return False
        position = len(first)
        for literal in literals:
            slash = name.find("/", position)
            if slash <= position or not name.startswith(literal, slash):
                return False
            position = slash + len(literal)
        if not ending:
            return position == len(name)
        return ending == "*" or (position < len(name) and name.find("/", position) < 0)

    return matches


def _automaton(parts: Parts) -> Matcher:
    """Follows every way of matching at once. Bit i says that i places have been filled.

    A place is a literal character or the first character of a {word}.
    """
    literals, wildcards = parts
    start, after = len(literals[0]), len(literals[-1])
    has_the_literals = _stars(literals)
    fills: dict[str, int] = {}
    words = stars = 0
    bit = 1
    for wildcard, literal in zip(wildcards, (*literals[1:-1], ""), strict=True):
        if wildcard == "*":
            stars |= bit
        else:
            bit <<= 1
            words |= bit
        for char in literal:
            bit <<= 1
            fills[char] = fills.get(char, 0) | bit
    # For each character: the places that it can fill, and those at which it can be passed over.
    moves = {char: (filled | words, stars | words) for char, filled in fills.items()}
    moves["/"] = (fills.get("/", 0), stars)
    other = (words, stars | words)
    full, settled = bit, bit & stars

    def matches(name: str) -> bool:
        if not has_the_literals(name):
            return False
        state = 1
        for char in name[start : len(name) - after]:
            filled, passed = moves.get(char, other)
            state = (state << 1) & filled | state & passed
            if not state or state & settled:
                break
        return bool(state & full)

    return matches
