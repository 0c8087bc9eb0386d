"""Assignments whose roles stand in several columns."""

import re

from . import vocabulary as v
from .cell_words import tokens
from .cells import trimmed
from .grid import Grid

_ROLE = re.compile(r"\w*roles?\d*")
_LIKE_A_ROLE = re.compile(r"\w*(?:group|profile|permissionset)s?\d*")


def further_role_columns(grid: Grid) -> list[int]:
    """Takes those that the user names. To pass over another would hide access."""
    named = grid.named("more_roles")
    grid.meanings |= dict.fromkeys(named, "more roles")
    if grid.layout or grid.fields.get("role", grid.width) >= grid.width:
        return named
    roles = grid.cells(grid.fields["role"])
    for position in grid.others():
        title, name = grid.titles[position], grid.keys[position]
        is_like_one = _ROLE.fullmatch(name) or _LIKE_A_ROLE.fullmatch(name)
        if not is_like_one or not v.HARMLESS.union(["is"]).isdisjoint(tokens(title)):
            continue
        pairs = set(zip(roles, grid.cells(position), strict=True))
        if others := {other for role, other in pairs if trimmed(other) and other != role}:
            more, ignore = (grid.spelling.column(f, title) for f in ("more_roles", "ignored"))
            hint = f"add {more} if it does, or {ignore}"
            if _ROLE.fullmatch(name) or not others.isdisjoint(roles):
                grid.reject(f"{grid.column(position)} may hold more roles", hint)
            else:
                message = f"{grid.column(position)} is ignored, though it may hold more roles"
                grid.warn(message, hint, "ignored-column")
    return named


def stack(grid: Grid, positions: list[int]) -> None:
    """Gives the role in each of these columns a row of its own."""
    own = grid.fields["role"]
    rows = zip(*map(grid.cells, [own, *positions]), strict=True)
    grid.unfold(own, [[cell for cell in row if trimmed(cell)] or [""] for row in rows])
