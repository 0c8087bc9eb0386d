"""Decide whether a column that cannot be read for sure refuses its table, or gets a warning.

It refuses the table only if its header says that rows are off or limited, and one of its cells
then applies that to a row. Exports have many other columns that look alike, such as
`SOX Relevant` of yes and no, or `Org Unit`.
"""

import re
from collections.abc import Collection

from . import other_columns as other
from . import vocabulary as v
from .cell_words import UNREADABLE, text_of, tokens, word
from .dates import may_end, may_start_later

_REMARK = re.compile(r"(?<=\w)(?:\s*\(.*|[ _](?:in|by)[ _].+)", re.IGNORECASE)
_DASHES = {"-", "\u2013", "—"}
_STATUS_CODES = {"d", "i", "l", "t"}  # disabled, inactive, locked and terminated


def may_take_access_away(title: str, cells: Collection[str], verdict: other.Verdict) -> bool:
    """Return whether the header and the distinct cells agree that some row is off or limited."""
    words, parts = set(map(word, cells)), tokens(title)
    if verdict.doubt == other.SWITCH:
        return bool(verdict.off) or _switches_a_row_off(title, cells)
    if verdict.doubt == other.WHEN:
        return _limits_a_rows_time(title, cells)
    if verdict.doubt == other.WHERE:
        says_so = v.SCOPE.fullmatch(v.key(title)) or not v.LIMITING.isdisjoint(parts)
        return bool(says_so and words - v.EVERYWHERE - v.NOTHING - v.AUDIT_SCOPES)
    if verdict.doubt == other.CONDITION:
        says_so = not v.CONDITION.isdisjoint([parts[0], parts[-1]])
        says_so = (says_so or header_says(title, v.CONDITION)) and "terms" not in parts
        return bool(says_so and words - v.NO_CONDITION)
    return False


def header_says(title: str, telling: Collection[str]) -> bool:
    """Return whether the header says one of the `telling` words of the row itself.

    `Disabled in AD` and `Okta account disabled` do. `Mailbox disabled` is about something else.
    """
    if v.key(title).removeprefix("is") in telling:
        return True
    parts = tokens(_REMARK.sub("", title))
    rest = [part for part in parts if part not in v.FILLER and part not in telling]
    for before, part in zip(["", *parts], parts, strict=False):
        if part in telling and (not rest or before in v.THE_ROW):
            return True
    return "".join(rest) in telling  # as in "Account not active"


def _limits_a_rows_time(title: str, cells: Collection[str]) -> bool:
    """Return whether the column ends a row, or starts one later than today."""
    if v.key(title) == "assignedto":
        return False
    parts = tokens(title)
    # Unlike "Badge expiry", these say that the date is the row's, whatever else they have.
    is_the_rows = parts[0] in v.EXPIRY | v.PERIOD or not (
        v.THE_ROW | v.LIMITING | {"access"}
    ).isdisjoint(parts)
    if not (is_the_rows or header_says(title, v.EXPIRY | v.PERIOD | v.PERHAPS_ON)):
        return False
    ending = (v.EXPIRY | v.PERIOD) - v.BEGINNING
    if not v.BEGINNING.isdisjoint(parts):
        ending -= {"valid", "validity"}
    return any(map(may_start_later if ending.isdisjoint(parts) else may_end, cells))


def _switches_a_row_off(title: str, cells: Collection[str]) -> bool:
    words = set(map(word, cells))
    marks = words - v.NO - v.NOTHING
    if header_says(title, v.OFF | v.REMOVING | v.GONE):
        return bool(marks - v.ON)
    if header_says(title, v.NOT_YET):
        return not marks.isdisjoint(v.YES)
    if header_says(title, v.STATUS | v.EFFECT_HEADERS) or tokens(title)[:1] == ["status"]:
        awaits_approval = "open" in words and not {"approval", "request"}.isdisjoint(tokens(title))
        return awaits_approval or any(_sounds_off(c) for c in cells if word(c) not in _DASHES)
    if header_says(title, v.ON | v.PERHAPS_ON | v.APPROVAL):
        has_an_unticked_box = marks <= v.YES and marks != words
        return has_an_unticked_box or any(map(_sounds_off, cells))
    return False


def _sounds_off(cell: str) -> bool:
    """Return whether a cell has a word for off, as `Disabled by admin` and `Not enabled` do."""
    whole = word(cell)
    if whole in v.NO or whole in _STATUS_CODES or whole == UNREADABLE:
        return True
    is_negated = whole.startswith("not") and whole.removeprefix("not") in v.ON | v.PERHAPS_ON
    off = v.OFF | v.REMOVING | v.NOT_YET | v.GONE
    return is_negated or not off.isdisjoint([whole, *tokens(text_of(cell))])
