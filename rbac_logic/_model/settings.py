"""The three component settings."""

from collections.abc import Iterable
from itertools import combinations

from .._names import collection, did_you_mean, show
from ..errors import InvalidArgumentError

KINDS = ("user", "permission", "activation")
ABBREVIATIONS = dict(zip(KINDS, ("UI", "PI", "AI"), strict=True))
VALUES = {
    "sessions": ("none", "single", "multi"),
    "hierarchy": ("none", "limited", "general"),
    "inheritance": KINDS,
}

Reading = tuple[str, ...]  # kinds of inheritance, in the order of KINDS


def checked(setting: str, values: Iterable[object]) -> tuple[str, ...]:
    options, given = VALUES[setting], collection(values, setting)
    for value in given:
        if not isinstance(value, str) or value not in options:
            shown = show(value) if isinstance(value, str) else repr(value)
            message = f"{setting} cannot be {shown}; it takes {', '.join(options)}"
            suggestion = did_you_mean(str(value), options)
            raise InvalidArgumentError(f"{message} ({suggestion})" if suggestion else message)
    chosen = tuple(option for option in options if option in given)
    if not chosen or (len(chosen) > 1 and setting != "inheritance"):
        how_many = "at least" if setting == "inheritance" else "exactly"
        raise InvalidArgumentError(f"{setting} takes {how_many} one of {', '.join(options)}")
    return chosen


def usable_kinds(sessions: str) -> Reading:
    """All that the session mode allows, which is also the default reading."""
    return KINDS if sessions == "multi" else KINDS[:2]


def readings(sessions: str) -> list[Reading]:
    kinds = usable_kinds(sessions)
    return [reading for size in (1, 2, 3) for reading in combinations(kinds, size)]


def label(reading: Iterable[str]) -> str:
    return "+".join(ABBREVIATIONS[kind] for kind in reading)
