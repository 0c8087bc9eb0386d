"""What a column that holds no name does to its rows. None may quietly give or hide access."""

from collections.abc import Collection
from typing import NamedTuple

from . import vocabulary as v
from .cell_words import A_DATE, UNREADABLE, tokens, word
from .dates import may_be_later
from .vocabulary import key

_MOST_CHOICES = 20  # more distinct cells than that are data, unless the header says otherwise
_ACCOUNT_DISABLED = 2  # a bit of Active Directory's userAccountControl

SWITCH, WHEN, WHERE = "switch rows off", "limit when a row holds", "limit where a row holds"
CONDITION, TYPE = "put a condition on a row", "say that a member is a group or a role"


class Verdict(NamedTuple):
    field: str = ""  # that the column holds
    off: Collection[str] = ()  # the cells whose rows give nothing
    denying: Collection[str] = ()  # those whose rows may take away what others give
    doubt: str = ""  # what it may do, though that is not sure


def judge(title: str, cells: Collection[str]) -> Verdict:
    """`cells` are the distinct ones."""
    parts = tokens(title)
    few = set(map(word, cells)) if len(cells) <= _MOST_CHOICES else set()
    verdict = _as_switch(title, parts, cells, few)
    if verdict is not None:
        return verdict
    if all(word(cell) in v.NOTHING for cell in cells) or not v.HARMLESS.isdisjoint(parts):
        return Verdict()
    return _as_limit(key(title), set(parts), cells, few) or _as_unknown(set(parts), few)


def is_a_switch(title: str) -> bool:
    """By its header alone."""
    return bool(_heads(title, tokens(title)) & (v.ON | v.OFF)) or key(title) == "status"


def is_negative(title: str) -> bool:
    return not (v.OFF | v.REMOVING | v.NOT_YET | v.GONE).isdisjoint(tokens(title))


def _heads(title: str, parts: list[str]) -> set[str]:
    return {_core(parts, v.AFTER), key(title).removeprefix("is")}


def _core(parts: list[str], after: frozenset[str]) -> str:
    first, last = 0, len(parts)
    while last > 1 and parts[last - 1] in after:
        last -= 1
    while first < last - 1 and parts[first] in v.BEFORE:
        first += 1
    return "".join(parts[first:last])


def _as_switch(
    title: str, parts: list[str], cells: Collection[str], few: set[str]
) -> Verdict | None:
    heads = _heads(title, parts)
    if heads & (v.ON | v.PERHAPS_ON):
        return _switch_on(cells, surely=bool(heads & v.ON))
    if heads & v.OVERRIDING:
        return _denial(cells, v.YES | v.OFF | {A_DATE, UNREADABLE}, v.NO | v.NOTHING | v.ON)
    if heads & v.OFF or _core(parts, v.AFTER_OFF) in v.OFF:
        if any(map(may_be_later, cells)):
            return Verdict("until")
        return switch(cells, v.NO | v.NOTHING | v.ON, v.YES | v.OFF | {A_DATE})
    if key(title) == "useraccountcontrol" and all(word(c).isdecimal() or not c for c in cells):
        return Verdict(off={c for c in cells if int(word(c) or 0) & _ACCOUNT_DISABLED})
    on, off = v.ON | {"true", "yes", "on"}, v.OFF | {"false", "no", "off"}
    if heads & v.EFFECT_HEADERS or "decision" in parts:
        return _denial(cells, off | v.REMOVING, on | v.KEEPING)
    # Under any other header only a column of such words counts: Block is also a surname.
    is_effect = few <= v.DENYING | v.REMOVING | v.ALLOWING | v.KEEPING | {"active", ""}
    is_effect = is_effect and not few.isdisjoint(v.DENYING | v.REMOVING)
    # A state may be one of a country.
    is_status = parts[-1:] == ["status"] or (parts[-1:] == ["state"] and few & (v.ON | v.OFF))
    if is_status and (len(parts) == 1 or parts[-2] in v.OWNS_A_STATUS) and "deny" not in few:
        return switch(cells, on, off) if few != {""} else Verdict()
    if parts == ["state"] and few and few <= set("gwdr"):  # SQL Server's codes for a permission
        return _denial(cells, {"d", "r"}, few)
    return _denial(cells, v.DENYING | v.REMOVING, few) if is_effect else None


