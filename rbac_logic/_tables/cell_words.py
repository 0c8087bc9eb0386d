"""What a header or a cell says, in the words of the vocabulary."""

import re

from .cells import DATE, STANDS_FOR, UNUSABLE, trimmed, without_escapes
from .vocabulary import key

A_DATE, UNREADABLE = "a date", "no value"  # no word of a cell has a space

_DATE = re.compile(
    r"(?=.*[1-9])(?:\d{1,4}[-./ ]\w{1,9}[-./ ]\d{1,4}|\d{8}\b|\d{10,18}$|\w{3,9} \d\d?, \d{4})"
)
_TOKEN = re.compile(r"[A-Z]+(?![a-z])|[^\W_][^\W_A-Z]*")


def word(cell: str) -> str:
    if cell.startswith(UNUSABLE):
        return A_DATE if cell.startswith(DATE) else STANDS_FOR.get(cell, UNREADABLE)
    text = trimmed(without_escapes(cell)).replace("\ufe0f", "")  # which makes a tick an emoji
    if _DATE.match(text):
        return A_DATE
    if text.startswith("#") and not text.startswith("#microsoft."):
        return UNREADABLE
    # 1.0 is how a data frame writes 1, and 00000000 is how SAP writes no date.
    return "0" if re.fullmatch(r"0[-0./: ]*", text) else key(text.removesuffix(".0")) or text


def text_of(cell: str) -> str:
    """On one line. A workbook's dates and truth values are text too."""
    if cell.startswith(UNUSABLE):
        return cell[len(DATE) + 1 :] if cell.startswith(DATE) else STANDS_FOR.get(cell, "")
    return " ".join(trimmed(cell).split())


def says(cell: str) -> str:
    """For a message, which should not repeat more of an ignored column than it must."""
    found = word(cell)
    if found in (A_DATE, UNREADABLE):
        return f"holds {found}"
    return f"says {found[:40]}" if found else "is empty"


def tokens(title: str) -> list[str]:
    return list(map(key, _TOKEN.findall(without_escapes(title))))
