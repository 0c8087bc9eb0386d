"""A row in the words of one of its relation's templates."""

import re
from collections.abc import Callable, Sequence
from typing import Any

from .._datalog.syntax import Row
from .._names import show, show_permission
from .._relations import STORED
from .._times import ALWAYS, FOREVER, show_time

_ABSENT = ("", ALWAYS, FOREVER)
_OPTIONAL = re.compile(r"\[([^\]]*\{(\d)\})\]")
_SPELLED_ALREADY = ("text", "pattern", "condition")


def word(kind: str, value: Any) -> str:
    if kind in ("since", "until"):
        return "" if value in _ABSENT else show_time(value)
    return show(value) if isinstance(value, str) and kind not in _SPELLED_ALREADY else str(value)


def filled(
    template: str,
    columns: Sequence[str],
    row: Row,
    spell: Callable[[str, Any], object] = word,
    **more: str,
) -> str:
    """A part in brackets is left out if its column has no value."""
    present = _OPTIONAL.sub(lambda part: "" if row[int(part[2])] in _ABSENT else part[1], template)
    return present.format(*map(spell, columns, row), **more)


def written(relation: str, row: Row) -> str:
    """Its statement."""
    return filled(STORED[relation].form, STORED[relation].columns, row)


def with_nulls(row: Row) -> Row:
    """For callers and for JSON, which have None where a row has no scope, end or condition."""
    return tuple(None if value in _ABSENT else value for value in row)


def show_member(member: Row) -> str:
    """Of a set, as the rules give it: a role, a permission, or a duty."""
    return f"duty {show(member[1])}" if member[0] == "" else show_permission(member)
