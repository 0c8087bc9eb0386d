"""Bounds on input and on work. docs/language.md states them for users."""

from typing import NamedTuple

from .errors import InvalidArgumentError, LimitError

MAX_FILE_BYTES = 256 * 1024 * 1024
MAX_COMBINATIONS = 20_000_000  # rows that the lists of one policy may multiply out to
MAX_NAME_LENGTH = 1024
MAX_INCLUDE_DEPTH = 32
MAX_RULE_LENGTH = 20_000
MAX_RULE_CONDITIONS = 64
MAX_RULE_NESTING = 64
MAX_NUMBER = 10**18 - 1  # fits every engine's integers except clingo's, which sees none of them
MAX_DIAGNOSTICS = 50
MAX_PATTERN_LENGTH = MAX_NAME_LENGTH
MAX_WILDCARDS = 32  # in one pattern
MAX_CONDITION_LENGTH = 20_000  # as `fmt` would write it on one line
MAX_CONDITION_NESTING = 32
MAX_CONDITION_DIGITS = 100  # of one number, written without an exponent
MAX_PATH_STEPS = 32  # after subject, resource, action or context
MAX_GROUPS = 1_000  # that one request may present


class Limits(NamedTuple):
    """How far one query, one `forbid` rule or one search may run."""

    seconds: float = 30.0
    rows: int = 1_000_000


def out_of_memory() -> LimitError:
    message = "stopped, because the system allows this process no more memory"
    return LimitError(message, limit="memory")


def checked_limits(limits: object) -> Limits:
    if isinstance(limits, Limits):
        seconds, rows = limits
        if type(seconds) in (int, float) and type(rows) is int and seconds > 0 < rows <= MAX_NUMBER:
            return limits
    raise InvalidArgumentError("limits must be Limits(seconds, rows), with both above 0")


def checked_seconds(value: object, what: str, most: int) -> float:
    if isinstance(value, int | float) and not isinstance(value, bool) and 0 < value <= most:
        return float(value)
    raise InvalidArgumentError(f"{what} must be a number of seconds above 0 and up to {most:,}")
