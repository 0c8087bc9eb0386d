"""What Casbin's match functions accept, for a given second argument.

From keyMatch2 on, they rewrite the argument a little and use it as a regular expression. So a dot
in it is any character, and a star that follows no slash repeats the character before it.
"""

import re
from functools import lru_cache

from .regexes import Unstatable, accepted
from .shapes import ANY, Shapes

FUNCTIONS = ("keyMatch", "keyMatch2", "keyMatch3", "keyMatch4", "regexMatch")
DIALECTS = {"python": "pycasbin", "go": "Go"}

_PLAIN_PATH = re.compile(r"[\w/-]+")
_BRACES = re.compile(r"\{[^/]+\}")  # up to the last brace in the segment
_NEAREST_BRACES = re.compile(r"\{[^/]+?\}")
_AFTER_COLON = re.compile(r":[^/]+")


@lru_cache(maxsize=65_536)
def matched(function: str, value: str, dialect: str, literal_dots: bool) -> Shapes:
    """Raises Invalid or Unstatable."""
    if function == "keyMatch":
        prefix, star, _ = value.partition("*")
        return frozenset({prefix + ANY if star else value})
    if function == "regexMatch":
        return accepted(value, dialect, literal_dots=literal_dots)
    if _PLAIN_PATH.fullmatch(value):
        return frozenset({value})
    if function == "keyMatch2" and value == "*":
        return frozenset({ANY})
    path = value.replace("/*", "/.*")
    if function == "keyMatch2":
        parameter = _AFTER_COLON
    else:
        parameter = _NEAREST_BRACES if (function, dialect) == ("keyMatch3", "python") else _BRACES
    if function == "keyMatch4":
        # Parameters of one name must be equal, and a group of its own throws their count off.
        names = parameter.findall(path)
        if len(set(names)) < len(names) or re.search(r"\((?!\?:)", parameter.sub("", path)):
            raise Unstatable
    segment = "([^/]+)" if function == "keyMatch4" else "[^/]+"
    return accepted(f"^{parameter.sub(segment, path)}$", dialect, literal_dots=literal_dots)
