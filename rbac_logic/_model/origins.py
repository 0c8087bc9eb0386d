"""Where in the source each fact was stated."""

import copy
import math
from array import array
from bisect import bisect_right
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

from .._datalog.syntax import Row
from .._diagnostics import Diagnostic, Source, Span
from .._relations import ABOUT_SESSIONS, STORED


class Ledger:
    """The rows stated for one relation, in order. Compact, since it lives as long as the policy."""

    def __init__(self, arity: int) -> None:
        self.columns: list[list[Any]] = [[] for _ in range(arity)]
        # For each statement: the index of its first row, its extent, and its file or table.
        self._firsts, self._starts, self._ends = array("L"), array("L"), array("L")
        self._places: list[Source | Callable[[int], Span | None] | None] = []
        self._numbers: dict[Row, int] | None = None

    def begin(self, where: Span | Callable[[int], Span | None] | None) -> None:
        """Says where the rows that are appended to `columns` next come from."""
        place, start, end = where if isinstance(where, Span) else (where, 0, 0)
        self._firsts.append(len(self.columns[0]))
        self._starts.append(start)
        self._ends.append(end)
        self._places.append(place)

    def extend(self, columns: Sequence[Iterable[Any]]) -> None:
        for column, values in zip(self.columns, columns, strict=True):
            column += values

    def span_at(self, number: int) -> Span | None:
        statement = bisect_right(self._firsts, number) - 1
        place = self._places[statement]
        if isinstance(place, Source):
            return Span(place, self._starts[statement], self._ends[statement])
        return place(number - self._firsts[statement]) if place else None

    def span_of(self, row: Row) -> Span | None:
        if self._numbers is None:
            rows = zip(*map(reversed, self.columns), strict=True)
            self._numbers = dict(zip(rows, range(len(self.columns[0]))[::-1], strict=True))
        return self.span_at(self._numbers[row]) if row in self._numbers else None


class Origins:
    """Of one version of a state."""

    def __init__(self, ledgers: dict[str, Ledger] | None = None) -> None:
        self._ledgers = ledgers or {}
        self.remarks: list[Diagnostic] = []  # notes and warnings on how tables were read
        # Shared by all versions: each removed row, and the first version that lacks it.
        self._withdrawn: dict[tuple[str, Row], int] = {}
        self._version = 0

    def without(self, removed: Mapping[str, Iterable[Row]]) -> "Origins":
        """Of the next version. If these rows come back, it is not from the source."""
        if not (removed and self._ledgers):
            return self
        later = copy.copy(self)
        later._version += 1
        for relation, rows in removed.items():
            # Sessions come and go without end; only the few declared ones are worth remembering.
            if relation in ABOUT_SESSIONS:
                rows = filter(self._ledgers[relation].span_of, rows)
            for row in rows:
                self._withdrawn.setdefault((relation, row), later._version)
        return later

    def branch(self) -> "Origins":
        """For a state that goes its own way from here."""
        other, version = copy.copy(self), self._version
        other._withdrawn = {row: at for row, at in self._withdrawn.copy().items() if at <= version}
        return other

    def statement(self, relation: str, *row: Any) -> Span | None:
        if not self._ledgers or self._withdrawn.get((relation, row), math.inf) <= self._version:
            return None
        return self._ledgers[relation].span_of(row)

    def pointing_at(self, relation: str, row: Row) -> Span | None:
        """The most telling name in the statement of a row."""
        return self.mention(relation, *row, name=str(row[STORED[relation].points_at]))

    def mention(self, relation: str, *row: Any, name: str) -> Span | None:
        """Where `name` stands in the statement of a row."""
        span = self.statement(relation, *row)
        return span and span.narrow(name)


class Restated(Origins):
    """Those of a draft, in which a change file has stated some rows."""

    def __init__(self, beneath: Origins, stated: Mapping[tuple[str, Row], Span]) -> None:
        super().__init__()
        self._beneath, self._stated, self.remarks = beneath, stated, beneath.remarks

    def branch(self) -> Origins:
        return self._beneath.branch()

    def statement(self, relation: str, *row: Any) -> Span | None:
        return self._stated.get((relation, row)) or self._beneath.statement(relation, *row)
