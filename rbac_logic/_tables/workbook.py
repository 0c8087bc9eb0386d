"""An xlsx workbook, to the rows of the sheet that has the table."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from functools import cached_property
from typing import Any

import openpyxl
from openpyxl.utils import range_boundaries

from .._files import file_error
from .._limits import MAX_FILE_BYTES
from .._names import listing, printable, quoted
from ..errors import PolicyError
from .cell_words import word
from .cells import DATE, FALSE, TRUE, UNUSABLE, ZERO, without_escapes
from .headers import Sheet, Wanted, is_sure, shortfall
from .vocabulary import YES

MAX_UNPACKED_BYTES = MAX_FILE_BYTES
MAX_CELLS = 30_000_000  # gaps count, since a few bytes can put a cell very far away
_MAX_ROWS = 1_048_576
_EXACT_BELOW = 10**15  # a spreadsheet keeps 15 digits
_RECALCULATE = re.compile(rb"""fullCalcOnLoad=["'](?:1|true)""")
_MERGED = re.compile(rb"""<(?:\w+:)?mergeCell\s+ref=["']([A-Z]+\d+:[A-Z]+\d+)""")
_UNCOMPUTED = f"{UNUSABLE}holds a formula whose result was not saved"


def read_workbook(data: bytes, path: str, title: str | None, wanted: Wanted) -> Sheet:
    try:
        with warnings.catch_warnings():
            # They are about styles and extensions that openpyxl could not write back.
            warnings.filterwarnings("ignore", module="openpyxl")
            return _Workbook(data, path, wanted).sheet(title)
    except PolicyError:
        raise
    except Exception as error:  # openpyxl has no error type of its own for a damaged file
        problem = "is damaged, or is not an xlsx workbook"
        raise file_error(path, problem, wanted.span, "save it again as .xlsx or CSV") from error


