"""The columns that are not read. None may quietly turn a row that denies into one that allows."""

import re
from collections.abc import Collection
from typing import NamedTuple

from . import vocabulary as v
from .cells import DATE, STANDS_FOR, UNUSABLE, trimmed, without_escapes
from .headers import key

_MOST_CHOICES = 20  # more distinct cells than that are data, unless the header says otherwise
_DATE = re.compile(r"(?=.*[1-9])(?:\d{1,4}[-./ ]\w{1,9}[-./ ]\d{1,4}|\d{8}\b|\w{3,9} \d\d?, \d{4})")
_TOKEN = re.compile(r"[A-Z]+(?![a-z])|[^\W_][^\W_A-Z]*")
_A_DATE, _UNREADABLE = "a date", "no value"  # no word of a cell has a space

_SWITCH = "may switch rows off"


class Verdict(NamedTuple):
    denying: Collection[str] = ()  # the cells that say that their row gives no access
    doubt: str = ""  # how the column could change what a row means


def _word(cell: str) -> str:
    if cell.startswith(UNUSABLE):
        return _A_DATE if cell == DATE else STANDS_FOR.get(cell, _UNREADABLE)
    text = trimmed(without_escapes(cell))
    if _DATE.match(text):
        return _A_DATE
    if text.startswith("#"):
        return _UNREADABLE
    # 1.0 is how a data frame writes 1, and 00000000 is how SAP writes no date.
    return "0" if re.fullmatch(r"0[-0./: ]*", text) else key(text.removesuffix(".0")) or text


def says(cell: str) -> str:
    """For a message, which should not repeat more of an ignored column than it must."""
    word = _word(cell)
    if word in (_A_DATE, _UNREADABLE):
        return f"holds {word}"
    return f"says {word}" if word else "is empty"


def _tokens(title: str) -> list[str]:
    return list(map(key, _TOKEN.findall(without_escapes(title))))


def _core(tokens: list[str], after: frozenset[str]) -> str:
    first, last = 0, len(tokens)
    while last > 1 and tokens[last - 1] in after:
        last -= 1
    while first < last - 1 and tokens[first] in v.BEFORE:
        first += 1
    return "".join(tokens[first:last])


def names_a_person(title: str) -> bool:
    tokens = _tokens(title)
    return any("".join(tokens[i:]) in v.IDENTIFYING for i in range(len(tokens)))


def judge(title: str, cells: Collection[str]) -> Verdict:
    """`cells` are the distinct ones."""
    tokens = _tokens(title)
    heads = {_core(tokens, v.AFTER), key(title).removeprefix("is")}
    if heads & (v.ON | v.PERHAPS_ON):
        return _switch_on(cells, surely=bool(heads & v.ON))
    if heads & v.OFF or _core(tokens, v.AFTER_OFF) in v.OFF:
        known = v.NO | v.NOTHING | v.ON
        return _verdict(cells, v.YES | v.OFF | {_A_DATE, _UNREADABLE}, known)
    few = set(map(_word, cells)) if len(cells) <= _MOST_CHOICES else set()
    # A state may be one of a country.
    is_status = "status" in tokens or ("state" in tokens and few & (v.ON | v.OFF))
    is_effect = heads & v.EFFECT_HEADERS or "decision" in tokens
    if is_effect or (is_status and _is_about_the_row(tokens)):
        denying = v.OFF | v.REMOVING | {"false", "no", "off"}
        return _verdict(cells, denying, v.ON | v.KEEPING | {"true", "yes", "on"})
    if tokens == ["state"] and few and few <= set("gwdr"):  # SQL Server's codes for a permission
        return _verdict(cells, {"d", "r"}, few)
    # Under any other header only a column of such words counts: Block is also a surname.
    if few and few <= v.DENYING | v.REMOVING | v.ALLOWING | v.KEEPING | {"active", ""}:
        return _verdict(cells, v.DENYING | v.REMOVING, few)
    return Verdict(doubt=_doubt(set(tokens), cells, few - v.NOTHING))


def _is_about_the_row(tokens: list[str]) -> bool:
    """Unlike "MFA status"."""
    return len(tokens) == 1 or tokens[-2] in v.BEFORE | {"employee", "employment", "grant"}


def _verdict(cells: Collection[str], denying: Collection[str], known: Collection[str]) -> Verdict:
    words = {cell: _word(cell) for cell in cells}
    unknown = any(word not in known for word in words.values())
    return Verdict({cell for cell in cells if words[cell] in denying}, _SWITCH if unknown else "")


def _switch_on(cells: Collection[str], surely: bool) -> Verdict:
    answers = set(map(_word, cells)) - v.NOTHING
    denying = v.NO | v.OFF
    if answers <= v.YES | v.NO | v.ON | v.OFF | {_UNREADABLE} and (surely or answers):
        return _verdict(cells, denying | v.NOTHING | {_UNREADABLE}, v.YES | v.ON)
    if surely:  # the day on which it was granted, say
        return _verdict(cells, denying | {_UNREADABLE}, v.YES | v.ON | {_A_DATE})
    if not answers:
        return Verdict()
    return _verdict(cells, denying | {"none"}, answers)  # levels of access, say


def _doubt(tokens: set[str], cells: Collection[str], few: set[str]) -> str:
    if all(_word(cell) in v.NOTHING for cell in cells):
        return ""
    # A number may be a date too: a spreadsheet's count of days, or a timestamp.
    dated = (word == _A_DATE or (word.isdigit() and len(word) > 3) for word in map(_word, cells))
    if tokens & v.EXPIRY or (tokens & v.PERIOD and any(dated)):
        return "may limit when a row holds"
    if tokens & v.SCOPE:
        return "may limit where a row holds"
    if tokens & v.CONDITION:
        return "may put a condition on a row"
    if tokens & v.KIND and few & v.NO_USER:
        return "may say that a member is a group or a role"
    is_yes_or_no = few and few != {"1"} and few <= v.YES | v.NO
    has_a_status = (few | tokens) & (v.OFF | v.REMOVING | v.NOT_YET) - {"block"}
    has_an_odd_status = "status" in tokens and not (few and few <= v.ON)
    return _SWITCH if is_yes_or_no or has_a_status or has_an_odd_status else ""
