"""The rows under a header, as columns of cells, and what is said about them."""

from array import array
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from itertools import compress, count, filterfalse, islice
from operator import itemgetter
from typing import NoReturn

from .._diagnostics import Diagnostic, Source, Span
from .._failure import failure
from .._limits import MAX_DIAGNOSTICS
from .._names import quoted, show
from .cells import UNUSABLE, BadCell, is_plain, name_in, trimmed
from .headers import Sheet, Wanted, columns_called
from .places import described_line, whole_line
from .rows import Locate
from .vocabulary import key


class Grid:
    """Works a column at a time, and looks at single rows only once something is amiss."""

    def __init__(self, sheet: Sheet, wanted: Wanted) -> None:
        self.sheet, self.wanted, self.layout = sheet, wanted, sheet.header.layout
        self.options, self.spelling = wanted.options, wanted.spelling
        start = sheet.header.row + 1
        self.rows, self.numbers = sheet.rows[start:], sheet.numbers[start:]
        self.titles = [trimmed(cell) for cell in sheet.header.cells]
        lengths = set(map(len, self.rows))
        self._shortest, self.longest = min(lengths, default=0), max(lengths, default=0)
        # A text file's cells beyond the header are an error; a sheet's are a column without one.
        self.titles += [""] * (0 if sheet.is_text else self.longest - len(self.titles))
        self.keys, self.width = list(map(key, self.titles)), len(self.titles)
        self._columns: dict[int, list[str]] = {}
        self.fields: dict[str, int] = {}  # the columns of names
        self.meanings: dict[int, str] = {}  # of every column that has been accounted for
        self.problems: list[Diagnostic] = []
        self.remarks: list[Diagnostic] = []
        self.fits: dict[str, bool] = {}
        self.system: tuple[str, str] | None = None

    def cells(self, position: int) -> list[str]:
        if position not in self._columns:
            if position < self._shortest:
                self._columns[position] = list(map(itemgetter(position), self.rows))
            else:
                self._columns[position] = [
                    r[position] if position < len(r) else "" for r in self.rows
                ]
        return self._columns[position]

    def replace(self, position: int, cells: list[str]) -> None:
        self._columns[position] = cells

    def add(self, field: str, cells: list[str]) -> int:
        """A column that the file does not have as such."""
        self.titles.append(field)
        self.replace(len(self.titles) - 1, cells)
        return len(self.titles) - 1

    def pick(self, indexes: Sequence[int]) -> None:
        """Goes on with these rows, of which some may be repeated."""
        self.rows = list(map(self.rows.__getitem__, indexes))
        self.numbers = array("L", map(self.numbers.__getitem__, indexes))
        for position, cells in self._columns.items():
            self._columns[position] = list(map(cells.__getitem__, indexes))

    def keep(self, mask: Iterable[object]) -> None:
        if len(indexes := list(compress(count(), mask))) < len(self.rows):
            self.pick(indexes)

    def spread(self, position: int, parts: Mapping[str, Sequence[str]]) -> None:
        """Gives each part of a cell a row of its own."""
        self.unfold(position, [parts.get(cell) or (cell,) for cell in self.cells(position)])

    def unfold(self, position: int, lists: Sequence[Sequence[str]]) -> None:
        """Repeats each row for the cells that it is to have in that column."""
        self.pick([index for index, each in enumerate(lists) for _ in each])
        self.replace(position, [part for each in lists for part in each])

    def take(self, field: str, position: int) -> None:
        self.fields[field], self.meanings[position] = position, field

    def others(self) -> list[int]:
        return [position for position in range(self.width) if position not in self.meanings]

    def called(self, header: str) -> list[int]:
        """The columns that an option names."""
        found = columns_called(header, self.titles[: self.width])
        self.fits[f"a column {quoted(header)}"] = bool(found)
        return found

    def named(self, field: str) -> list[int]:
        """The columns that the user gives for a field which a table need not have."""
        return [i for header in self.options.headers(field) for i in self.called(header)]

    def names(self, field: str, *, may_be_empty: bool = False) -> list[str]:
        position = self.fields[field]
        cells = self.cells(position)
        names: dict[str, str] = {}  # also makes equal names one object
        column = list(map(names.setdefault, cells, cells))
        changed, bad = {}, {}
        for cell in filterfalse(is_plain, names):
            try:
                is_allowed = may_be_empty and not trimmed(cell)
                changed[cell] = (
                    "" if is_allowed else name_in(cell, field, is_text=self.sheet.is_text)
                )
            except BadCell as error:
                bad[cell] = error.args
        for index in self.indexes_of(position, bad):
            self.reject_cell(index, field, *bad[cells[index]])
        return list(map(changed.get, column, column)) if changed else column

    def indexes_of(self, position: int, cells: Iterable[str]) -> list[int]:
        """The first few rows that have one of the cells."""
        wanted = set(cells)
        found = compress(count(), map(wanted.__contains__, self.cells(position))) if wanted else ()
        return list(islice(found, MAX_DIAGNOSTICS))

    def column(self, position: int) -> str:
        return f"column {quoted(self.titles[position]) if self.titles[position] else position + 1}"

    def note(self, message: str, hint: str = "") -> None:
        self.remarks.append(Diagnostic("table", f"{self._file}: {message}", None, hint, "note"))

    def warn(self, message: str, hint: str = "", code: str = "doubtful-table") -> None:
        self.remarks.append(Diagnostic(code, message, self.sheet.header_span, hint, "warning"))

    def warn_of_ignoring(self, position: int, doubt: str, use: str = "") -> None:
        """Warn that a column is not read though it may do `doubt`. `use` is how to have it read."""
        silence = f"{self.spelling.column('ignored', self.titles[position])} to silence this"
        hint = f"add {use}, or {silence}" if use else f"add {silence}"
        if not self.titles[position]:
            hint = "give the column a header, or delete it"
        message = f"{self.column(position)} is ignored, though it may {doubt}"
        self.warn(message, hint, "ignored-column")

    def reject(self, message: str, hint: str = "") -> None:
        self.problems.append(Diagnostic("table", message, self.sheet.header_span, hint))

    def reject_row(self, index: int, cause: str, hint: str = "") -> None:
        message = f"row {self.numbers[index]}: {cause}"
        self.problems.append(Diagnostic("table", message, self.locator()(index), hint))

    def reject_cell(self, index: int, field: str, cause: str, hint: str) -> None:
        self.reject_row(index, f"the {field} ({self.column(self.fields[field])}) {cause}", hint)

    def stop(self, message: str, hint: str = "") -> NoReturn:
        self.reject(message, hint)
        raise failure(self.problems)

    def stop_if_rejected(self) -> None:
        if self.problems:
            raise failure(self.problems)

    @property
    def _file(self) -> str:
        return self.sheet.header_span.place.rpartition(":")[0]

    def locator(self, **names: list[str]) -> Locate:
        """For the rows as they are now. It keeps `names`, if given, in the place of the cells."""
        columns = names or {field: self.cells(i) for field, i in self.fields.items()}
        return partial(_locate, self.placer(), self.numbers, columns)

    def placer(self) -> Callable[[int, Mapping[str, str]], Span]:
        # A line is quoted only if it has nothing but the names that are read.
        is_all_read = set(self.fields.values()).issuperset(range(self.width))
        return partial(_place, self.sheet.name, self.sheet.source if is_all_read else None)


def _locate(
    place: Callable[[int, Mapping[str, str]], Span],
    numbers: Sequence[int],
    columns: Mapping[str, list[str]],
    index: int,
) -> Span:
    return place(numbers[index], {field: cells[index] for field, cells in columns.items()})


def _place(file: str, quotable: Source | None, number: int, cells: Mapping[str, str]) -> Span:
    if quotable:
        return whole_line(quotable, number)
    parts = (
        f"{field} {show(text[:200])}" if text and not text.startswith(UNUSABLE) else f"no {field}"
        for field, text in zip(cells, map(trimmed, cells.values()), strict=True)
    )
    return described_line(file, number, f"the row has {', '.join(parts)}")
