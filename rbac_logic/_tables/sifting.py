"""Which rows count: by the user's `where`, by a preset, and by what the other columns say."""

from collections import Counter
from collections.abc import Collection, Sequence
from itertools import compress

from .._names import counted, listing, quoted, show, show_all
from . import other_columns as other
from . import vocabulary as v
from .cell_words import UNREADABLE, says, text_of, tokens, word
from .doubts import header_says, may_take_access_away
from .grid import Grid
from .headers import first_of
from .other_columns import Verdict

_LIMITS = ("type", "scope", "from", "through", "until")


def select_rows(grid: Grid) -> None:
    """Drops those that the user or the preset does not ask for."""
    wanted: dict[int, set[str]] = {}
    for header, value in grid.options.where:
        for position in grid.called(header):
            wanted.setdefault(position, set()).add(value.casefold())
    for position, values in wanted.items():
        cells = set(grid.cells(position))
        if grid.rows and (lacking := values - {text_of(cell).casefold() for cell in cells}):
            grid.warn(f"no row has {show_all(lacking)} in {grid.column(position)}")
    for position, values in wanted.items():
        _keep(grid, position, {c for c in grid.cells(position) if text_of(c).casefold() in values})
    for header, words in grid.layout.where.items() if grid.layout else ():
        if header in grid.keys:
            position = grid.keys.index(header)
            _keep(
                grid, position, {c for c in set(grid.cells(position)) if word(c) in words.split()}
            )
    grid.system = _one_system(grid)


def _keep(grid: Grid, position: int, cells: Collection[str]) -> None:
    before = len(grid.rows)
    grid.meanings.setdefault(position, "a filter")
    grid.keep(map(cells.__contains__, grid.cells(position)))
    if left_out := before - len(grid.rows):
        grid.note(f"left out {counted(left_out, 'row')} by {grid.column(position)}")


def _one_system(grid: Grid) -> tuple[str, str] | None:
    position = first_of(grid.layout.system, grid.keys) if grid.layout else None
    if position is None or grid.meanings.get(position) == "ignored" or not grid.rows:
        return None
    grid.meanings[position], title = "ignored", grid.titles[position]
    values = sorted(set(map(text_of, set(grid.cells(position)))))
    if len(values) > 1:
        message = f"{grid.column(position)} has {show_all(values)}, each with roles of its own"
        grid.stop(message, f"take one at a time: {grid.spelling.where(title, values[:1])}")
    return grid.keys[position], values[0].lstrip("0")


def named_limits(grid: Grid) -> dict[str, list[int]]:
    """Takes the columns that the user or the preset names, other than those of names."""
    found = {field: grid.named(field) for field in (*_LIMITS, "ignored")}
    found["scope"] += grid.named("scopes")
    grid.meanings |= {position: field for field in found for position in found[field]}
    for field, headers in grid.layout.columns.items() if grid.layout else ():
        position = first_of(headers, grid.keys)
        if field in _LIMITS and position is not None and position not in grid.meanings:
            found[field].append(position)
            grid.meanings[position] = field
    for position in grid.others() if grid.layout else ():
        if grid.layout and grid.keys[position] in grid.layout.ignored.split():
            grid.meanings[position] = "ignored"
    return {field: found[field] for field in _LIMITS}


def find_type(grid: Grid, limits: dict[str, list[int]]) -> None:
    """Before the other columns, since the rows of groups leave some of those empty."""
    for position in () if limits["type"] else grid.others():
        title = grid.titles[position]
        is_likely = v.TYPE.fullmatch(grid.keys[position])
        if is_likely and other.judge(title, set(grid.cells(position))).field == "type":
            limits["type"].append(position)
            grid.meanings[position] = "type"
            return


def sift(
    grid: Grid, limits: dict[str, list[int]], exempt: Sequence[bool] | None = None
) -> list[bool] | None:
    """Gives which rows are off, and adds to `limits`. The `exempt` rows may leave a cell empty."""
    is_off: list[bool] | None = None
    for position in grid.others():
        cells: Sequence[str | None] = grid.cells(position)
        if exempt:
            cells = [None if e and not c else c for c, e in zip(cells, exempt, strict=True)]
        verdict = _verdict(grid, position, {cell for cell in set(cells) if cell is not None})
        if verdict.denying:
            _refuse_denials(grid, position, verdict)
        elif verdict.doubt:
            _doubt(grid, position, verdict)
        elif verdict.field == "type":
            if not limits["type"]:
                _doubt(grid, position, Verdict(doubt=other.TYPE))
        elif verdict.field:
            limits[verdict.field].append(position)
            grid.meanings[position] = verdict.field
        elif verdict.off:
            mask = [cell in verdict.off for cell in cells]
            _report(grid, position, mask)
            is_off = list(map(bool.__or__, is_off, mask)) if is_off else mask
        elif other.is_a_switch(grid.titles[position]):
            grid.meanings[position] = "a switch"
    return is_off


def _verdict(grid: Grid, position: int, cells: set[str]) -> Verdict:
    if grid.layout and (states := grid.layout.states.get(grid.keys[position])):
        return other.switch(cells, *map(str.split, states))
    title = grid.titles[position]
    verdict = other.judge(title, cells)
    is_a_flag = verdict.doubt == other.SWITCH and set(map(word, cells)) <= v.YES | v.NO | v.NOTHING
    if grid.layout and is_a_flag and not other.is_a_switch(title):
        return Verdict()  # a system's own flags are many, and those that matter are known
    words = set(map(word, verdict.denying))
    if title and words and words <= v.REMOVING and not _is_about_a_change(title):
        return Verdict(doubt=other.SWITCH)  # as under "Attendance" or "Recommendation"
    if grid.wanted.table == "assignments":
        if verdict.field == "scope" and set(map(word, cells)) <= v.EVERYWHERE | v.NOTHING:
            return verdict if grid.layout else Verdict(doubt=other.WHERE)
        return verdict
    if verdict.field == "scope":
        return Verdict(doubt=other.WHERE if len(cells) > 1 else "")
    if verdict.field == "type" or verdict.doubt == other.TYPE:
        is_mixed = "object" not in grid.keys[position] and v.PERSON & set(map(word, cells))
        return Verdict(doubt="say that a grantee is no role" if is_mixed else "")
    return verdict


