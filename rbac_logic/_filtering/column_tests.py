"""Tests of a column against known values, which are first brought to the column's type."""

import math
import re
from collections.abc import Collection
from decimal import Decimal
from functools import lru_cache

from .._conditions.values import Numeral
from .._unicode import has_surrogate
from .equivalents import has_one_spelling, spellings
from .filters import (
    NEVER,
    Among,
    Column,
    Compare,
    Filter,
    Number,
    Refusal,
    all_of,
    any_of,
    has_value,
)

HAS_NUL = Refusal("a value has the character NUL, which databases do not compare alike")

_INTEGER = re.compile(r"0|-?[1-9][0-9]{0,18}")
_UUID = re.compile(r"[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}")
_LEAST, _GREATEST = -(2**63), 2**63 - 1
_MOST_TO_SPELL = 200


@lru_cache(maxsize=256)  # a role's ids may be many, and are the same in each request
def text_among(column: Column, texts: frozenset[str], wanted: bool) -> Filter:
    """The texts are in NFC. A number or a UUID counts as its own text."""
    if column.type == "integer":
        return number_among(column, [int(t) for t in texts if _INTEGER.fullmatch(t)], wanted)
    if column.type == "uuid":
        return _among(column, frozenset(t for t in texts if _UUID.fullmatch(t)), wanted)
    if any("\0" in text for text in texts):
        return HAS_NUL
    as_stored = set(filter(has_one_spelling, texts))
    others = {text for text in texts - as_stored if not has_surrogate(text)}
    for text in list(others) if len(others) <= _MOST_TO_SPELL else ():
        if found := spellings(text):
            as_stored.update(found)
            others.remove(text)
    tests = [_among(column, frozenset(as_stored), wanted)]
    if others:
        tests.append(Among(column, frozenset(others), wanted, normalised=True))
    return any_of(tests) if wanted else all_of(tests)


def number_among(column: Column, numbers: Collection[Number], wanted: bool) -> Filter:
    exact = {low for low, high in (_around(column, n) for n in numbers) if low == high}
    if column.type == "integer" or not exact:
        return _among(column, frozenset(exact), wanted)
    tests = [Compare(column, "=" if wanted else "!=", n) for n in exact if n is not None]
    return any_of(tests) if wanted else all_of(tests)


def ordered(column: Column, operator: str, number: Number) -> Filter:
    low, high = _around(column, number)
    if low == high and low is not None:
        return Compare(column, operator, low)
    # The number lies between two values of the column's type, or beyond them all.
    limit, beyond = (low, high) if operator.startswith("<") else (high, low)
    if limit is None:
        return NEVER
    return has_value(column) if beyond is None else Compare(column, operator[0] + "=", limit)


def _among(column: Column, values: frozenset[object], wanted: bool) -> Filter:
    return Among(column, values, wanted) if values or not wanted else NEVER


def _around(column: Column, number: Number) -> tuple[Number | None, Number | None]:
    """The nearest values that the column could hold, on each side or equal."""
    if column.type == "integer":
        if not _LEAST <= number <= _GREATEST:
            return (_GREATEST, None) if number > 0 else (None, _LEAST)
        return math.floor(number), math.ceil(number)
    if isinstance(number, float):
        same = number if column.type == "float" else Decimal.from_float(number)
        return same, same
    exact = Decimal(number)
    if column.type == "decimal":
        return exact, exact
    nearest = float(exact)
    if isinstance(number, Numeral) or Decimal.from_float(nearest) == exact:
        return nearest, nearest
    if Decimal.from_float(nearest) < exact:
        return nearest, math.nextafter(nearest, math.inf)
    return math.nextafter(nearest, -math.inf), nearest
