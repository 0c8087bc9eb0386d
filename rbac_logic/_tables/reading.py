"""A file, to what its table states."""

import os
import re
from collections.abc import Callable

from .._diagnostics import Span
from .._files import decode, file_error, read_bytes
from .._names import counted, listing, printable, quoted
from .._progress import stage
from .assignments import read_assignments
from .cells import trimmed
from .delimited import read_delimited
from .grants import read_grants, read_inheritances
from .grid import Grid
from .headers import Sheet, Wanted
from .options import Options
from .rows import Part, Table
from .rule_book import read_rule_book
from .tidying import drop_what_is_no_data

_ZIP, _OLD_OFFICE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"

_READERS: dict[str, Callable[[Grid], list[Part]]] = {
    "assignments": read_assignments,
    "grants": read_grants,
    "inheritances": read_inheritances,
    "conflicts": read_rule_book,
}
_UNSAID = ("ignored", "matrix", "part of a name")


def file_and_sheet(path: str) -> tuple[str, str | None]:
    """`staff.xlsx#Roles` names one sheet of a workbook."""
    match = re.fullmatch(r"(.*?\.xls[xm])#(.+)", path, re.IGNORECASE)
    return (match[1], match[2]) if match and not os.path.exists(path) else (path, None)


def read_table(path: str, table: str, options: Options, span: Span | None = None) -> Table:
    with stage(f"reading {printable(path)}"):
        grid = open_grid(path, Wanted(table, options, span))
        size, preset = len(grid.rows), options.settings.get("preset", "none")
        if layout := grid.layout:
            left_out = f"it leaves out {layout.leaves_out}"
            grid.note(f"read as {layout.title}, by the preset {layout.preset}", left_out)
        if rivals := grid.sheet.rivals:
            message = f"these sheets are not read, but may have {table} too"
            hint = "to read a sheet, or to silence this, name it after the file: .xlsx#Sheet"
            grid.warn(f"{message}: {listing(map(quoted, rivals))}", hint)
        if preset != "none":
            grid.fits[f"the preset {preset}"] = layout is not None
        parts = _READERS[table](grid)
        grid.stop_if_rejected()
        if not size:
            grid.warn(f"{printable(path)} has a header, but no rows", code="empty")
        return Table(parts, _summary(grid, size), grid.remarks, grid.fits, grid.system)


def open_grid(location: str, wanted: Wanted) -> Grid:
    grid = Grid(_sheet(location, wanted), wanted)
    drop_what_is_no_data(grid)
    return grid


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


def _summary(grid: Grid, size: int) -> str:
    parts = [f"read {counted(size, 'row')} of {grid.wanted.table}"]
    titles = [
        (title, grid.meanings.get(i, "ignored"))
        for i, title in enumerate(grid.titles[: grid.width])
    ]
    renamed = [
        f"{quoted(title)} as {meaning}"
        for title, meaning in titles
        if meaning not in _UNSAID
        and not meaning.startswith("function")
        and title.casefold() != meaning
    ]
    if renamed:
        parts.append(f"took {', '.join(renamed)}")
    if ignored := [title for title, meaning in titles if title and meaning == "ignored"]:
        parts.append(f"ignored {listing(map(quoted, ignored), 20)}")
    above = grid.sheet.rows[: grid.sheet.header.row]
    if title_rows := sum(bool(trimmed("".join(row))) for row in above):
        parts.append(f"skipped {counted(title_rows, 'row')} above the header")
    return "; ".join(parts)
