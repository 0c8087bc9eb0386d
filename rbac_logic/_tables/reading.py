"""The rows under a header, checked and turned into columns of names."""

import os
import re
from array import array
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from itertools import compress, filterfalse, islice
from operator import itemgetter
from typing import NamedTuple

from .._diagnostics import Diagnostic, Source, Span
from .._failure import failure
from .._files import decode, file_error, read_bytes
from .._limits import MAX_DIAGNOSTICS
from .._names import printable, quoted, show
from .._progress import stage
from .._relations import TABLES
from .cells import UNUSABLE, BadCell, is_plain, name_in, trimmed
from .delimited import read_delimited
from .headers import Sheet, Wanted
from .other_columns import judge, names_a_person, says
from .places import described_line, whole_line
from .rows import Rows

_ZIP, _OLD_OFFICE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_ONE_WORD = re.compile(r"\w[\w.@-]*").fullmatch


class Table(NamedTuple):
    rows: Rows
    headers: list[str]  # of the columns that were read
    ignored: list[str]  # the other headers
    title_rows: int
    warnings: list[Diagnostic]


def file_and_sheet(path: str) -> tuple[str, str | None]:
    """`staff.xlsx#Roles` names one sheet of a workbook."""
    match = re.fullmatch(r"(.*?\.xls[xm])#(.+)", path, re.IGNORECASE)
    return (match[1], match[2]) if match and not os.path.exists(path) else (path, None)


def read_table(path: str, table: str, named: Mapping[str, str], span: Span | None = None) -> Table:
    wanted = Wanted(table, named, span)
    with stage(f"reading {printable(path)}"):
        return _Body(_sheet(path, wanted), wanted).table()


def _sheet(location: str, wanted: Wanted) -> Sheet:
    path, title = file_and_sheet(location)
    data = read_bytes(path, wanted.span)
    if data.startswith(_OLD_OFFICE):
        problem = "is an .xls workbook, or is protected by a password"
        raise file_error(path, problem, wanted.span, "save it as plain .xlsx or CSV")
    if data.startswith(_ZIP) or title:
        from .workbook import read_workbook

        return read_workbook(data, path, title, wanted)
    return read_delimited(decode(data, path, wanted.span), path, wanted)