def _is_about_a_change(title: str) -> bool:
    return "decision" in tokens(title) or header_says(title, v.CHANGE)


def _report(grid: Grid, position: int, mask: list[bool]) -> None:
    grid.meanings[position] = "a switch"
    columns = (compress(grid.cells(each), mask) for each in grid.fields.values())
    rows = (" ".join(show(t) for t in map(text_of, row) if t) for row in zip(*columns, strict=True))
    message = (
        f"{grid.column(position)} switches off {counted(sum(mask), 'row')}, "
        f"giving no access: {listing(rows)}"
    )
    if all(mask) and len(mask) > 1:
        ignore = grid.spelling.column("ignored", grid.titles[position])
        grid.warn(message, f"that is every row; if the column means something else, add {ignore}")
    else:
        grid.note(message)


def _refuse_denials(grid: Grid, position: int, verdict: Verdict) -> None:
    cells = grid.cells(position)
    hint = "delete the row, and those that it overrides"
    if grid.titles[position]:
        hint += f"; or, if it overrides none, {_choices(grid, position, verdict)}"
    for index in grid.indexes_of(position, verdict.denying):
        cause = f"{grid.column(position)} {says(cells[index])}, and a table can only allow"
        grid.reject_row(index, cause, hint)


def _doubt(grid: Grid, position: int, verdict: Verdict) -> None:
    """Refuse the table for a column whose meaning is unsure, or warn that it is ignored."""
    title, doubt = grid.titles[position], verdict.doubt
    cells = set(grid.cells(position))
    words = set(map(word, cells))
    # Nobody exports a table of which every row is off, so a column that never varies is seldom why.
    is_constant = len(words) == 1 and words.isdisjoint(v.NOT_YET | v.OFF | {UNREADABLE})
    if doubt == other.SWITCH and is_constant and len(grid.rows) > 1:
        is_refused = False
    elif doubt == other.WHERE and _tells_objects_apart(grid, position):
        is_refused = True
    else:
        is_refused = may_take_access_away(title, cells, verdict)
    if not is_refused:
        grid.warn_of_ignoring(position, doubt, _use(grid, position, verdict))
        return
    ignore = f"{grid.spelling.column('ignored', title)} to count every row"
    if doubt == other.SWITCH and UNREADABLE in words:
        hint = f"fill it in, or recalculate the workbook; or add {ignore}"
        for index in grid.indexes_of(position, (c for c in cells if word(c) == UNREADABLE)):
            grid.reject_row(index, f"{grid.column(position)} holds {UNREADABLE}", hint)
        return
    if not title:
        hint = "give the column a header, or delete it"
    elif doubt == other.WHEN and grid.wanted.table != "assignments":
        hint = f"only an assignment has a window; add {ignore}"
    else:
        hint = _choices(grid, position, verdict)
    grid.reject(f"{grid.column(position)} may {doubt}, and its header does not settle that", hint)


def _tells_objects_apart(grid: Grid, position: int) -> bool:
    """Return whether the column is a schema or the like, and two have an object of one name."""
    if "object" not in grid.fields or not header_says(grid.titles[position], v.CONTAINERS):
        return False
    objects = grid.cells(grid.fields["object"])
    return len(set(zip(objects, grid.cells(position), strict=True))) > len(set(objects))


def _choices(grid: Grid, position: int, verdict: Verdict) -> str:
    """Return a hint with the option that heeds the column, and the one that ignores it."""
    ignore = f"{grid.spelling.column('ignored', grid.titles[position])} to count every row"
    use = _use(grid, position, verdict)
    return f"add {use}, or {ignore}" if use else f"add {ignore}"


_EFFECTS = {
    "through": "if it is the last day, or name it `from` if it is the first",
    "scope": "if a role holds only there",
    "container": "if it is part of the object's name",
    "type": "if it does",
}


def _use(grid: Grid, position: int, verdict: Verdict) -> str:
    """Return the option that heeds the column, with its effect, or "" if there is none."""
    title = grid.titles[position]
    field = {other.WHEN: "through", other.WHERE: "scope", other.TYPE: "type"}.get(verdict.doubt)
    if grid.wanted.table != "assignments":
        field = "container" if field == "scope" and grid.wanted.table == "grants" else None
    if field:
        return f"{grid.spelling.column(field, title)} {_EFFECTS[field]}"
    cells = Counter(grid.cells(position))
    likely = [cell for cell in cells if cell not in verdict.off and cell not in verdict.denying]
    if verdict.doubt == other.WHEN or not likely:
        return ""
    is_negative = verdict.doubt == other.CONDITION or other.is_negative(title)
    usual = v.NOTHING | v.NO if is_negative else v.ON | v.YES | v.KEEPING
    chosen = [c for c in likely if word(c) in usual] or sorted(likely, key=cells.__getitem__)[-1:]
    where = grid.spelling.where(title, sorted(set(map(text_of, chosen))))
    values = listing(sorted({show(text_of(cell)[:40]) for cell in cells}))
    shown = f" ({quoted(title)} has {values})" if verdict.doubt == other.SWITCH else ""
    return f"{where} to count only those rows{shown}"
