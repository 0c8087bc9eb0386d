"""A filter: a condition on a row that is true or false, and never unknown.

It has no `not`. Each test has an opposite instead, and neither holds where the column is NULL.
"""

from collections.abc import Iterable
from decimal import Decimal
from typing import Literal, NamedTuple

from .._patterns import Pattern

Type = Literal["text", "uuid", "integer", "float", "decimal", "boolean"]
Number = int | float | Decimal


class Column(NamedTuple):
    path: tuple[str, ...]  # by which the framework finds it again
    type: Type
    # SQLite keeps a decimal as a float. On reading, it is rounded to so many digits, if not 0, and
    # then to so many places.
    rounding: tuple[int, int] = (0, 0)
    # SQLite lets a column of whole numbers hold 7.5, which is a number but no id, scope or user.
    is_name: bool = False
    # The foreign keys on the way to it that are UUIDs. SQLite joins them as they are spelled, while
    # an ORM fetches the related row by its own spelling, and finds none under another.
    uuid_keys: tuple["Column", ...] = ()


class IsNull(NamedTuple):
    column: Column


class Among(NamedTuple):
    """The values are of the column's type, or text for a UUID."""

    column: Column
    values: frozenset[object]
    wanted: bool  # False for the opposite
    normalised: bool = False  # whether the column's text is put into NFC first


class Compare(NamedTuple):
    """Of numbers."""

    column: Column
    operator: str
    other: Column | Number


class SameText(NamedTuple):
    """Here and in `Matches`, a number or a UUID is its text, and text is in NFC."""

    column: Column
    other: Column
    wanted: bool


class Matches(NamedTuple):
    column: Column
    prefix: str  # stands before the column's text
    pattern: Pattern
    wanted: bool


class Refusal(NamedTuple):
    """What SQL cannot test. It is an error only if the rest of the filter leaves it a say."""

    reason: str


class Junction(NamedTuple):
    word: Literal["AND", "OR"]
    parts: tuple["Filter", ...]


Filter = IsNull | Among | Compare | SameText | Matches | Refusal | Junction

ALWAYS, NEVER = Junction("AND", ()), Junction("OR", ())


def all_of(parts: Iterable[Filter]) -> Filter:
    return _joined(parts, ALWAYS, NEVER)


def any_of(parts: Iterable[Filter]) -> Filter:
    return _joined(parts, NEVER, ALWAYS)


def _joined(parts: Iterable[Filter], neutral: Junction, decisive: Junction) -> Filter:
    found: dict[Filter, None] = {}
    for part in parts:
        if part == decisive:
            return decisive
        if isinstance(part, Junction) and part.word == neutral.word:
            found.update(dict.fromkeys(part.parts))
        else:
            found[part] = None
    return next(iter(found)) if len(found) == 1 else Junction(neutral.word, tuple(found))


def has_value(column: Column) -> Filter:
    return Among(column, frozenset(), False)
