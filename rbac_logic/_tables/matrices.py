"""Tables whose headers are names, and whose cells say which pairs hold."""

import re
from typing import NamedTuple

from .._names import listing, quoted
from . import vocabulary as v
from .cell_words import says, text_of, tokens, word
from .grid import Grid
from .other_columns import Verdict, is_a_switch, judge

_TICKS = v.YES | v.ALLOWING
_MARKS = _TICKS | v.NO | v.NOTHING
_LETTERS = {"C": "create", "R": "read", "U": "update", "D": "delete", "W": "write"}
_CODE = re.compile(r"[CRUDWcrudw/, _-]+")
_NO_NAME = re.compile(r"(?:grand)?totals?\w*|sum|numberof\w+|mfa\w*|")
# Any other word that switches rows may as well be an operation or a role: Block, Approved.
_STATE = re.compile(r"is\w+|\w*(?:status|active|aktiv|enabled|disabled|deleted|locked|lockedout)")


class Matrix(NamedTuple):
    columns: list[int]
    has_letters: bool  # such as CRUD, for the operations


def has_only_marks(grid: Grid, position: int) -> bool:
    cells = set(grid.cells(position))
    words = set(map(word, cells)) if len(cells) < len(_MARKS) else {"many"}
    return words <= _MARKS and bool(words & _TICKS - {"1"})


def find_matrix(grid: Grid, *, letters: bool = False) -> Matrix | None:
    """Takes its columns. With `letters`, cells may name operations."""
    named = grid.named("mark")
    filters = [position for header, _ in grid.options.where for position in grid.called(header)]
    marked, coded, unclear, switches = [], [], [], []
    for position in grid.others():
        title, cells = grid.titles[position], set(grid.cells(position))
        parts, name = tokens(title), grid.keys[position]
        odd = {cell for cell in cells if word(cell) not in _MARKS}
        is_no_name = _NO_NAME.fullmatch(name) or parts[:1] == ["is"] or parts[-1:] == ["count"]
        if position not in named and (is_no_name or position in filters):
            continue
        if position not in named and is_a_switch(title):
            if not odd and not _STATE.fullmatch(name) and any(map(text_of, cells)):
                switches.append(position)
        elif not odd:
            marked.append(position)
        elif letters and all(_CODE.fullmatch(text_of(cell)) for cell in odd):
            coded.append(position)
        elif not _is_known(grid, position, cells):
            unclear.append((position, min(odd)))
    ticks = {word(cell) for position in marked for cell in set(grid.cells(position))} & _TICKS
    # One column of yes and no is more likely a remark on each row.
    is_no_remark = len(marked) > 1 or not ticks & {"yes", "y", "true", "t", "1"}
    if not (coded or named or (ticks and is_no_remark)):
        return None
    for position in switches:
        title = grid.titles[position]
        mark, where = grid.spelling.column("mark", title), grid.spelling.where(title, ["VALUE"])
        hint = f"if it is one of the matrix, add {mark}; if it says which rows count, add {where}"
        grid.reject(f"{grid.column(position)} may be a name, or switch rows off", hint)
    for position, cell in unclear:
        ignore = grid.spelling.column("ignored", grid.titles[position])
        hint = f"a matrix has X, yes or 1, and otherwise no or nothing; or add {ignore}"
        index = grid.indexes_of(position, [cell])[0]
        grid.reject_row(index, f"{grid.column(position)} {says(cell)}", hint)
        grid.meanings[position] = "ignored"
    return _taken(grid, Matrix(sorted(marked + coded), bool(coded)))


def _is_known(grid: Grid, position: int, cells: set[str]) -> bool:
    title = grid.titles[position]
    if any(word(cell) in _TICKS - {"1"} for cell in cells):
        return False
    is_full = len(cells) > 1 and all(map(text_of, cells)) and not _MARKS & set(map(word, cells))
    labels = " ".join(v.LABEL_HEADERS.values()).split()
    is_harmless = grid.keys[position] in labels or not v.HARMLESS.isdisjoint(tokens(title))
    return is_full or is_harmless or judge(title, cells) != Verdict()


def _taken(grid: Grid, matrix: Matrix) -> Matrix:
    titles = [grid.titles[position] for position in matrix.columns]
    if twice := sorted({title for title in titles if titles.count(title) > 1}):
        hint = "if the header has two rows, join them into one, as in `read on invoice`"
        grid.stop(f"several columns of the matrix are called {listing(map(quoted, twice))}", hint)
    grid.meanings |= dict.fromkeys(matrix.columns, "matrix")
    return matrix


def unfold(grid: Grid, matrix: Matrix, field: str) -> None:
    """To a row for each mark, with its header as the field. A row without marks has none."""
    grid.note(f"read as a matrix, with one {field} in each of {len(matrix.columns):,} columns")
    found: list[list[tuple[str, str]]] = [[] for _ in grid.rows]
    for position in matrix.columns:
        title, cells = grid.titles[position], grid.cells(position)
        if field == "operation":
            title = _LETTERS.get(title, title)
        meanings = {cell: _operations(grid, matrix, position, cell) for cell in set(cells)}
        for own, cell in zip(found, cells, strict=True):
            own += ((title, operation) for operation in meanings[cell])
    pairs = [own or [("", "")] for own in found]
    grid.pick([index for index, own in enumerate(pairs) for _ in own])
    grid.fields[field] = grid.add(field, [title for own in pairs for title, _ in own])
    if matrix.has_letters:
        operations = [operation for own in pairs for _, operation in own]
        grid.fields["operation"] = grid.add("operation", operations)


def _operations(grid: Grid, matrix: Matrix, position: int, cell: str) -> list[str]:
    """A plain mark gives one that is empty."""
    if word(cell) not in _MARKS:
        return [name for letter, name in _LETTERS.items() if letter in cell.upper()]
    if word(cell) in _TICKS and matrix.has_letters:
        cause = f"{grid.column(position)} {says(cell)}, where other cells name operations"
        grid.reject_row(grid.indexes_of(position, [cell])[0], cause, "write some of C, R, U, D, W")
    return [""] if word(cell) in _TICKS else []
