"""SAP's values, with their wildcards and ranges, as names and patterns."""

from collections.abc import Iterator
from itertools import takewhile
from operator import eq

from .._patterns import Pattern, escaped

# What transaction codes are made of, in SAP's order. A range is exact for codes of these.
_ALPHABET = "$&+-./0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZ_"


def values_from(low: str, high: str) -> list[str | Pattern]:
    """SAP ignores whatever follows a star. A lower bound with a star covers its own endings."""
    (low, low_star, _), (high, high_star, _) = low.partition("*"), high.partition("*")
    found = {low: bool(low_star)} if low_star or not (high or high_star) else {}
    if high_star and low.startswith(high):  # only the lower bound limits it
        stems = _from(low, len(high))
    elif high and low <= high:
        stems = _between(low, high, bool(high_star))
    else:
        stems = iter([(low, False)] if low else [])
    for stem, is_open in stems:
        found[stem] = found.get(stem, False) or is_open
    return [
        Pattern(f"{escaped(s)}*") if is_open else s for s, is_open in found.items() if s or is_open
    ]


def _between(low: str, high: str, has_endings: bool) -> Iterator[tuple[str, bool]]:
    """Each stem, and whether all that starts with it is in the range too."""
    shared = sum(takewhile(bool, map(eq, low, high)))
    if shared < len(low):
        yield from _from(low, shared + 1)
    for length in range(shared, len(high)):
        stem = high[:length]
        if stem >= low:
            yield stem, False
        above = low[length] if length == shared < len(low) else ""
        yield from ((stem + char, True) for char in _ALPHABET if above < char < high[length])
    yield high, has_endings


def _from(low: str, kept: int) -> Iterator[tuple[str, bool]]:
    """What is at least `low`, and shares its first so many characters."""
    yield low, True
    for length in range(kept, len(low)):
        yield from ((low[:length] + char, True) for char in _ALPHABET if char > low[length])
