"""From the text of a cell to a name, and back."""

import re

from .._names import clean
from ..errors import InvalidNameError

# What a spreadsheet would run, behind any apostrophes that already keep it from doing so.
_FORMULA = re.compile(r"'*(?:[\t\r\n]|\s*[=+\-@\uff1d\uff0b\uff0d\uff20])")
_TEXT_FORMULA = re.compile(r'="([^"]*)"')  # how exports keep the zeros of 007
_ROUNDED = re.compile(r"\d(?:[.,]\d+)?E\+\d\d")
_ERRORS = {"#N/A", "#NAME?", "#REF!", "#VALUE!", "#DIV/0!", "#NUM!", "#NULL!", "#SPILL!"}
_PADDING = "".join(filter(str.isspace, map(chr, range(0x3001)))) + "\ufeff\u200b"

# Nearly every cell is like this, and is a name as it stands.
is_plain = re.compile(r"\w[\w.:/@ -]{0,500}(?<! )", re.ASCII).fullmatch

# A cell of a workbook that holds no text is this, then the reason. No text can contain it.
UNUSABLE = "\0"


class BadCell(Exception):
    """Its arguments are what is wrong with the cell, and a hint."""


def trimmed(cell: str) -> str:
    return cell.strip(_PADDING)


def name_in(cell: str, field: str, *, is_text: bool) -> str:
    text = trimmed(cell)
    if text.startswith(UNUSABLE):
        raise BadCell(text[1:], "format the column as text, and enter the name again")
    if is_text and text.startswith("'") and _FORMULA.match(text):
        text = text[1:]
    elif is_text and (formula := _TEXT_FORMULA.fullmatch(text)):
        text = trimmed(formula[1])
    if not text:
        raise BadCell("is empty", "fill it in or delete the row; a merged cell fills one row only")
    if "\n" in text or "\r" in text:
        raise BadCell("has several lines", "give each name a row of its own")
    if text in _ERRORS:
        raise BadCell(f"holds the spreadsheet error {text}", "repair the formula")
    if _ROUNDED.fullmatch(text):
        hint = "different ids may have become the same; export the column again, as text"
        raise BadCell("holds a long number that a spreadsheet has rounded", hint)
    try:
        return clean(text, field)
    except InvalidNameError as error:
        raise BadCell(f"cannot be used: {error}", "") from None


def inert(name: str) -> str:
    """The cell that a spreadsheet shows as text, and that `name_in` reads back."""
    return f"'{name}" if _FORMULA.match(name) else name