class _Workbook:
    def __init__(self, data: bytes, path: str, wanted: Wanted) -> None:
        self._data, self._path, self._wanted = data, path, wanted
        # zipfile never unpacks more than a member's declared size.
        self._archive = zipfile.ZipFile(io.BytesIO(data))
        if sum(member.file_size for member in self._archive.infolist()) > MAX_UNPACKED_BYTES:
            raise self._error(
                f"unpacks to more than the limit of {MAX_UNPACKED_BYTES // 2**20} MiB"
            )
        self._formulas = self._open(data_only=False)
        self._cells_left = MAX_CELLS

    def _open(self, *, data_only: bool) -> Any:
        file = io.BytesIO(self._data)
        return openpyxl.load_workbook(file, read_only=True, data_only=data_only, keep_links=False)

    @cached_property
    def _results(self) -> Any:
        return self._open(data_only=True)

    @cached_property
    def _was_never_calculated(self) -> bool:
        # Not openpyxl's `calculation`, in which this is true unless the file denies it.
        books = (name for name in self._archive.namelist() if name.endswith("workbook.xml"))
        return any(_RECALCULATE.search(self._archive.read(name)) for name in books)

    def _error(self, problem: str, hint: str = "save the table as CSV") -> PolicyError:
        return file_error(self._path, problem, self._wanted.span, hint)

    def sheet(self, chosen: str | None) -> Sheet:
        titles = [sheet.title for sheet in self._formulas.worksheets]
        if chosen is not None:
            known = f"it has {listing(map(quoted, titles))}"
            titles = [title for title in titles if title.casefold() == chosen.casefold()]
            if not titles:
                raise self._error(f"has no sheet {quoted(chosen)}", known)
        headers = {t: header for t in titles if (header := self._wanted.best_header(self._rows(t)))}
        fitting = [title for title, header in headers.items() if not header.missing]
        if not fitting:
            nearest = min(headers.values(), key=shortfall, default=None)
            if not (nearest and self._wanted.is_promising(nearest)):
                raise self._wanted.no_header(self._path, nearest)
            fitting = [
                t for t, header in headers.items() if shortfall(header) == shortfall(nearest)
            ]
        rivals = []
        sure = [t for t in fitting if is_sure(headers[t]) and not headers[t].missing]
        if len(sure) == 1:
            fitting, rivals = sure, [title for title in fitting if title not in sure]
        if len(fitting) > 1:
            problem = f"has {self._wanted.table} on several sheets: {listing(map(quoted, fitting))}"
            raise self._error(problem, f"name one after the file: .xlsx#{fitting[0]}")
        (title,) = fitting
        if chosen is None and self._formulas[title].sheet_state != "visible":
            problem = (
                f"has columns for {self._wanted.table} only on the hidden sheet {quoted(title)}"
            )
            hint = f"name the columns of a visible sheet, or ask for this one: .xlsx#{title}"
            raise self._error(problem, hint)
        rows = list(self._rows(title))
        self._unmerge(title, rows, headers[title].row)
        name = f"{self._path}#{title}" if len(self._formulas.worksheets) > 1 else self._path
        return Sheet(name, headers[title], rows, range(1, len(rows) + 1), None, rivals=rivals)

    def _unmerge(self, title: str, rows: list[list[str]], header: int) -> None:
        """A merged cell holds in each of its rows. Across columns it is a mark, or a heading."""
        # In its quick mode openpyxl does not tell of merged cells.
        sheet = self._archive.read(self._formulas[title]._worksheet_path)  # noqa: SLF001
        for area in _MERGED.findall(sheet):
            left, top, right, bottom = (n or 0 for n in range_boundaries(area.decode()))
            if not (header + 1 < top <= len(rows) and left <= len(rows[top - 1])):
                continue
            value = rows[top - 1][left - 1]
            width = right - left + 1 if word(value) in YES else 1
            for row in rows[top - 1 : bottom]:
                self._spend(width + max(left - len(row), 0))
                row += [""] * (left - 1 - len(row))
                row[left - 1 : left - 1 + width] = [value] * width

    def _spend(self, cells: int, rows: int = 0) -> None:
        self._cells_left -= cells
        if self._cells_left < 0 or rows > _MAX_ROWS:
            raise self._error(f"has more than {MAX_CELLS:,} cells or {_MAX_ROWS:,} rows")

    def _rows(self, title: str) -> Iterator[list[str]]:
        results = None  # read only from the first formula on, since it doubles the work
        for index, cells in enumerate(_cells(self._formulas[title], 1)):
            self._spend(len(cells), index + 1)
            if results is None and any(cell.data_type == "f" for cell in cells):
                results = _cells(self._results[title], index + 1)
            values = cells if results is None else next(results)
            row = [_text(*pair) for pair in zip(cells, values, strict=True)]
            if results is not None and ZERO in row and self._was_never_calculated:
                row = [_UNCOMPUTED if text == ZERO else text for text in row]
            yield row


def _cells(sheet: Any, first_row: int) -> Iterator[Any]:
    sheet.reset_dimensions()  # some programs declare too few rows, and the rest would be lost
    rows: Iterator[Any] = sheet.iter_rows(min_row=first_row)
    return rows


def _text(cell: Any, result: Any) -> str:
    value = result.value
    if value is None:
        uncomputed = cell.data_type == "f" and result.data_type != "str"
        return _UNCOMPUTED if uncomputed else ""
    if result.data_type == "e":
        return f"{UNUSABLE}holds the spreadsheet error {printable(value[:20])}"
    if isinstance(value, str):
        return ZERO if cell.data_type == "f" and value == "0" else without_escapes(value)
    if isinstance(value, bool):
        return TRUE if value else FALSE
    if not isinstance(value, int | float):
        return f"{DATE}{UNUSABLE}{value}"
    if cell.data_type == "f" and not value:
        return ZERO
    if abs(value) >= _EXACT_BELOW:
        return f"{UNUSABLE}holds a number so long that a spreadsheet rounds it"
    if value != int(value):
        return f"{UNUSABLE}holds the fraction {value}, which could be written in several ways"
    # The format 00000 is how a spreadsheet shows an id's leading zeros.
    shown_digits = len(result.number_format) if re.fullmatch("0+", result.number_format) else 0
    return str(int(value)).zfill(shown_digits)
