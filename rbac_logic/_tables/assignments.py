"""A table of who has which role."""

import os
from collections import Counter
from collections.abc import Sequence
from itertools import compress
from operator import not_

from .._names import counted, show, show_all
from .._times import ALWAYS, FOREVER
from . import lists, people
from .cell_words import word
from .columns import candidates, lacking, made_columns, take_one
from .grid import Grid
from .matrices import Matrix, find_matrix, unfold
from .options import FILE_NAME
from .role_columns import further_role_columns, stack
from .rows import Holdings, Locate, Part, gathered
from .sifting import find_type, named_limits, select_rows, sift
from .tidying import check_rows, fill_down
from .vocabulary import EVERYWHERE, NOTHING
from .windows import empty_windows, windows


def read_assignments(grid: Grid) -> list[Part]:
    limits = named_limits(grid)
    take_one(grid, "role", candidates(grid, "role"))
    passed_over = people.take_user(grid)
    grid.fields = {field: grid.fields[field] for field in ("user", "role") if field in grid.fields}
    matrix = _complete(grid)
    more_roles = further_role_columns(grid)
    check_rows(grid)
    labels = people.take_labels(grid, passed_over) if "user" in grid.fields else {}
    names = labels["name"][0] if "name" in labels else None
    limits["type"] = limits["type"] or list(made_columns(grid).values())
    find_type(grid, limits)
    if limits["type"] and "user" in grid.fields:
        marks = people.groups_among(grid, limits["type"][0], names)
        limits["type"] = [grid.add("type", ["group" if each else "" for each in marks])]
    if names is not None:
        people.require_ids(grid, names)
    grid.stop_if_rejected()
    fill_down(grid)
    select_rows(grid)
    is_off = sift(grid, limits, _are_groups(grid, limits["type"]))
    switch = grid.add("off", ["off" if each else "" for each in is_off]) if is_off else None
    if matrix:
        unfold(grid, matrix, "role" if "user" in grid.fields else "user")
    if more_roles:
        stack(grid, more_roles)
    _split_scopes(grid, limits["scope"])
    roles = grid.cells(grid.fields["role"])
    unsplit = grid.add("unsplit", roles) if lists.has_lists(grid, "role") else None
    commas = _split_lists(grid)
    return _parts(grid, limits, labels, switch, commas, unsplit)


def _complete(grid: Grid) -> Matrix | None:
    """Finds what stands for a column that is missing."""
    missing = [field for field in ("user", "role") if field not in grid.fields]
    given = grid.options.settings.get("role")
    if given is not None:
        grid.fits[f"the role {show(given)}, which is for a file without roles"] = "role" in missing
    if not missing:
        return None
    if given is not None and missing == ["role"]:
        stem = os.path.splitext(os.path.basename(grid.sheet.name))[0]
        role = given.replace(FILE_NAME, stem)
        grid.fields["role"] = grid.add("role", [role] * len(grid.rows))
        grid.note(f"read as the members of {show(role)}")
        return None
    if len(missing) == 1 and not grid.layout and (matrix := find_matrix(grid)):
        return matrix
    raise lacking(grid, *missing)


def _are_groups(grid: Grid, positions: list[int]) -> list[bool] | None:
    mask = list(map(bool, grid.cells(positions[0]))) if positions else []
    return mask if any(mask) else None


def _split_lists(grid: Grid) -> str:
    """Gives `Holdings.commas`."""
    users, roles = (lists.has_lists(grid, field) for field in ("user", "role"))
    position = grid.fields["user"]
    cells = set(grid.cells(position)) if users is not False else set()
    has_sure_lists = lists.looks_like_a_list("".join(cells))
    if users:
        # With commas alone, "Li, Bo" may be one person.
        commas = bool(grid.options.headers("users")) or not has_sure_lists
        unsure = [c for c in cells if lists.has_commas(c) and c != c.lower() and "@" not in c]
        if commas and unsure and not grid.options.headers("users"):
            if grid.keys[position] == "users" and _are_surname_first(cells, unsure):
                lists.warn_as_unsure(grid, "user", min(unsure))
                commas = False
            else:
                lists.reject_as_unsure(grid, "user", unsure)
        lists.split(grid, "user", commas=commas and not has_sure_lists)
    elif has_sure_lists:
        unsure = [cell for cell in cells if ";" in cell]
        # `user` is the header of our own exports, in which a name can hold anything.
        if unsure and grid.titles[position] != "user":
            lists.reject_as_unsure(grid, "user", unsure)
    if roles:
        lists.split(grid, "role", commas=False)
    return {True: "separators", False: "text", None: "unknown"}[roles]


def _are_surname_first(cells: set[str], with_commas: list[str]) -> bool:
    """Return whether each cell with a comma can be one person, as "Li, Bo" can."""
    parts = map(lists.parts_in, with_commas)
    return all(len(each) == 2 and cells.isdisjoint(each) for each in parts)


