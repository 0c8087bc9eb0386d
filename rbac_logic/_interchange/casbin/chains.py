"""Where Casbin gives up on a chain of g links."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from ..._datalog.syntax import Row
from ..._graphs import components

LINKS_FOLLOWED = {"pycasbin": 9, "Go": 10}
SURELY_FOLLOWED = min(LINKS_FOLLOWED.values())


class FarRole(NamedTuple):
    user: str
    role: str
    links: int  # by the shortest way


def far_roles(assigned: Iterable[Row], inherits: Iterable[Row]) -> Iterator[FarRole]:
    """Each role that a user has only through more links than some Casbin follows."""
    juniors: dict[str, set[str]] = defaultdict(set)
    for senior, junior in inherits:
        juniors[senior].add(junior)
    heights: dict[str, int] = defaultdict(int)
    for members in components(list(juniors), juniors.__getitem__):
        for role in members:
            heights[role] = len(members) + max((heights[j] for j in juniors[role]), default=0)
    if max(heights.values(), default=0) <= SURELY_FOLLOWED:
        return
    roles_of: dict[str, set[str]] = defaultdict(set)
    for user, role in assigned:
        roles_of[user].add(role)
    for user, level in sorted(roles_of.items()):
        if max(heights[role] for role in level) <= SURELY_FOLLOWED:
            continue
        seen, links = set(level), 1
        while level:
            level = {junior for role in level for junior in juniors[role]} - seen
            seen |= level
            links += 1
            if links > SURELY_FOLLOWED:
                yield from (FarRole(user, role, links) for role in sorted(level))
