"""The three component settings."""

import re
from collections.abc import Iterable
from itertools import combinations

from .._arguments import collection
from .._names import did_you_mean, show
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


def reading_of(kinds: object) -> Reading:
    """From a list of kinds, or from text such as "UI+PI" or "user, permission"."""
    if isinstance(kinds, str):
        kinds = re.findall(r"[^\s,+]+", kinds)
    full = {short.lower(): kind for kind, short in ABBREVIATIONS.items()} | {k: k for k in KINDS}
    given = collection(kinds, "inheritance")
    return checked(
        "inheritance", [full.get(k.lower(), k) if isinstance(k, str) else k for k in given]
    )


def overrides(sessions: str | None, inheritance: object) -> dict[str, tuple[str, ...]]:
    chosen = {}
    if sessions is not None:
        chosen["sessions"] = checked("sessions", [sessions])
    if inheritance is not None:
        chosen["inheritance"] = reading_of(inheritance)
    return chosen


def usable_kinds(sessions: str) -> Reading:
    """All that the session mode allows, which is also the default reading."""
    return KINDS if sessions == "multi" else KINDS[:2]


def readings(sessions: str) -> list[Reading]:
    kinds = usable_kinds(sessions)
    return [reading for size in (1, 2, 3) for reading in combinations(kinds, size)]


def label(reading: Iterable[str]) -> str:
    return "+".join(ABBREVIATIONS[kind] for kind in sorted(reading, key=KINDS.index))