def _split_scopes(grid: Grid, positions: list[int]) -> None:
    if len(positions) != 1 or grid.layout or grid.options.headers("scope"):
        return
    grid.fields["scope"] = position = positions[0]
    if grid.options.headers("scopes"):
        lists.split(grid, "scope")
    elif unsure := [cell for cell in set(grid.cells(position)) if len(lists.parts_in(cell)) > 1]:
        lists.reject_as_unsure(grid, "scope", unsure)
    del grid.fields["scope"]


def _parts(
    grid: Grid,
    limits: dict[str, list[int]],
    labels: dict[str, list[int]],
    switch: int | None,
    commas: str,
    unsplit: int | None,
) -> list[Part]:
    user, role, layout = grid.fields["user"], grid.fields["role"], grid.layout
    grid.replace(user, grid.names("user", may_be_empty=True))
    grid.replace(role, grid.names("role", may_be_empty=True))
    if layout and layout.has_distinguished_names:
        _shorten(grid, role)
    grid.stop_if_rejected()

    def users() -> list[str]:
        names, are_groups = grid.cells(user), _are_groups(grid, limits["type"])
        return (
            [("" if g else n) for n, g in zip(names, are_groups, strict=True)]
            if are_groups
            else names
        )

    def locator() -> Locate:
        return grid.locator(user=grid.cells(user), role=grid.cells(role))

    def drop(mask: Sequence[object]) -> None:
        """Their users exist all the same."""
        if any(mask):
            idle = {(name,): i for i, name in compress(enumerate(users()), mask) if name}
            parts.extend(gathered("user", idle, locator(), grid.wanted.span))
            grid.keep(map(not_, mask))

    parts: list[Part] = []
    drop(grid.cells(switch) if switch is not None else ())
    if layout and layout.groups_are_roles and (seniors := _are_groups(grid, limits["type"])):
        rows = compress(enumerate(zip(grid.cells(user), grid.cells(role), strict=True)), seniors)
        edges = {edge: index for index, edge in rows if all(edge)}
        parts += gathered("inherits", edges, locator(), grid.wanted.span)
        drop(seniors)
    labelled = gathered("user_label", people.label_rows(grid, labels, users()), locator(), None)
    if "" in grid.cells(user) or "" in grid.cells(role):
        pairs = list(zip(grid.cells(user), grid.cells(role), strict=True))
        if bare := {name for name, held in pairs if name and not held}:
            grid.note(f"rows without a role, for {counted(len(bare), 'user')}: {show_all(bare)}")
        if unheld := {held for name, held in pairs if held and not name}:
            grid.note(
                f"rows without a user, for {counted(len(unheld), 'role')}: {show_all(unheld)}"
            )
        drop([not all(pair) for pair in pairs])
    scope = _scope_column(grid, limits["scope"])
    if window := windows(grid, limits):
        empty = empty_windows(grid, *window)
        since, until = (list(compress(ends, map(not_, empty))) for ends in window)
        drop(empty)
    else:
        since, until = [ALWAYS] * len(grid.rows), [FOREVER] * len(grid.rows)
    scopes = grid.cells(scope) if scope is not None else [""] * len(grid.rows)
    holdings = Holdings(
        grid.cells(user),
        grid.cells(role),
        _are_groups(grid, limits["type"]),
        (scopes, since, until) if window or scope is not None else None,
        locator(),
        grid.spelling,
        grid.titles[role],
        commas,
        nesting=grid.options.settings.get("scopes", layout.scopes if layout else ""),
        declares_roles=layout is not None,
        everyone=layout.everyone if layout else "",
        other_ids=people.other_ids(grid),
        unsplit=None if unsplit is None else grid.cells(unsplit),
    )
    return [holdings, *parts, *labelled]


def _shorten(grid: Grid, position: int) -> None:
    names = {name: lists.common_name(name) for name in set(grid.cells(position))}
    if twice := [name for name, n in Counter(names.values()).items() if n > 1]:
        hint = f"to keep the whole names, add {grid.spelling.setting('preset', 'none')}"
        grid.stop(f"several groups have the common name {show_all(twice)}", hint)
    grid.replace(position, list(map(names.__getitem__, grid.cells(position))))


def _scope_column(grid: Grid, positions: list[int]) -> int | None:
    if not positions:
        return None
    take_one(grid, "scope", positions)
    (position,) = positions
    scopes = grid.names("scope", may_be_empty=True)
    if grid.layout and grid.layout.has_caseless_scopes:
        grid.note("scopes are written in lower case, since the system ignores theirs")
        scopes = [scope.lower() for scope in scopes]
    grid.replace(position, scopes)
    del grid.fields["scope"]
    title, distinct = grid.titles[position], set(scopes)
    if not (grid.options.headers("scope") or grid.layout):
        for name in sorted(name for name in distinct if word(name) in EVERYWHERE | NOTHING - {""}):
            everywhere, own = (
                grid.spelling.setting("empty", name),
                grid.spelling.column("scope", title),
            )
            hint = f"if so, add {everywhere}; if it is a scope like the others, add {own}"
            grid.reject(f"the scope {show(name)} may stand for every scope", hint)
    grid.stop_if_rejected()
    rest = "; where it is empty, everywhere" if "" in distinct else ""
    grid.note(f"a role holds only in the scope that {grid.column(position)} names{rest}")
    return position
