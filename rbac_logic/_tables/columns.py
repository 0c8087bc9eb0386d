"""Choosing the column of each kind of name, or making it as a preset says."""

from collections.abc import Sequence
from string import Formatter

from .._names import listing, quoted
from ..errors import PolicyError
from .cell_words import word
from .cells import UNUSABLE, trimmed
from .grid import Grid
from .headers import is_the_fields_own_word
from .matrices import has_only_marks
from .presets import Case


def candidates(grid: Grid, field: str) -> list[int]:
    """A matrix may have a column for a role that is called Member or Profile."""
    found = grid.sheet.header.matches.get(field, [])
    if field in grid.wanted.named or grid.layout:
        return found
    return [
        position
        for position in found
        if is_the_fields_own_word(field, grid.titles[position])
        or not has_only_marks(grid, position)
        or len(grid.rows) < 2
    ]


def take_one(grid: Grid, field: str, columns: Sequence[int]) -> None:
    if len(columns) > 1:
        rivals = [grid.titles[position] for position in columns]
        message = f"several columns could be the {field}: {listing(map(quoted, rivals))}"
        can_be_named = len(set(rivals)) > 1 and grid.wanted.table != "waivers"
        hint = f"name the column: {grid.spelling.column(field, rivals[0])}"
        grid.stop(message, hint if can_be_named else "rename one")
    for position in columns:
        if position in grid.fields.values():
            grid.stop("one column is named for two fields")
        grid.take(field, position)


def lacking(grid: Grid, *fields: str) -> PolicyError:
    header = grid.sheet.header
    missing = header._replace(matches={field: [] for field in fields})
    return grid.wanted.no_header(grid.sheet.name, missing)


def made_columns(grid: Grid) -> dict[str, int]:
    made = grid.layout.made if grid.layout else {}
    return {field: grid.add(field, _made(grid, cases)) for field, cases in made.items()}


def _made(grid: Grid, cases: Sequence[Case]) -> list[str]:
    read = {name for case in cases for _, name, _, _ in Formatter().parse(case.template) if name}
    headers = sorted(read.union(*(case.when for case in cases)))
    positions = list(map(grid.keys.index, headers))
    for position in positions:
        grid.meanings.setdefault(position, "part of a name")
    rows = list(zip(*map(grid.cells, positions), strict=True))
    values = {row: _value(cases, dict(zip(headers, row, strict=True))) for row in set(rows)}
    return list(map(values.__getitem__, rows))


def _value(cases: Sequence[Case], row: dict[str, str]) -> str:
    for template, when in cases:
        words = {h: word(row[h]) if trimmed(row[h]) else "-" for h in when}
        if all(words[header] in values.split() for header, values in when.items()):
            parts = [row[name] for _, name, _, _ in Formatter().parse(template) if name]
            if unusable := [part for part in parts if part.startswith(UNUSABLE)]:
                return unusable[0]
            is_whole = all(map(trimmed, parts))
            return template.format_map({h: trimmed(row[h]) for h in row}) if is_whole else ""
    return ""
