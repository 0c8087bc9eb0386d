"""A sheet as a file that a spreadsheet opens, and in which it finds nothing to run."""

import csv
import io
import re
from collections.abc import Iterable, Sequence
from typing import Any

from .._diagnostics import Diagnostic
from .._names import printable
from .._tables.cells import inert
from ..errors import LimitError
from .sheet import Cell, Sheet, remark_row

# Where the list separator is a semicolon, Excel starts a cell after each, in quotes or not.
_BEFORE_A_FORMULA = re.compile(r"""(?<=;)(?=[\s"]*[=+\-@])""")
_MOST_ROWS, _MOST_CHARACTERS = 1_048_575, 32_767  # Excel's
_NOT_IN_XML = re.compile("[\ufffe\uffff]")
_ROWS_MEASURED, _WIDEST = 200, 70


def as_csv(sheet: Sheet) -> str:
    """Each row is one line."""
    out = io.StringIO()
    writer = csv.writer(out, lineterminator="\n")
    headers: list[Cell] = [[header] for header in sheet.headers]
    for row in [headers, *sheet.rows]:
        texts = (inert(printable(" | ".join(cell))) for cell in row)
        writer.writerow(_BEFORE_A_FORMULA.sub("'", text) for text in texts)
    return out.getvalue()


def as_xlsx(sheet: Sheet, remarks: Sequence[Diagnostic]) -> bytes:
    """`remarks` go on a second sheet."""
    import openpyxl

    if len(sheet.rows) > _MOST_ROWS:
        raise LimitError(f"a workbook holds {_MOST_ROWS:,} findings at most; use CSV", limit="rows")
    book = openpyxl.Workbook(write_only=True)
    book.properties.creator = "rbac-logic"
    _add(book, "Findings", sheet.headers, sheet.rows)
    if remarks:
        texts = (remark_row(each, sheet.folder) for each in remarks)
        rows: list[list[Cell]] = [[text.split("\n") for text in row] for row in texts]
        _add(book, "Remarks", ["Severity", "Code", "Place", "Message", "Hint"], rows)
    out = io.BytesIO()
    book.save(out)
    return out.getvalue()


def _add(book: Any, title: str, headers: list[str], rows: list[list[Cell]]) -> None:
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.styles import Alignment, Font
    from openpyxl.utils import get_column_letter

    page = book.create_sheet(title)
    for i, header in enumerate(headers):
        lines: Iterable[str] = (line for row in rows[:_ROWS_MEASURED] for line in row[i])
        width = max([len(header) + 2, *map(len, lines)]) + 2
        page.column_dimensions[get_column_letter(i + 1)].width = min(width, _WIDEST)
    page.freeze_panes = "A2"
    page.auto_filter.ref = f"A1:{get_column_letter(len(headers))}{len(rows) + 1}"
    bold, wrapped = Font(bold=True), Alignment(wrap_text=True)

    def cell(lines: Cell, *, is_header: bool = False) -> Any:
        text = _NOT_IN_XML.sub("\ufffd", "\n".join(map(printable, lines)))
        if len(text) > _MOST_CHARACTERS:
            text = text[: _MOST_CHARACTERS - 1] + "…"
        is_plain = text[:1].isalnum()
        if not text or (is_plain and len(lines) == 1 and not is_header):
            return text or None
        made = WriteOnlyCell(page, text)
        if not is_plain:  # openpyxl would take =1+1 for a formula, and #N/A for an error
            made.data_type, made.quotePrefix = "s", True
        if is_header:
            made.font = bold
        elif len(lines) > 1:
            made.alignment = wrapped
        return made

    page.append([cell([header], is_header=True) for header in headers])
    for row in rows:
        page.append(list(map(cell, row)))
