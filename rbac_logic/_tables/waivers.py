"""A table of accepted findings."""

import re
from collections.abc import Callable
from typing import NamedTuple

from .._diagnostics import Diagnostic, Span
from .._names import counted
from .._times import ALWAYS, show_time
from ..errors import PolicyError
from . import other_columns as other
from .cell_words import text_of, tokens, word
from .cells import trimmed
from .columns import take_one
from .grid import Grid
from .headers import NEEDED, Wanted
from .options import Options
from .reading import open_grid
from .tidying import check_rows
from .vocabulary import NO_SCOPE
from .windows import end_of, moments_in

KINDS = ("ssd", "dsd", "conflict", "forbid", "session")
# The sheet of findings has these, and its other columns only describe a finding.
_MARKS_OF_THE_SHEET = {"waiverreason", "waivedthrough"}
_OUTCOMES = {"outcome", "result", "verdict", "approval", "resolution", "disposition", "state"}
_SIGNATURES = {"approved", "approver", "approval", "signed", "signoff", "accepted"}


class Waiver(NamedTuple):
    rule: str
    person: str  # "" for a finding that is about nobody
    kind: str  # "" for any
    scope: str  # "" for all
    reason: str
    since: int
    until: int
    last: str  # its last day, or its end, in ISO form
    span: Span | None


class Waivers(NamedTuple):
    rows: tuple[Waiver, ...] = ()
    notes: tuple[Diagnostic, ...] = ()


def read_waivers(path: str, dates: str | None) -> Waivers:
    grid = open_grid(path, Wanted("waivers", Options((), {"dates": dates} if dates else {}), None))
    for field in NEEDED["waivers"]:
        take_one(grid, field, grid.sheet.header.matches[field])
    check_rows(grid)
    grid.stop_if_rejected()
    if is_the_sheet := _MARKS_OF_THE_SHEET.issubset(grid.keys):
        filled = zip(*(grid.cells(grid.fields[f]) for f in ("reason", "end date")), strict=True)
        grid.keep(trimmed(reason + end) for reason, end in filled)
        _spread_scopes(grid)
    for position in grid.others():
        if grid.keys[position] in ("kind", "scope") and grid.keys[position] not in grid.fields:
            _take_limit(grid, position)
        elif not is_the_sheet:
            _heed(grid, position)
    grid.stop_if_rejected()
    rows = tuple(_waivers(grid))
    grid.stop_if_rejected()
    return Waivers(rows, tuple(grid.remarks))


def has_typed_waivers(path: str) -> bool:
    """Whether it is a sheet of findings in which someone has waived one that was open."""
    try:
        grid = open_grid(path, Wanted("waivers", Options((), {}), None))
    except PolicyError:
        return False
    if not {"status", *_MARKS_OF_THE_SHEET}.issubset(grid.keys):
        return False
    columns = (grid.cells(grid.keys.index(key)) for key in ("status", *_MARKS_OF_THE_SHEET))
    return any(status == "open" and any(typed) for status, *typed in zip(*columns, strict=False))


def _spread_scopes(grid: Grid) -> None:
    """A row of the sheet is about all the scopes that it lists."""
    if {"scope", "otherscopes"}.issubset(grid.keys):
        own, others = map(grid.keys.index, ("scope", "otherscopes"))
        scopes = [
            [first, *("" if s == NO_SCOPE else s for s in re.split(r" \| |\n", rest) if s)]
            for first, rest in zip(grid.cells(own), grid.cells(others), strict=True)
        ]
        grid.unfold(own, scopes)


def _take_limit(grid: Grid, position: int) -> None:
    field = grid.keys[position]
    if field == "scope" or set(map(word, grid.cells(position))) <= {*KINDS, ""}:
        grid.take(field, position)
    else:
        _heed(grid, position)


def _heed(grid: Grid, position: int) -> None:
    """A waiver that was refused, or that is for one place or a later time, must not waive more."""
    cells, title = grid.cells(position), grid.titles[position]
    words = tokens(title)
    verdict = other.judge("status" if _OUTCOMES.intersection(words[-1:]) else title, set(cells))
    if _SIGNATURES.intersection(words) and not all(map(text_of, cells)) and not verdict.off:
        verdict = other.Verdict(doubt=other.SWITCH)  # some rows may await approval
    if verdict.field in ("from", "scope") and verdict.field not in grid.fields:
        grid.take(verdict.field, position)
    elif verdict.doubt or verdict.field:
        hint = "delete the column, and with it the rows that are not to waive anything"
        grid.reject(f"{grid.column(position)} may limit what a row waives", hint)
    elif off := {*verdict.off, *verdict.denying}:
        before = len(cells)
        grid.keep(cell not in off for cell in cells)
        grid.note(f"{grid.column(position)} switches off {counted(before - len(grid.rows), 'row')}")


def _waivers(grid: Grid) -> list[Waiver]:
    def optional(field: str, read: Callable[[str], list[str]]) -> list[str]:
        return read(field) if field in grid.fields else [""] * len(grid.rows)

    def names(field: str) -> list[str]:
        return grid.names(field, may_be_empty=field != "rule")

    def cells(field: str) -> list[str]:
        return grid.cells(grid.fields[field])

    rules, people, scopes = names("rule"), names("person"), optional("scope", names)
    kinds, starts, ends = optional("kind", cells), optional("from", cells), cells("end date")
    dated = {grid.fields[field]: field for field in ("from", "end date") if field in grid.fields}
    moments, locate = moments_in(grid, dated), grid.locator(rule=rules, person=people)
    found = []
    for i, reason in enumerate(map(text_of, cells("reason"))):
        start, end = moments.get(starts[i]), moments[ends[i]]
        if not reason:
            grid.reject_cell(i, "reason", "is empty", "say why the finding is accepted")
        if end is None:
            grid.reject_cell(i, "end date", "has no date", "a waiver needs a last day")
            continue
        window = start.milliseconds if start else ALWAYS, end_of(end, "through")
        about = rules[i], people[i], word(kinds[i]), scopes[i]
        found.append(Waiver(*about, reason, *window, show_time(end.milliseconds), locate(i)))
    return found
