"""Stored assignments and grants, as callers get them."""

from datetime import datetime
from typing import NamedTuple

from ._patterns import Pattern


class Assignment(NamedTuple):
    """Of a `user` or else a `group`. `scope`, `since` and `until` are None where it has none."""

    user: str | None
    group: str | None
    role: str
    scope: str | None
    since: datetime | None
    until: datetime | None


class Grant(NamedTuple):
    """A grant, or if it `denies`, a denial. `when` is the text of its condition, or None."""

    role: str
    operation: str | Pattern
    obj: str | Pattern
    when: str | None
    denies: bool
