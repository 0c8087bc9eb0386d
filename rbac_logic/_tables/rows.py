"""What reading a table gives."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

from .._diagnostics import Diagnostic, Span
from .._names import Permission
from .options import Spelling

Locate = Callable[[int], Span | None]  # where the row with this index stands


class Rows(NamedTuple):
    """One sequence of clean values for each column of `relation`."""

    relation: str
    columns: Sequence[list[Any]]
    locate: Locate
    span: Span | None = None


def gathered(
    relation: str, rows: Mapping[tuple[Any, ...], int], locate: Locate, span: Span | None
) -> list[Rows]:
    """`rows` has the index that `locate` takes for each. Nothing if there are none."""
    indexes, columns = list(rows.values()), [list(each) for each in zip(*rows, strict=True)]
    return [Rows(relation, columns, lambda i: locate(indexes[i]), span)] if rows else []


class Holdings(NamedTuple):
    """Who holds what. Which of the names are groups, roles or lists, other tables may show."""

    holders: list[str]
    held: list[str]
    is_group: list[bool] | None  # of each holder
    limits: tuple[list[str], list[int], list[int]] | None  # scopes, and the ends of windows
    locate: Locate
    spelling: Spelling
    header: str  # of `held`
    commas: str  # in `held`, they are "separators", "text" or "unknown"
    nesting: str  # the setting `scopes`, if it is given
    declares_roles: bool
    everyone: str  # a role that all the holders have, if there is such a role
    other_ids: Mapping[str, Mapping[str, str]]  # for each further column of ids, whose each is
    unsplit: list[str] | None  # for each of `held`, its whole cell, if cells may be lists

    @property
    def span(self) -> Span | None:
        return self.spelling.span


class Risk(NamedTuple):
    """A row of a rule book. A function without permissions is a duty that is stated elsewhere."""

    name: str
    functions: dict[str, list[Permission]]
    labels: list[tuple[str, str]]
    span: Span | None


Part = Rows | Holdings | Risk


class Table(NamedTuple):
    parts: list[Part]
    summary: str  # which columns were read, and as what
    remarks: list[Diagnostic]  # guesses, and what is left out
    fits: dict[str, bool]  # for each option in words, whether the file has what it is about
    system: tuple[str, str] | None  # a header and its one value, which all files must share