def switch(cells: Collection[str], on: Collection[str], off: Collection[str]) -> Verdict:
    words = {cell: word(cell) for cell in cells}
    is_known = all(each in on or each in off for each in words.values())
    off_cells = {cell for cell in cells if words[cell] in off}
    return Verdict(off=off_cells, doubt="" if is_known else SWITCH)


def _denial(cells: Collection[str], denying: Collection[str], known: Collection[str]) -> Verdict:
    verdict = switch(cells, known, denying)
    return Verdict(denying=verdict.off, doubt=verdict.doubt)


def _switch_on(cells: Collection[str], surely: bool) -> Verdict:
    answers = set(map(word, cells)) - v.NOTHING
    on, off = v.YES | v.ON, v.NO | v.OFF
    if not answers.isdisjoint(v.OVERRIDING):
        return _denial(cells, v.OVERRIDING, answers)
    if answers <= on | off | {UNREADABLE} and (surely or answers):
        # An empty cell is an unticked box, unless the column has a word for no as well.
        return switch(cells, on, off if answers & off else off | v.NOTHING)
    if surely:  # the day on which it was granted, say
        return switch(cells, on | {A_DATE}, off)
    if A_DATE in answers:
        return Verdict(doubt=WHEN)
    return switch(cells, answers | v.NOTHING, off | {"none"})  # levels of access, say


def _as_limit(name: str, parts: set[str], cells: Collection[str], few: set[str]) -> Verdict | None:
    # A number may be a date too: a spreadsheet's count of days, or a timestamp.
    dated = (each == A_DATE or (each.isdigit() and len(each) > 3) for each in map(word, cells))
    is_about_time = bool(parts & v.EXPIRY or parts & {"valid", "date"} or any(dated))
    if name == "assignedto" and is_about_time and A_DATE not in map(word, cells):
        return Verdict(doubt=WHEN)  # its numbers may as well be people's
    if is_about_time and v.START.fullmatch(name):
        return Verdict("from")
    if is_about_time and v.END.fullmatch(name):
        return Verdict("until" if name == "until" or "excl" in name else "through")
    if parts & v.EXPIRY or (parts & v.PERIOD and is_about_time):
        return Verdict(doubt=WHEN)
    if few and few <= v.GROUP_SCOPES and (few != {"global"} or "group" in parts):
        return Verdict()
    if v.SCOPE.fullmatch(name):
        return Verdict("scope") if few.isdisjoint(v.AUDIT_SCOPES) else Verdict(doubt=WHERE)
    if not v.PERHAPS_SCOPE.isdisjoint({*parts, name}):
        return Verdict(doubt=WHERE if len(cells) > 1 else "")
    if parts & v.CONDITION:
        return Verdict(doubt=CONDITION)
    if name == "isgroup":
        return Verdict("type" if few & v.YES else "")
    if v.TYPE.fullmatch(name) and any(map(v.GROUP.fullmatch, few)):
        if name in v.KIND and all(map(v.KIND_OF_ROLE.fullmatch, few)):
            return Verdict(doubt=TYPE)  # it is more likely about the role than about the member
        rest = {each for each in few if not v.GROUP.fullmatch(each)}
        return Verdict("type") if rest <= v.PERSON | v.NO_PERSON else Verdict(doubt=TYPE)
    return None


def _as_unknown(parts: set[str], few: set[str]) -> Verdict:
    answers = few - v.NOTHING
    if parts <= {"is", "user", "admin", "manager"}:
        return Verdict()
    is_yes_or_no = answers and answers != {"1"} and answers <= v.YES | v.NO
    has_a_status = (answers | parts) & (v.OFF | v.REMOVING | v.NOT_YET) - {"block"}
    has_an_odd_status = "status" in parts and not (answers and answers <= v.ON)
    return Verdict(doubt=SWITCH if is_yes_or_no or has_a_status or has_an_odd_status else "")
