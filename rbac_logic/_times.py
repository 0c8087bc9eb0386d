"""Times. Inside, each is a whole number of milliseconds since 1970."""

import re
import time
from datetime import UTC, datetime, timedelta

from .errors import InvalidArgumentError

# The open ends of a window, beyond any datetime. rules/extensions/ has the same numbers.
ALWAYS, FOREVER = -(10**17), 10**17

_EPOCH, _MILLISECOND = datetime(1970, 1, 1, tzinfo=UTC), timedelta(milliseconds=1)
_WRITTEN = re.compile(
    r"\d{4}-\d\d-\d\d(?P<clock>T\d\d:\d\d(:\d\d(\.\d+)?)?(?P<offset>Z|[+-]\d\d:[0-5]\d)?)?",
    re.ASCII,
)


def now_in_milliseconds() -> int:
    """The one clock, for windows and for the expiry of sessions."""
    return time.time_ns() // 1_000_000


def milliseconds(moment: object, what: str) -> int:
    if not isinstance(moment, datetime) or moment.utcoffset() is None:
        found = "one without" if isinstance(moment, datetime) else type(moment).__name__
        raise InvalidArgumentError(f"{what} must be a datetime with a time zone, not {found}")
    number = (moment - _EPOCH) // _MILLISECOND
    try:
        as_datetime(number)
    except OverflowError:
        raise InvalidArgumentError(f"{what} must lie in the years 1 to 9999, in UTC") from None
    return number


def as_datetime(number: int) -> datetime:
    return _EPOCH + number * _MILLISECOND


def parse_time(text: str) -> int:
    """A date, which means 00:00 UTC, or a time with its offset."""
    if not (found := _WRITTEN.fullmatch(text.upper())):
        raise InvalidArgumentError("a time is written as 2027-01-04 or 2027-01-04T09:00+01:00")
    if found["clock"] and not found["offset"]:
        raise InvalidArgumentError("a time of day needs an offset, such as Z or +01:00")
    try:
        moment = datetime.fromisoformat(found[0])
    except ValueError:
        raise InvalidArgumentError(f"there is no such time as {text}") from None
    return milliseconds(moment if found["clock"] else moment.replace(tzinfo=UTC), "a time")


def show_time(number: int) -> str:
    """The shortest form that the language reads."""
    text = as_datetime(number).isoformat(timespec="milliseconds").removesuffix("+00:00")
    if text.endswith("T00:00:00.000"):
        return text.partition("T")[0]
    return text.removesuffix(".000").removesuffix(":00") + "Z"
