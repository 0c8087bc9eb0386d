"""Assignments whose roles stand in several columns."""

import re

from . import vocabulary as v
from .cell_words import tokens, word
from .cells import trimmed
from .grid import Grid

_LIKE_A_ROLE = re.compile(r"\w*(?:role|group|profile|permissionset)s?\d*")


def further_role_columns(grid: Grid) -> list[int]:
    """Return the columns of roles that the user names, and warn of others that may hold some."""
    named = grid.named("more_roles")
    grid.meanings |= dict.fromkeys(named, "more roles")
    if grid.layout or grid.fields.get("role", grid.width) >= grid.width:
        return named
    roles = grid.cells(grid.fields["role"])
    for position in grid.others():
        title, name = grid.titles[position], grid.keys[position]
        is_like_one = _LIKE_A_ROLE.fullmatch(name)
        if not is_like_one or not v.HARMLESS.union(["is"]).isdisjoint(tokens(title)):
            continue
        pairs = set(zip(roles, grid.cells(position), strict=True))
        others = {other for role, other in pairs if trimmed(other) and other != role}
        # A column of yes and no, such as SAP's "Composite role", is judged with the other flags.
        if not set(map(word, others)) <= v.YES | v.NO:
            use = f"{grid.spelling.column('more_roles', title)} if it does"
            grid.warn_of_ignoring(position, "hold more roles", use)
    return named


def stack(grid: Grid, positions: list[int]) -> None:
    """Gives the role in each of these columns a row of its own."""
    own = grid.fields["role"]
    rows = zip(*map(grid.cells, [own, *positions]), strict=True)
    grid.unfold(own, [[cell for cell in row if trimmed(cell)] or [""] for row in rows])
