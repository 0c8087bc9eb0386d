"""Tables of what roles are granted, and of which inherit which."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import compress
from operator import not_

from .._names import show_all
from .._patterns import Pattern, spelling
from .._relations import TABLES
from . import lists
from . import vocabulary as v
from .cell_words import text_of, tokens
from .cells import trimmed
from .columns import candidates, lacking, made_columns, take_one
from .grid import Grid
from .matrices import Matrix, find_matrix, unfold
from .ranges import values_from
from .rows import Part, Rows, gathered
from .sifting import named_limits, select_rows, sift
from .tidying import check_rows, fill_down
from .windows import ended_rows

_ONLY_OPERATIONS = ("operation", "op", "verb", "privilegetype", "method", "act")


def read_inheritances(grid: Grid) -> list[Part]:
    limits = named_limits(grid)
    for field in ("senior", "junior"):
        take_one(grid, field, candidates(grid, field))
    if missing := [field for field in ("senior", "junior") if field not in grid.fields]:
        raise lacking(grid, *missing)
    check_rows(grid)
    fill_down(grid)
    select_rows(grid)
    parts = _drop_rows_that_are_off(grid, limits, "senior")
    _split_lists(grid)
    return parts + _drop_bare_roles(grid, "senior") + _rows(grid, "inheritances")


def read_grants(grid: Grid) -> list[Part]:
    limits = named_limits(grid)
    if grid.layout:
        return _read_export(grid, limits)
    containers = grid.named("container")
    grid.meanings |= dict.fromkeys(containers, "container")
    for field in TABLES["grants"][1]:
        take_one(grid, field, candidates(grid, field))
    matrix, unfolded = _complete(grid)
    check_rows(grid)
    fill_down(grid)
    select_rows(grid)
    parts = _drop_rows_that_are_off(grid, limits, "role" if "role" in grid.fields else None)
    if matrix:
        unfold(grid, matrix, unfolded)
    elif "object" not in grid.fields:
        _require_no_object(grid)
    _split_lists(grid)
    if "permission" in grid.fields or "object" not in grid.fields:
        _take_permissions_apart(grid)
    elif "operation" not in grid.fields:
        grid.note(f"each object gets the operation {lists.LONE_OPERATION}")
        cells = [cell and lists.LONE_OPERATION for cell in grid.cells(grid.fields["object"])]
        grid.fields["operation"] = grid.add("operation", cells)
    if containers:
        _qualify(grid, containers)
    if matrix and unfolded == "role":
        grid.keep(grid.cells(grid.fields["role"]))
    return parts + _drop_bare_roles(grid, "role", marks=bool(matrix)) + _rows(grid, "grants")


def _complete(grid: Grid) -> tuple[Matrix | None, str]:
    """Finds what stands for the missing columns: a matrix, and the field of its headers."""
    has = set(grid.fields)
    missing = [field for field in TABLES["grants"][1] if field not in has]
    is_lone = "operation" in has and "object" not in has and _may_be_whole_permissions(grid)
    if not missing or (missing == ["object"] and grid.wanted.has_lone_permissions):
        return None, ""
    if "role" not in has and ("object" in has or is_lone):
        matrix, field = find_matrix(grid, letters="operation" not in has), "role"
    elif has == {"role", "object"}:
        matrix, field = find_matrix(grid), "operation"
    elif has == {"role"}:
        matrix = find_matrix(grid, letters=True)
        field = "object" if matrix and matrix.has_letters else "permission"
    elif has == {"role", "operation"}:
        matrix, field = find_matrix(grid), "object"
        if is_lone and not matrix:
            return None, ""
    else:
        matrix, field = None, ""
    if matrix is None:
        raise lacking(grid, *missing)
    return matrix, field


def _may_be_whole_permissions(grid: Grid) -> bool:
    title = grid.keys[grid.fields["operation"]].removesuffix("s")
    is_named_an_operation = (
        "operation" in grid.wanted.named and not grid.wanted.has_lone_permissions
    )
    return not is_named_an_operation and (
        grid.wanted.has_lone_permissions or title not in _ONLY_OPERATIONS
    )


def _require_no_object(grid: Grid) -> None:
    """Without the object that another column may hold, different permissions would become one."""
    for position in () if grid.wanted.has_lone_permissions else grid.others():
        title = grid.titles[position]
        if any(map(trimmed, grid.cells(position))) and v.HARMLESS.isdisjoint(tokens(title)):
            whole = grid.spelling.column("permission", grid.titles[grid.fields["operation"]])
            hint = f"if so, add {grid.spelling.column('object', title)}; if not, add {whole}"
            grid.stop(f"{grid.column(position)} may hold the object", hint)


def _take_permissions_apart(grid: Grid) -> None:
    field = "permission" if "permission" in grid.fields else "operation"
    cells = grid.names(field, may_be_empty=True)
    if lists.has_lists(grid, field) is None:
        grid.replace(grid.fields[field], cells)
        distinct = set(cells)
        if unsure := [cell for cell in distinct if _may_be_several(cell, distinct)]:
            lists.reject_as_unsure(grid, field, unsure, "permission")
    pairs = {cell: lists.permission_in(cell) if cell else ("", "") for cell in set(cells)}
    if any(cell and " on " not in cell for cell in pairs):
        grid.note("a permission that is not written `OPERATION on OBJECT` gets the operation `use`")
    grid.meanings[grid.fields.pop(field)] = "permission"
    for side, name in enumerate(("operation", "object")):
        grid.fields[name] = grid.add(name, [pairs[cell][side] for cell in cells])


def _may_be_several(cell: str, cells: set[str]) -> bool:
    parts = lists.parts_in(cell)
    has_lone_ones = lists.looks_like_a_list(cell) or not cells.isdisjoint(parts)
    return len(parts) > 1 and (has_lone_ones or " on " in cell)


def _warn_of_what_stands_for_more(grid: Grid, operations: set[str], objects: set[str]) -> None:
    """A cell is one literal name, which the system that wrote it may not have meant."""
    wide = {name for name in operations | objects if "*" in name}
    wide.update(name for name in operations if v.key(name) in v.EVERY_OPERATION)
    if wide:
        message = f"cells are literal, so each of these matches only itself: {show_all(wide)}"
        grid.warn(
            message, "for a wildcard, write the grant in the policy: grant * on ledger to ROLE"
        )
    if several := [name for name in operations if len(lists.parts_in(name)) > 1]:
        title = grid.titles[grid.fields["operation"]]
        message = f"each of these is one operation, not a list: {show_all(several)}"
        grid.warn(message, f"to split them, add {grid.spelling.column('operations', title)}")


def _qualify(grid: Grid, containers: list[int]) -> None:
    names = grid.names("object", may_be_empty=True)
    parts = zip(*(map(text_of, grid.cells(i)) for i in containers), names, strict=True)
    cells = [each[-1] and ".".join(filter(None, each)) for each in parts]
    grid.fields["object"] = grid.add("object", cells)


def _split_lists(grid: Grid) -> None:
    for field in list(grid.fields):
        if lists.has_lists(grid, field):
            lists.split(grid, field)


def _drop_rows_that_are_off(
    grid: Grid, limits: dict[str, list[int]], role: str | None
) -> list[Part]:
    parts: list[Part] = []
    for find in (sift, ended_rows):
        mask = find(grid, limits)
        grid.stop_if_rejected()
        parts += _drop(grid, mask or (), role)
    return parts


def _drop_bare_roles(grid: Grid, role: str, *, marks: bool = False) -> list[Part]:
    """Those whose row has nothing else. In a matrix, that is a row with no mark."""
    others = [grid.cells(position) for field, position in grid.fields.items() if field != role]
    if all(all(map(trimmed, set(cells))) for cells in others):
        return []
    is_filled = all if marks else any
    return _drop(
        grid, [not is_filled(map(trimmed, row)) for row in zip(*others, strict=True)], role
    )


def _drop(grid: Grid, mask: Sequence[bool], role: str | None) -> list[Part]:
    """Their roles exist all the same."""
    if not any(mask):
        return []
    names = grid.names(role, may_be_empty=True) if role else []
    roles = {(name,): index for index, name in compress(enumerate(names), mask) if name}
    parts: list[Part] = [*gathered("role", roles, grid.locator(role=names), grid.wanted.span)]
    grid.keep(map(not_, mask))
    return parts


def _rows(grid: Grid, table: str) -> list[Part]:
    relation, fields = TABLES[table]
    names = {field: grid.names(field) for field in fields}
    grid.stop_if_rejected()
    if table == "grants":
        _warn_of_what_stands_for_more(grid, set(names["operation"]), set(names["object"]))
    return [Rows(relation, list(names.values()), grid.locator(**names), grid.wanted.span)]


def _read_export(grid: Grid, limits: dict[str, list[int]]) -> list[Part]:
    """A row of a system's own table may also be an edge, or a grant to one user."""
    assert grid.layout
    grid.fields = made_columns(grid)
    check_rows(grid)
    named = grid.names("role", may_be_empty=True)
    roles = {(name,): index for index, name in enumerate(named) if name}
    declared = [*gathered("role", roles, grid.locator(role=named), grid.wanted.span)]
    select_rows(grid)
    _drop_rows_that_are_off(grid, limits, None)
    grid.keep(grid.cells(grid.fields["operation"]))
    names = {field: grid.names(field, may_be_empty=field != "role") for field in grid.fields}
    found: dict[str, dict[tuple[str, ...], int]] = defaultdict(dict)
    for index, values in enumerate(zip(*names.values(), strict=True)):
        row = dict(zip(names, values, strict=True))
        if not (row["object"] or row.get("last object")):
            grid.reject_row(index, "a part of the object's name is empty")
        for relation, fact in _facts(row, grid.layout.wildcards):
            found[relation].setdefault(fact, index)
    grid.stop_if_rejected()
    locate = grid.locator(**{field: names[field] for field in TABLES["grants"][1]})
    tables = (gathered(name, rows, locate, grid.wanted.span) for name, rows in found.items())
    return [*declared, *(rows for table in tables for rows in table)]


def _facts(row: dict[str, str], wildcards: str) -> Iterator[tuple[str, tuple[str, ...]]]:
    role = row["role"]
    if row.get("user"):
        yield "assigned", (row["user"], role)
    if row.get("junior"):
        yield "inherits", (role, row["junior"])
        return
    for value in values_from(row[wildcards], row.get(f"last {wildcards}", "")):
        sides: dict[str, str | Pattern] = {**row, wildcards: value}
        if isinstance(value, Pattern):
            yield (
                "granted_like",
                (role, spelling(sides["operation"]), spelling(sides["object"]), ""),
            )
        else:
            yield "granted", (role, str(sides["operation"]), str(sides["object"]))
