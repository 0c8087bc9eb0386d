"""Sets of names, between Casbin's regular expressions and our patterns.

A shape is a name in which some characters are wildcards. Those are lone surrogates, which no name
can hold, so nothing needs escaping.
"""

import re
from collections.abc import Iterable
from functools import lru_cache

from ..._patterns import Pattern, escaped

ANY = "\ud800"  # any text: our *
WORD = "\ud801"  # one or more characters other than /: our {word}
ONE = "\ud802"  # one character other than /
# No pattern states these. A shape that has one must turn out to be covered by another.
ODD = "\ud803"  # some character
REST = "\ud804"  # some text, which may be empty

Shapes = frozenset[str]

_WILDCARD = re.compile(f"[{ANY}-{REST}]")
_STRETCHY_RUN = re.compile(f"{ONE}*[{ANY}{WORD}][{ANY}{WORD}{ONE}]*")
_RUN_WITH_ANY = re.compile(f"{REST}*{ANY}[{ANY}{REST}]*")
_WRITTEN = {ord(ANY): "*", ord(WORD): "{part}", ord(ONE): "{char}"}
_MAY_HAVE_A_SLASH = ("/", ANY, ODD, REST)


def is_literal(shape: str) -> bool:
    return shape.isascii() or not _WILDCARD.search(shape)


def is_exact(shape: str) -> bool:
    """Whether `stated` can state it.

    A {word} can be held to one character only where the length of its segment shows that.
    """
    if ODD in shape or REST in shape:
        return False
    segments = shape.split("/") if ONE in shape else []
    starred = [i for i, segment in enumerate(segments) if ANY in segment] or [-1]
    return not any(
        ONE in segment and (WORD in segment or starred[0] <= i <= starred[-1])
        for i, segment in enumerate(segments)
    )


def stated(shape: str) -> tuple[Pattern, list[Pattern]]:
    """A pattern, and those that a name must then not match."""
    places = [i for i, char in enumerate(shape) if char == ONE]
    return _pattern(shape), [_pattern(shape[:i] + ONE + shape[i:]) for i in places]


@lru_cache(maxsize=65_536)
def _pattern(shape: str) -> Pattern:
    return Pattern(escaped(shape).translate(_WRITTEN))


def union(shapes: Iterable[str]) -> Shapes:
    """In the simplest form, without those that another covers."""
    kept = {shape if is_literal(shape) else _simplest(shape) for shape in shapes}
    for wide in sorted(kept, key=lambda shape: (not is_exact(shape), len(shape), shape)):
        if wide in kept and not is_literal(wide):
            kept -= {shape for shape in kept if shape != wide and _covers(wide, shape)}
    return frozenset(kept)


def within(narrow: str, shapes: Shapes) -> bool:
    """True only if one of them has every name that `narrow` has. For a literal, exactly then."""
    return (narrow in shapes and ODD not in narrow and REST not in narrow) or any(
        not is_literal(wide) and _covers(wide, narrow) for wide in shapes
    )


def _simplest(shape: str) -> str:
    shape = _RUN_WITH_ANY.sub(ANY, shape)
    # Beside a wildcard that can take the rest, one character is as good as one or more.
    return _STRETCHY_RUN.sub(lambda run: run[0].replace(ONE, WORD), shape)


def _covers(wide: str, narrow: str) -> bool:
    if ODD in wide or REST in wide:
        return False
    ends = {0}  # how much of `narrow` the part of `wide` so far can stand for
    for char in wide:
        if char == ANY:
            ends = set(range(min(ends), len(narrow) + 1))
        elif char == WORD:
            before, ends = ends, set()
            for i in range(min(before), len(narrow)):
                if (i in before or i in ends) and narrow[i] not in _MAY_HAVE_A_SLASH:
                    ends.add(i + 1)
        else:
            ends = {i + 1 for i in ends if i < len(narrow) and _stands_for(char, narrow[i])}
        if not ends:
            return False
    return len(narrow) in ends


def _stands_for(wide: str, narrow: str) -> bool:
    return narrow not in (*_MAY_HAVE_A_SLASH, WORD) if wide == ONE else wide == narrow
