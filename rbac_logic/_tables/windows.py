"""Columns of dates, to the window of each row."""

from collections.abc import Iterable, Mapping, Sequence
from typing import NoReturn

from .._names import counted, listing, quoted, show
from .._times import ALWAYS, FOREVER, now_in_milliseconds
from .cell_words import text_of
from .dates import BadDate, Moment, may_end, may_start_later, read_dates
from .grid import Grid
from .other_columns import WHEN

_DAY = 86_400_000


def windows(grid: Grid, limits: Mapping[str, Sequence[int]]) -> tuple[list[int], list[int]] | None:
    """Where several columns limit a row, it holds only within them all."""
    fields = {i: field for field in ("from", "through", "until") for i in limits[field]}
    try:
        moments = _read(grid, fields)
    except BadDate:
        fields = _without_idle_columns(grid, fields)
        moments = moments_in(grid, fields)
    if not fields:
        return None
    since, until = [ALWAYS] * len(grid.rows), [FOREVER] * len(grid.rows)
    for position, field in fields.items():
        cells = grid.cells(position)
        times = {cell: _time(grid, position, field, cell, moments[cell]) for cell in set(cells)}
        if field == "from":
            since = list(map(max, since, map(times.__getitem__, cells)))
        else:
            until = list(map(min, until, map(times.__getitem__, cells)))
        if field != "from" and any(moments[cell] for cell in times):
            _say_how_it_ends(grid, position, field)
    return since, until


def _without_idle_columns(grid: Grid, fields: Mapping[int, str]) -> dict[int, str]:
    """Return the columns less those that cannot be read, but limit no row from today on.

    One example is a column of past start dates that do not show the order of day and month.
    """
    kept = {
        position: field
        for position, field in fields.items()
        if "dates" in grid.options.settings
        or grid.options.headers(field)
        or any(map(may_start_later if field == "from" else may_end, set(grid.cells(position))))
    }
    for position in sorted(fields.keys() - kept.keys()):
        try:
            _read(grid, [*kept, position])
            kept[position] = fields[position]
        except BadDate as error:
            cell, cause, setting = error.args
            text = text_of(cell)[:60]
            if setting == "empty":
                use = f"{grid.spelling.setting('empty', text)} if it stands for no date"
            else:
                use = f"{_either_order(grid)} to read it"
            grid.meanings[position] = "ignored"
            grid.warn_of_ignoring(position, f"{WHEN}: {show(text)} {cause}", use)
    return kept


def _either_order(grid: Grid) -> str:
    return f"{grid.spelling.setting('dates', 'dmy')} or {grid.spelling.setting('dates', 'mdy')}"


def _read(grid: Grid, positions: Iterable[int]) -> dict[str, Moment | None]:
    cells = dict.fromkeys(cell for each in positions for cell in dict.fromkeys(grid.cells(each)))
    dotted = bool(grid.layout and grid.layout.has_day_first_with_dots)
    return read_dates(cells, grid.options.settings.get("dates"), day_first_with_dots=dotted)


def moments_in(grid: Grid, fields: Mapping[int, str]) -> dict[str, Moment | None]:
    try:
        return _read(grid, fields)
    except BadDate as error:
        cell, cause, setting = error.args
        position = next(position for position in fields if cell in grid.cells(position))
        _refuse(grid, position, cell, cause, setting)


def _refuse(grid: Grid, position: int, cell: str, cause: str, setting: str) -> NoReturn:
    text, spelling = text_of(cell)[:60], grid.spelling
    hint = "write dates as 2027-01-31"
    if setting == "dates":
        hint = f"add {_either_order(grid)}"
    elif setting == "empty" and text and grid.wanted.table != "waivers":
        hint += f"; if it stands for no date, add {spelling.setting('empty', text)}"
    index = grid.indexes_of(position, [cell])[0]
    grid.reject_row(
        index, f"{show(text) if text else 'the cell'} in {grid.column(position)} {cause}", hint
    )
    grid.stop_if_rejected()
    raise AssertionError("a rejected row stops the reading")


def _time(grid: Grid, position: int, field: str, cell: str, moment: Moment | None) -> int:
    if moment is None:
        if field == "from" and "9999" in cell:  # it never starts
            return FOREVER
        return ALWAYS if field == "from" else FOREVER
    if field != "from" and moment.may_be_a_placeholder:
        _refuse(grid, position, cell, "may be long past, or stand for no end", "empty")
    return end_of(moment, field)


def end_of(moment: Moment, field: str) -> int:
    return moment.milliseconds + (_DAY if field == "through" and moment.is_a_day else 0)


def _say_how_it_ends(grid: Grid, position: int, field: str) -> None:
    title = grid.titles[position]
    if field == "through":
        meaning, other = "inclusive: a row holds through that day", "until"
    else:
        meaning, other = "exclusive: a row holds until that day begins", "through"
    is_open = grid.wanted.table == "assignments" and not grid.options.headers(field)
    hint = f"if not, add {grid.spelling.column(other, title)}" if is_open else ""
    grid.note(f"the end date {quoted(title)} is {meaning}, in UTC unless it has an offset", hint)


def empty_windows(grid: Grid, since: Sequence[int], until: Sequence[int]) -> list[bool]:
    """Which rows never hold."""
    mask = list(map(int.__ge__, since, until))
    if any(mask):
        numbers = listing(str(n) for n, empty in zip(grid.numbers, mask, strict=True) if empty)
        message = (
            f"left out {counted(sum(mask), 'row')} whose end is not after the start: {numbers}"
        )
        grid.warn(message, "check the dates, and the order of day and month")
    return mask


def ended_rows(grid: Grid, limits: Mapping[str, Sequence[int]]) -> list[bool] | None:
    """For rows that cannot have a window: each must have ended, or hold from now on."""
    if not (found := windows(grid, limits)):
        return None
    now, mask = now_in_milliseconds(), []
    for index, (since, until) in enumerate(zip(*found, strict=True)):
        mask.append(until <= now)
        if now < until and (now < since or until < FOREVER) and not grid.problems:
            position = next(iter([*limits["through"], *limits["until"], *limits["from"]]))
            ignore = grid.spelling.column("ignored", grid.titles[position])
            cause = "it starts or ends later, and only an assignment has a window"
            grid.reject_row(index, cause, f"delete the row, or add {ignore} to count every row")
    if any(mask):
        grid.note(f"left out {counted(sum(mask), 'row')} that ended before today")
    return mask