class _Body:
    """Works a column at a time, and looks at single rows only once something is amiss."""

    def __init__(self, sheet: Sheet, wanted: Wanted) -> None:
        self._sheet, self._wanted = sheet, wanted
        self._positions = wanted.columns(sheet)
        self._titles = [trimmed(cell) for cell in sheet.header.cells]
        start = sheet.header.row + 1
        self._rows, self._numbers = sheet.rows[start:], sheet.numbers[start:]
        self._lengths = set(map(len, self._rows))
        self._drop_blank_rows()
        # A text file's cells beyond the header are an error; a sheet's are a column without one.
        width = max(len(self._titles), 0 if sheet.is_text else max(self._lengths, default=0))
        self._others = {
            position: judge(self._title(position), set(self._cells(position)))
            for position in range(width)
            if position not in self._positions
        }
        # A line is quoted only if it has nothing but what is read.
        self._quotable = None if self._others else sheet.source

    def _title(self, position: int) -> str:
        return self._titles[position] if position < len(self._titles) else ""

    def _column(self, position: int) -> str:
        title = self._title(position)
        return f"column {quoted(title) if title else position + 1}"

    def _cells(self, position: int) -> Iterator[str]:
        if position < min(self._lengths, default=0):
            return map(itemgetter(position), self._rows)
        return (row[position] if position < len(row) else "" for row in self._rows)

    def _drop_blank_rows(self) -> None:
        if not all(map(trimmed, set(self._cells(self._positions[-1])))):
            filled = list(map(bool, map(trimmed, map("".join, self._rows))))
            self._rows = list(compress(self._rows, filled))
            self._numbers = array("L", compress(self._numbers, filled))
            self._lengths = set(map(len, self._rows))

    def table(self) -> Table:
        problems = [*self._rows_above(), *islice(self._odd_rows(), MAX_DIAGNOSTICS)]
        columns = [
            self._names(field, position, problems)
            for field, position in zip(self._wanted.fields, self._positions, strict=True)
        ]
        if problems:
            raise failure(sorted(problems, key=lambda problem: problem.line or 0))
        place = partial(_place, self._sheet.name, self._quotable, self._wanted.fields)
        locate = partial(_locate, place, self._numbers, columns)
        above = self._sheet.rows[: self._sheet.header.row]
        return Table(
            Rows(TABLES[self._wanted.table][0], columns, locate, self._wanted.span),
            [self._titles[i] for i in self._positions],
            [title for i, title in enumerate(self._titles) if title and i not in self._positions],
            sum(bool(trimmed("".join(row))) for row in above),
            list(self._doubts(columns[0])),
        )

    def _names(self, field: str, position: int, problems: list[Diagnostic]) -> list[str]:
        cells = list(self._cells(position))
        names: dict[str, str] = {}  # also makes equal names one object
        column = list(map(names.setdefault, cells, cells))
        changed, bad = {}, {}
        for cell in filterfalse(is_plain, names):
            try:
                changed[cell] = name_in(cell, field, is_text=self._sheet.is_text)
            except BadCell as error:
                bad[cell] = error.args
        if bad:
            for index in islice((i for i, c in enumerate(cells) if c in bad), MAX_DIAGNOSTICS):
                cause, hint = bad[cells[index]]
                what = f"the {field} (column {quoted(self._titles[position])}) {cause}"
                problems.append(self._problem(self._rows[index], self._numbers[index], what, hint))
        return list(map(changed.get, column, column)) if changed else column

    def _odd_rows(self) -> Iterator[Diagnostic]:
        for index, cause, hint in (*self._too_wide(), *self._repeated_headers(), *self._denials()):
            yield self._problem(self._rows[index], self._numbers[index], cause, hint)

    def _too_wide(self) -> Iterator[tuple[int, str, str]]:
        width = len(self._titles)
        if self._sheet.is_text and max(self._lengths, default=0) > width:
            for index, row in enumerate(self._rows):
                if trimmed("".join(row[width:])):
                    cause = f"there are {len(row)} cells, but the header has {width}"
                    yield index, cause, "put quotes around a name that contains the separator"

    def _repeated_headers(self) -> Iterator[tuple[int, str, str]]:
        titles = [self._titles[i].casefold() for i in self._positions]
        last = self._positions[-1]
        if suspects := {c for c in set(self._cells(last)) if trimmed(c).casefold() == titles[-1]}:
            for index in (i for i, cell in enumerate(self._cells(last)) if cell in suspects):
                if list(map(str.casefold, self._picked(self._rows[index]))) == titles:
                    yield index, "this is the header again", "delete it; one table has one header"

    def _denials(self) -> Iterator[tuple[int, str, str]]:
        hint = "delete the row, and those that it overrides; or the column, if it means otherwise"
        for position, verdict in self._others.items():
            if verdict.denying:
                cells = enumerate(self._cells(position))
                denials = ((index, cell) for index, cell in cells if cell in verdict.denying)
                for index, cell in islice(denials, MAX_DIAGNOSTICS):
                    cause = f"{self._column(position)} {says(cell)}, and a table can only allow"
                    yield index, cause, hint

    def _doubts(self, subjects: list[str]) -> Iterator[Diagnostic]:
        hint = "every row counts, always and everywhere; delete the column if that is right"
        for position, verdict in self._others.items():
            doubt = verdict.doubt
            if self._wanted.fields[0] == "user" and names_a_person(self._title(position)):
                people = {
                    pair for pair in zip(subjects, self._cells(position), strict=True) if pair[1]
                }
                if len(people) > len({subject for subject, _ in people}):
                    doubt = "may tell apart people who have one name"
            if doubt:
                message = f"{self._column(position)} is ignored, though it {doubt}"
                yield Diagnostic(
                    "ignored-column", message, self._sheet.header_span, hint, "warning"
                )

    def _rows_above(self) -> Iterator[Diagnostic]:
        """A title is skipped. Rows that sorting has moved above the header must not be."""
        header = self._sheet.header
        for index, row in enumerate(self._sheet.rows[: header.row]):
            cells = self._picked(row)
            if all(cells) and (
                (index == header.row - 1 and all(map(_ONE_WORD, cells)))
                or any(c in self._cells(i) for c, i in zip(cells, self._positions, strict=True))
            ):
                cause = (
                    f"this looks like data, but the header is below it, in row {self._header_at}"
                )
                hint = "move the header to the top; if this is a title, leave a blank row under it"
                yield self._problem(row, self._sheet.numbers[index], cause, hint)

    @property
    def _header_at(self) -> int:
        return self._sheet.numbers[self._sheet.header.row]

    def _picked(self, row: list[str]) -> list[str]:
        return [trimmed(row[i]) if i < len(row) else "" for i in self._positions]

    def _problem(self, row: list[str], number: int, cause: str, hint: str) -> Diagnostic:
        where = _place(
            self._sheet.name, self._quotable, self._wanted.fields, number, self._picked(row)
        )
        return Diagnostic("table", f"row {number}: {cause}", where, hint)


def _place(
    file: str, quotable: Source | None, fields: Sequence[str], number: int, cells: list[str]
) -> Span:
    if quotable:
        return whole_line(quotable, number)
    parts = (
        f"{field} {show(cell[:200])}" if cell and not cell.startswith(UNUSABLE) else f"no {field}"
        for field, cell in zip(fields, cells, strict=True)
    )
    return described_line(file, number, f"the row has {', '.join(parts)}")


def _locate(
    place: Callable[[int, list[str]], Span],
    numbers: Sequence[int],
    columns: list[list[str]],
    index: int,
) -> Span:
    return place(numbers[index], [column[index] for column in columns])
