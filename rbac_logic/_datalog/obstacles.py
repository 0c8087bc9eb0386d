"""Why a search for removals leaves a goal. It is apart from the search, which imports clingo."""

from enum import IntEnum, auto
from typing import NamedTuple


class Why(IntEnum):
    """The reasons, from the most to the least final."""

    IMPOSSIBLE = auto()  # no choice of options ends it
    REFUSED = auto()  # every choice that ends it makes a refused atom hold
    OTHER_GOALS = auto()  # it cannot end together with those that do
    GAVE_UP = auto()  # the search could not tell


class Obstacle(NamedTuple):
    why: Why
    refused: tuple[str, ...] = ()  # for Why.REFUSED, the groups that together stand in the way
