"""Dates as people save them."""

import re
from collections import defaultdict
from collections.abc import Iterable
from contextlib import suppress
from datetime import UTC, datetime, timedelta, timezone
from typing import NamedTuple

from .._times import milliseconds, now_in_milliseconds
from ..errors import InvalidArgumentError
from .cell_words import A_DATE, UNREADABLE, text_of, word
from .cells import DATE, UNUSABLE, ZERO
from .vocabulary import NO_END, NOT_YET, NOTHING

_OPEN = NOTHING | {"0", "-", "\u2013", "—", str(2**63 - 1), "infinity", "∞", "open", "unbegrenzt"}
_OPEN |= {"unlimited", "indefinite", "indefinitely", "permanent", "noexpiry", "neverexpires"}

_MONTHS = (
    "jan january januar janvier janv ene enero",
    "feb february februar février févr febrero",
    "mar march mär märz mrz mars marzo",
    "apr april avr avril abr abril",
    "may mai mayo",
    "jun june juni juin junio",
    "jul july juli juil juillet julio",
    "aug august août ago agosto",
    "sep sept september septembre septiembre",
    "oct october okt oktober octobre octubre",
    "nov november novembre noviembre",
    "dec december dez dezember déc décembre dic diciembre",
)
_MONTH = {name: number for number, names in enumerate(_MONTHS, 1) for name in names.split()}
_CLOCK = re.compile(
    r"(?P<day>.+?)(?:t|,? )(?P<h>\d\d?):(?P<m>\d\d)(?::(?P<s>\d\d)(?:[.,](?P<part>\d+))?)?"
    r" ?(?:(?P<half>[ap])\.?m\.?)? ?(?P<zone>z|utc|gmt|[+-]\d\d(?::?\d\d)?)?",
    re.ASCII,
)
_NUMBERS = re.compile(r"(\d{1,4})([-./]) ?(\d\d?)\2 ?(\d{1,4})", re.ASCII)
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? ")
_PACKED = re.compile(
    r"((?:0001|1[6-9]\d\d|2\d{3}|9999))(\d\d)(\d\d)(?:(\d\d)(\d\d)(\d\d)(?:\.0)?z?)?"
)
_SPREADSHEET_DAYS = re.compile(r"(?:[2-7]\d{4}|295846\d)(?:\.\d+)?", re.ASCII)
_ANY_ORDER = ""


class Moment(NamedTuple):
    milliseconds: int
    is_a_day: bool  # it has no time of day
    may_be_a_placeholder: bool  # as 1900-01-01 and 12/31/99 often are, for "never"


class BadDate(Exception):
    """Its arguments are the cell, what is wrong with it, and the setting that would help."""


def read_dates(
    cells: Iterable[str], order: str | None, *, day_first_with_dots: bool = False
) -> dict[str, Moment | None]:
    """None for an open end. Without an `order`, dates of one form must between them show theirs."""
    found: dict[str, Moment | None] = {}
    undecided: dict[str, dict[str, dict[str, Moment | None]]] = defaultdict(dict)
    for cell in cells:
        form, readings = _readings(cell)
        if _ANY_ORDER in readings:
            found[cell] = readings[_ANY_ORDER]
        elif readings:
            undecided[form][cell] = readings
        else:
            raise BadDate(cell, "is no date", "empty")
    for form, alike in undecided.items():
        given = order or ("dmy" if day_first_with_dots and form == "." else None)
        chosen = _order_of(alike, given)
        found.update((cell, readings[chosen]) for cell, readings in alike.items())
    return found


def _order_of(dates: dict[str, dict[str, Moment | None]], given: str | None) -> str:
    orders = {given} if given else {"dmy", "mdy", "ymd"}
    for cell, readings in dates.items():
        if not (orders := orders & readings.keys()):
            cause = (
                f"is no date in the order {given}" if given else "is in another order than others"
            )
            raise BadDate(cell, cause, "")
    for cell, readings in dates.items():
        if len({readings[order] for order in orders}) > 1:
            raise BadDate(cell, "does not show which is the day and which the month", "dates")
    return min(orders)


def may_be_later(cell: str) -> bool:
    """Whether it is a date that, in some order of its numbers, has yet to come."""
    if word(cell) != A_DATE:
        return False
    now = now_in_milliseconds()
    return any(each is None or each.milliseconds > now for each in _readings(cell)[1].values())


def may_start_later(cell: str) -> bool:
    """Return whether a start date, however it is read, may keep its row from holding today."""
    now = now_in_milliseconds()
    if readings := _readings(cell)[1].values():
        return "9999" in cell or any(each and each.milliseconds > now for each in readings)
    if years := re.findall(r"(?<!\d)\d{4}(?!\d)", text_of(cell)):  # as in "Q3 2021"
        return max(map(int, years)) >= datetime.fromtimestamp(now / 1000, UTC).year
    return word(cell) in NOT_YET | {UNREADABLE, "tbd"} or any(map(str.isdigit, cell))


