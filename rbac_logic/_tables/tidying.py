"""Rows that are no data, and cells that stand for others."""

import re
from itertools import count, islice

from .._diagnostics import Diagnostic
from .._limits import MAX_DIAGNOSTICS
from .._names import counted, listing
from .cell_words import text_of
from .cells import trimmed
from .grid import Grid

_ONE_WORD = re.compile(r"\w[\w.@-]*").fullmatch
_TOTALS = "(?:grand |sub-?)?totals?|gesamt(?:summe|ergebnis)?|summe|ergebnis|totaal"
_TOTAL = re.compile(
    rf"(?:(?:{_TOTALS})(?:[ :(].*)?|.+ (?:total|count|ergebnis)|sum:?|count:?)", re.I
)
_AMOUNT = re.compile(r"(?:\d[\d,.' ]*(?: \w+|%)?)?")
_FOOTER = re.compile(
    r"\(?\d[\d,.]* (?:rows?|records?|entries|items?|users?)\b[\w ().]*|page \d+(?: ?(?:of|/) ?\d+)?"
    r"|(?:generated|printed|exported|created|run) (?:on|at|by)\b.*|\W*end of (?:report|list)\W*",
    re.I,
)
_CLUES = (
    *("tota", "gesamt", "sum", "ergebnis", "count", " row", " record", " entries", " item"),
    *(" user", "page ", " on", " at", " by", "end of "),
)


def drop_what_is_no_data(grid: Grid) -> None:
    """Blank rows, totals and footers, and in a drawn table what stands between its pages."""
    if empty := grid.options.settings.get("empty"):
        for position in range(grid.width):
            grid.replace(position, ["" if text_of(c) == empty else c for c in grid.cells(position)])
    if not all(map(trimmed, set(grid.cells(grid.width - 1)))):
        grid.keep(map(trimmed, map("".join, grid.rows)))
    if grid.sheet.is_drawn:
        grid.keep(len(row) > 1 and list(map(trimmed, row)) != grid.titles for row in grid.rows)
    suspects, last = _suspects(grid), len(grid.rows) - 1
    ids = _numeric_ids(grid) if suspects else []
    totals = {i for i in suspects if _is_a_total(grid.rows[i], ids, i == last)}
    if totals:
        numbers = listing(str(grid.numbers[index]) for index in sorted(totals))
        grid.note(f"skipped {counted(len(totals), 'row')} of totals or footers: {numbers}")
        grid.keep(index not in totals for index in range(len(grid.rows)))


def _suspects(grid: Grid) -> set[int]:
    found: set[int] = set()
    for position in range(min(grid.width, 3)):
        cells = grid.cells(position)
        distinct = set(cells)
        text = "\n".join(distinct).lower()
        if any(clue in text for clue in _CLUES):
            odd = {c for c in distinct if _TOTAL.fullmatch(t := trimmed(c)) or _FOOTER.fullmatch(t)}
            found.update(index for index, cell in enumerate(cells) if cell in odd)
    return found


def _numeric_ids(grid: Grid) -> list[int]:
    """The columns of names in which a number is no amount."""
    columns = (position for found in grid.sheet.header.matches.values() for position in found)
    return [i for i in columns if 2 * sum(map(str.isdigit, grid.cells(i))) > len(grid.rows)]


def _is_a_total(row: list[str], ids: list[int], is_last: bool) -> bool:
    filled = [cell for cell in row if trimmed(cell)]
    if len(filled) == 1 and _FOOTER.fullmatch(trimmed(filled[0])):
        return True
    # A formula that was never calculated has no text.
    words = [trimmed(cell) for cell in filled if not _AMOUNT.fullmatch(text_of(cell))]
    if len(words) != 1 or not _TOTAL.fullmatch(words[0]):
        return False
    # Sum and Count are names too, and the user 1001 may have the role Stock count.
    word = words[0].lower().strip(":")
    if any(position < len(row) and trimmed(row[position]).isdigit() for position in ids):
        return is_last and bool(re.fullmatch(_TOTALS, word))
    return is_last or word not in ("sum", "count")


def check_rows(grid: Grid) -> None:
    """Once the columns of names are known."""
    positions = [position for position in grid.fields.values() if position < grid.width]
    if grid.sheet.is_text:
        _check_widths(grid, max(positions, default=0))
    if positions:
        _check_for_headers(grid, positions)
        _check_rows_above(grid, positions)


def _check_widths(grid: Grid, last: int) -> None:
    lengths = set(map(len, grid.rows))
    if min(lengths, default=last + 1) <= last:
        short = (index for index, row in enumerate(grid.rows) if len(row) <= last)
        for index in islice(short, MAX_DIAGNOSTICS):
            field = next(f for f, i in grid.fields.items() if i >= len(grid.rows[index]))
            grid.reject_cell(
                index, field, "is empty", "the row is cut short; complete or delete it"
            )
    if max(lengths, default=0) > grid.width:
        wide = (i for i, row in enumerate(grid.rows) if trimmed("".join(row[grid.width :])))
        for index in islice(wide, MAX_DIAGNOSTICS):
            cause = f"there are {len(grid.rows[index])} cells, but the header has {grid.width}"
            grid.reject_row(index, cause, "put quotes around a name that contains the separator")


def _check_for_headers(grid: Grid, positions: list[int]) -> None:
    titles = [grid.titles[i].casefold() for i in positions]
    suspects = (c for c in set(grid.cells(positions[-1])) if trimmed(c).casefold() == titles[-1])
    for index in grid.indexes_of(positions[-1], suspects):
        if [trimmed(grid.cells(i)[index]).casefold() for i in positions] == titles:
            grid.reject_row(index, "this is the header again", "delete it; a table has one header")


def _check_rows_above(grid: Grid, positions: list[int]) -> None:
    """A title is skipped. Rows that sorting has moved above the header must not be."""
    sheet, header = grid.sheet, grid.sheet.header
    for index, row in enumerate(sheet.rows[: header.row]):
        cells = [trimmed(row[i]) if i < len(row) else "" for i in positions]
        is_like_data = index == header.row - 1 and len(cells) > 1 and all(map(_ONE_WORD, cells))
        recurs = (cell in grid.cells(i) for cell, i in zip(cells, positions, strict=True))
        if all(cells) and (is_like_data or any(recurs)):
            number, below = sheet.numbers[index], sheet.numbers[header.row]
            message = (
                f"row {number}: this looks like data, but the header is below it, in row {below}"
            )
            hint = "move the header to the top; if this is a title, leave a blank row under it"
            span = grid.placer()(number, dict(zip(grid.fields, cells, strict=False)))
            grid.problems.append(Diagnostic("table", message, span, hint))


def fill_down(grid: Grid) -> None:
    """A row that starts with empty cells may go on from the one above, as merged cells do."""
    field = min(grid.fields, key=grid.fields.__getitem__)
    first, choice = grid.fields[field], grid.options.settings.get("fill")
    if choice == "none" or all(map(trimmed, set(grid.cells(first)))):
        return
    blank = [i for i, cell in zip(count(), grid.cells(first)) if not trimmed(cell)]
    if blank[0] == 0:
        return
    if choice is None:
        down, none = (grid.spelling.setting("fill", each) for each in ("down", "none"))
        hint = f"if it stands for the cell above, add {down}; if for no {field}, add {none}"
        grid.reject_cell(blank[0], field, "is empty", hint)
        return
    for position in range(grid.width):
        cells = grid.cells(position)
        if position <= first or not any(trimmed(cells[index]) for index in blank):
            for index in blank:
                cells[index] = cells[index] if trimmed(cells[index]) else cells[index - 1]
