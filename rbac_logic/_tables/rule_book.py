"""A table of risks, each a conflict between two or more functions."""

from .._names import Permission, show
from . import lists
from .cell_words import text_of
from .cells import BadCell, name_in, trimmed
from .columns import take_one
from .grid import Grid
from .headers import FUNCTION, PERMISSIONS, first_of
from .other_columns import is_a_switch
from .people import label_value
from .rows import Part, Risk
from .sifting import named_limits, select_rows, sift
from .tidying import check_rows, fill_down

_LABELS = {
    "description": "description riskdescription ruledescription risk riskname rulename name title",
    "level": "level risklevel severity rating riskrating criticality priority",
}

_Columns = tuple[int | None, int | None]  # of a function's name, and of its permissions


def read_rule_book(grid: Grid) -> list[Part]:
    limits = named_limits(grid)
    take_one(grid, "id", grid.sheet.header.matches["id"])
    functions, labels = _function_columns(grid), _label_columns(grid)
    check_rows(grid)
    fill_down(grid)
    grid.stop_if_rejected()
    select_rows(grid)
    # To ignore a column here can only add a finding, so just those that surely switch are asked.
    grid.meanings |= {i: "ignored" for i in grid.others() if not is_a_switch(grid.titles[i])}
    if is_off := sift(grid, limits):
        grid.keep(not each for each in is_off)
    _join_rows(grid, functions)
    names = grid.names("id")
    grid.stop_if_rejected()
    locate, book = grid.locator(risk=names), _Book(grid)
    risks: dict[str, Risk] = {}
    for index, name in enumerate(names):
        values = [(label, label_value(grid.cells(i)[index])) for label, i in labels.items()]
        own = book.functions(index, name, functions)
        risk = Risk(name, own, [pair for pair in values if pair[1]], locate(index))
        if risks.setdefault(name, risk).functions != own:
            hint = (
                "give each pair of functions an id of its own; a row's risk takes all its functions"
            )
            grid.reject_row(index, f"the risk {show(name)} has an earlier row", hint)
    grid.stop_if_rejected()
    return list(risks.values())


def _join_rows(grid: Grid, functions: dict[str, _Columns]) -> None:
    """Rows of one risk that name the same functions list more of their permissions."""
    named = [position for position, _ in functions.values() if position is not None]
    listed = [grid.cells(position) for _, position in functions.values() if position is not None]
    if len(named) < len(functions):
        return
    firsts: dict[tuple[str, ...], int] = {}
    for index, row in enumerate(zip(*map(grid.cells, [grid.fields["id"], *named]), strict=True)):
        first = firsts.setdefault(tuple(map(trimmed, row)), index)
        for cells in listed if first != index else ():
            cells[first] += f"\n{cells[index]}"
    if len(firsts) < len(grid.rows):
        grid.note("rows of one risk and the same functions are joined")
        grid.pick(list(firsts.values()))


def _function_columns(grid: Grid) -> dict[str, _Columns]:
    sides: list[dict[str, int]] = [{}, {}]
    for position in grid.others():
        for side, pattern in zip(sides, (FUNCTION, PERMISSIONS), strict=True):
            if match := pattern.fullmatch(grid.keys[position]):
                mark = "".join(filter(None, match.groups())).upper()
                if side.setdefault(mark, position) != position:
                    grid.stop(f"several columns are about function {mark}", "rename or delete one")
                grid.meanings[position] = f"function {mark}"
    marks = sorted({*sides[0], *sides[1]})
    if len(marks) < 2:
        hint = "a rule book has Function A, Permissions A, Function B and Permissions B"
        grid.stop("a risk needs two or more functions, and the header has one", hint)
    return {mark: (sides[0].get(mark), sides[1].get(mark)) for mark in marks}


def _label_columns(grid: Grid) -> dict[str, int]:
    found = {label: position for label in _LABELS for position in grid.named(label)}
    grid.meanings |= {position: label for label, position in found.items()}
    for label, headers in _LABELS.items():
        free = [each if i not in grid.meanings else "" for i, each in enumerate(grid.keys)]
        if label not in found and (position := first_of(headers, free)) is not None:
            found[label], grid.meanings[position] = position, label
    return found


class _Book:
    def __init__(self, grid: Grid) -> None:
        self._grid = grid
        self._duties: dict[str, list[Permission]] = {}

    def functions(
        self, index: int, risk: str, columns: dict[str, _Columns]
    ) -> dict[str, list[Permission]]:
        found: dict[str, list[Permission]] = {}
        for mark, (named, listed) in columns.items():
            try:
                name, permissions = self._function(index, named, listed)
                if name or permissions:
                    name = self._duty(name or f"{risk} {mark}", permissions, risk)
                    found[name] = permissions
            except BadCell as error:
                cause, hint = error.args
                self._grid.reject_row(index, f"function {mark} {cause}", hint)
                return found
        if len(found) < 2:
            cause = f"the risk {show(risk)} needs two or more different functions"
            hint = "for access that is a risk by itself, write a `forbid` rule, or ask `who-can`"
            self._grid.reject_row(index, cause, hint)
        return found

    def _function(
        self, index: int, named: int | None, listed: int | None
    ) -> tuple[str, list[Permission]]:
        name, cell = ("" if i is None else self._grid.cells(i)[index] for i in (named, listed))
        name = self._name(text_of(name) or name) if trimmed(name) else ""
        items = list(map(self._name, lists.items_of(cell)))
        if any(map(lists.has_several_permissions, items)):
            hint = "put commas between permissions, and quotes around a name that has the word on"
            raise BadCell("has `on` twice in one permission", hint)
        permissions = sorted(set(map(lists.permission_in, items)))
        for operation, obj in permissions:
            if "*" in operation or "*" in obj:
                raise BadCell("has a *, but a duty names literal permissions", "list them")
        return name, permissions

    def _name(self, cell: str) -> str:
        return name_in(cell, "function", is_text=self._grid.sheet.is_text)

    def _duty(self, name: str, permissions: list[Permission], risk: str) -> str:
        """Merging two lists of one name would find what neither risk is about."""
        if not permissions or self._duties.setdefault(name, permissions) == permissions:
            return name
        own = self._name(f"{name} ({risk})")
        message = f"the function {show(name)} has other permissions in {show(risk)} than before"
        self._grid.warn(message, f"there it is the duty {show(own)}")
        return own