def may_end(cell: str) -> bool:
    """Return whether an end date says anything else than that there is no end."""
    readings = _readings(cell)[1].values()
    return any(readings) if readings else word(cell) not in NO_END


def _readings(cell: str) -> tuple[str, dict[str, Moment | None]]:
    """Its separator, and what it means in each order that gives a date."""
    if cell.startswith(UNUSABLE) and not (cell.startswith(DATE) or cell == ZERO):
        return "", {}
    text = text_of(cell).lower()
    if word(text) in _OPEN or text in _OPEN:
        return "", {_ANY_ORDER: None}
    clock = _CLOCK.fullmatch(text)
    day = _WEEKDAY.sub("", clock["day"] if clock else text)
    if numbers := _NUMBERS.fullmatch(day):
        a, form, b, c = numbers.groups()
        orders = {_ANY_ORDER: (a, b, c)} if len(a) == 4 else {"dmy": (c, b, a), "mdy": (c, a, b)}
        if len(a) == len(b) == len(c) == 2:
            orders["ymd"] = a, b, c
    elif named := _with_a_month_name(day):
        form, orders = "", {_ANY_ORDER: named}
    else:
        with suppress(ValueError, OverflowError, InvalidArgumentError):
            return "", {_ANY_ORDER: _moment(_counted(text), False)}
        return "", {}
    readings = {}
    for order, (year, month, number) in orders.items():
        with suppress(ValueError, OverflowError, InvalidArgumentError):
            moment = _at(datetime(_year(year), int(month), int(number)), clock)
            readings[order] = _moment(moment, len(year) == 2 and moment.year < 2000)
    return form, readings


def _with_a_month_name(day: str) -> tuple[str, str, str] | None:
    parts = re.findall(r"[^\W\d]+|[0-9]+", re.sub(r"(?<=\d)(?:st|nd|rd|th)\b", "", day))
    if len(parts) != 3:
        return None
    a, b, c = parts
    if a in _MONTH:
        return c, str(_MONTH[a]), b
    if b in _MONTH:
        return (a, str(_MONTH[b]), c) if len(a) == 4 else (c, str(_MONTH[b]), a)
    return None


def _year(digits: str) -> int:
    if len(digits) not in (2, 4):
        raise ValueError
    return int(digits) + (0 if len(digits) == 4 else 2000 if int(digits) < 69 else 1900)


def _counted(text: str) -> datetime:
    """From digits alone."""
    if packed := _PACKED.fullmatch(text.removesuffix(".0")):
        year, month, day, hour, minute, second = map(int, packed.groups("0"))
        return datetime(year, month, day, hour, minute, second)
    if _SPREADSHEET_DAYS.fullmatch(text):
        return datetime(1899, 12, 30) + timedelta(days=float(text))
    if text.isdecimal() and len(text) in (10, 13):  # Unix's seconds or milliseconds
        return datetime(1970, 1, 1, tzinfo=UTC) + timedelta(milliseconds=int(text.ljust(13, "0")))
    if text.isdecimal() and len(text) == 18:  # Windows' tenths of a microsecond
        return datetime(1601, 1, 1, tzinfo=UTC) + timedelta(microseconds=int(text) // 10)
    raise ValueError


def _at(day: datetime, clock: re.Match[str] | None) -> datetime:
    if not clock:
        return day
    hour, zone = int(clock["h"]), clock["zone"]
    if clock["half"]:
        hour = hour % 12 + (12 if clock["half"] == "p" else 0)
    if zone:
        digits = zone[1:].replace(":", "").ljust(4, "0") if zone[0] in "+-" else "0000"
        offset = timedelta(hours=int(digits[:2]), minutes=int(digits[2:]))
        day = day.replace(tzinfo=timezone(-offset if zone[0] == "-" else offset))
    part = int((clock["part"] or "")[:6].ljust(6, "0"))
    return day.replace(
        hour=hour, minute=int(clock["m"]), second=int(clock["s"] or 0), microsecond=part
    )


def _moment(moment: datetime, has_a_guessed_century: bool) -> Moment | None:
    if moment.year == 9999:
        return None
    is_a_day = moment.tzinfo is None and moment.time() == datetime.min.time()
    # Year 1 is a placeholder in any zone, and an offset could take it out of range.
    moment = moment.replace(year=max(moment.year, 2), tzinfo=moment.tzinfo or UTC)
    return Moment(
        milliseconds(moment, "a date"), is_a_day, has_a_guessed_century or moment.year <= 1970
    )
