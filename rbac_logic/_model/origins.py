"""Where in the source each fact was stated."""

from array import array
from bisect import bisect_right
from collections.abc import Callable, Iterable, Sequence
from typing import Any

from .._datalog.syntax import Row
from .._diagnostics import Diagnostic, Source, Span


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
    def __init__(self, ledgers: dict[str, Ledger] | None = None) -> None:
        self._ledgers = ledgers or {}
        self.warnings: list[Diagnostic] = []  # about how the files were read
        self._withdrawn: set[tuple[str, Row]] = set()

    def withdraw(self, relation: str, rows: Iterable[Row]) -> None:
        """The rows were removed, so if they come back it is not from the source."""
        if relation in self._ledgers:
            # Sessions come and go without end; only the few declared ones are worth remembering.
            ledger, few = self._ledgers[relation], relation in ("session", "activated")
            self._withdrawn.update((relation, r) for r in rows if not few or ledger.span_of(r))

    def statement(self, relation: str, *row: Any) -> Span | None:
        if relation not in self._ledgers or (relation, row) in self._withdrawn:
            return None
        return self._ledgers[relation].span_of(row)

    def mention(self, relation: str, *row: Any, name: str) -> Span | None:
        """Where `name` stands in the statement of a row."""
        span = self.statement(relation, *row)
        return span and span.narrow(name)
