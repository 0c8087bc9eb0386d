"""Comparing operands that may stand for a column. Each function mirrors one in `_conditions`."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from .._conditions.values import Value, as_name, comparer
from .._patterns import Pattern
from .column_tests import HAS_NUL, number_among, ordered, text_among
from .filters import (
    ALWAYS,
    NEVER,
    Among,
    Column,
    Compare,
    Filter,
    Matches,
    Refusal,
    SameText,
    all_of,
    any_of,
)

_OPPOSITE = {"=": "!=", "!=": "=", "<": ">=", ">=": "<", ">": "<=", "<=": ">"}
_MIRRORED = {"=": "=", "!=": "!=", "<": ">", ">": "<", "<=": ">=", ">=": "<="}


class Truth(NamedTuple):
    """The rows for which a condition is true, and false. For the others it is unknown."""

    true: Filter
    false: Filter

    def negated(self) -> "Truth":
        return Truth(self.false, self.true)


class Text(NamedTuple):
    """A column as text, whatever its type."""

    column: Column


class Cases(NamedTuple):
    """One of a few values, each with the rows that have it."""

    values: tuple[tuple[Filter, Value], ...]


# A bare column is a number.
Operand = Value | Column | Text | Cases | Refusal

UNKNOWN = Truth(NEVER, NEVER)
KNOWN = {True: Truth(ALWAYS, NEVER), False: Truth(NEVER, ALWAYS), None: UNKNOWN}


def operand_of(column: Column) -> Operand:
    if column.type == "boolean":
        return Cases(tuple((Among(column, frozenset([v]), True), v) for v in (True, False)))
    return Text(column) if column.type in ("text", "uuid") else column


def as_text(operand: Operand) -> Operand:
    """As it is compared with `user`, `scope` or `id`."""
    if isinstance(operand, Column):
        return Text(operand._replace(is_name=True)) if operand.type == "integer" else operand
    if isinstance(operand, Cases):
        return Cases(tuple((rows, as_name(value)) for rows, value in operand.values))
    return operand if isinstance(operand, Text | Refusal) else as_name(operand)


def either(truths: Sequence[Truth]) -> Truth:
    return Truth(any_of(each.true for each in truths), all_of(each.false for each in truths))


def both(truths: Sequence[Truth]) -> Truth:
    return either([each.negated() for each in truths]).negated()


def compared(operator: str, left: Operand, right: Operand) -> Truth:
    if left is None or right is None:
        return UNKNOWN
    if isinstance(left, Refusal):
        return Truth(left, left)
    if isinstance(left, Cases):
        return _by_cases(left, lambda value: compared(operator, value, right))
    if isinstance(right, Refusal | Cases):
        return compared(_MIRRORED[operator], right, left)
    if isinstance(left, Text):
        same = _same_text(left, right) if operator in ("=", "!=") else UNKNOWN
        return same if operator == "=" else same.negated()
    if isinstance(left, Column):
        return _numbers(left, operator, right)
    if isinstance(right, Column | Text):
        return compared(_MIRRORED[operator], right, left)
    return KNOWN[comparer(operator)(left, right)]


def among(operand: Operand, values: Sequence[Value]) -> Truth:
    """Like `either` of the comparisons with each, as one test."""
    if not (values and isinstance(operand, Text | Column)):
        return either([compared("=", operand, value) for value in values])
    if isinstance(operand, Text):
        texts = [value for value in values if isinstance(value, str)]
        true, false = (text_among(operand.column, frozenset(texts), w) for w in (True, False))
        return Truth(true, false if len(texts) == len(values) else NEVER)
    numbers = [value for value in values if not (value is None or isinstance(value, str | bool))]
    true, false = (number_among(operand, numbers, wanted) for wanted in (True, False))
    return Truth(true, false if len(numbers) == len(values) else NEVER)


def like(operand: Operand, pattern: Pattern, prefix: str = "") -> Truth:
    if isinstance(operand, Refusal):
        return Truth(operand, operand)
    if isinstance(operand, Cases):
        return _by_cases(operand, lambda value: like(value, pattern, prefix))
    if isinstance(operand, Text):
        if "\0" in pattern.text + prefix:
            return Truth(HAS_NUL, HAS_NUL)
        return Truth(*(Matches(operand.column, prefix, pattern, w) for w in (True, False)))
    return KNOWN[pattern.matches(prefix + operand)] if isinstance(operand, str) else UNKNOWN


def _by_cases(cases: Cases, test: Callable[[Value], Truth]) -> Truth:
    tested = [(rows, test(value)) for rows, value in cases.values]
    return Truth(
        any_of(all_of([rows, truth.true]) for rows, truth in tested),
        any_of(all_of([rows, truth.false]) for rows, truth in tested),
    )


def _same_text(left: Text, right: Value | Column | Text) -> Truth:
    if isinstance(right, Text):
        return Truth(*(SameText(left.column, right.column, wanted) for wanted in (True, False)))
    return among(left, [right]) if isinstance(right, str) else UNKNOWN


def _numbers(left: Column, operator: str, right: Value | Column | Text) -> Truth:
    operators = operator, _OPPOSITE[operator]
    if isinstance(right, Column):
        if (left.type == "float") != (right.type == "float"):
            refusal = Refusal("a column of floats is compared with one of exact numbers")
            return Truth(refusal, refusal)
        return Truth(*(Compare(left, each, right) for each in operators))
    if right is None or isinstance(right, str | bool | Text):
        return UNKNOWN
    if operator in ("=", "!="):
        return Truth(*(number_among(left, [right], each == "=") for each in operators))
    return Truth(*(ordered(left, each, right) for each in operators))
