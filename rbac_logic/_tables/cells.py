"""From the text of a cell to a name, and back."""

import re

from .._arguments import clean
from ..errors import InvalidNameError

# What a spreadsheet would run, behind any apostrophes that already keep it from doing so.
_FORMULA = re.compile(r"'*(?:[\t\r\n]|\s*[=+\-@\uff1d\uff0b\uff0d\uff20])")
_TEXT_FORMULA = re.compile(r'="([^"]*)"')  # how exports keep the zeros of 007
_ROUNDED = re.compile(r"\d(?:[.,]\d+)?E\+\d\d")
# By form, since each version and language of a spreadsheet has errors of its own.
_ERROR = re.compile(r"#[¡¿]?[^\W\d_a-z][^\sa-z]*[!?]|#(?:N/?[ABDV]|GETTING_DATA|#{2,})|Err:\d{3}")
# What a program writes for a list that it does not know how to write.
LOST_OBJECT = "[object Object]"
_PLACEHOLDER = re.compile(
    rf"System\.[\w.]+(?:\[\]|`\d.*)|System\.Collections\.\S+|{re.escape(LOST_OBJECT)}"
    r"|Microsoft\.\S+Collection"
)
_ESCAPED_CONTROL = re.compile("_x(00[01][0-9A-Fa-f]|00A0|200B|FEFF)_")
_PADDING = "".join(filter(str.isspace, map(chr, range(0x3001)))) + "\ufeff\u200b"

# Nearly every cell is like this, and is a name as it stands.
is_plain = re.compile(r"(?!Err:|System\.|Microsoft\.)\w[\w.:/@ -]{0,500}(?<! )", re.ASCII).fullmatch

# A cell of a workbook that holds no text is this, then the reason. No text can contain it.
UNUSABLE = "\0"
DATE = f"{UNUSABLE}holds a date or time, not text"  # then UNUSABLE again, and its ISO form
TRUE, FALSE = (f"{UNUSABLE}holds the truth value {word}, not text" for word in ("TRUE", "FALSE"))
# A program that does not calculate saves 0 for every formula, and a converter keeps that.
ZERO = f"{UNUSABLE}holds a formula whose saved result is 0, which may be a placeholder"
STANDS_FOR = {TRUE: "true", FALSE: "false", ZERO: "0"}


class BadCell(Exception):
    """Its arguments are what is wrong with the cell, and a hint."""


def trimmed(cell: str) -> str:
    return cell.strip(_PADDING)


def without_escapes(cell: str) -> str:
    """A workbook writes a carriage return as _x000D_, and openpyxl leaves it so."""
    if "_x" not in cell:
        return cell
    return _ESCAPED_CONTROL.sub(lambda code: chr(int(code[1], 16)).replace(UNUSABLE, ""), cell)


def name_in(cell: str, field: str, *, is_text: bool) -> str:
    text = trimmed(cell)
    if text.startswith(UNUSABLE):
        if "formula" in text:
            raise BadCell(text[1:], "recalculate the workbook and save it, or paste the values")
        cause = text.split(UNUSABLE)[1]
        raise BadCell(cause, "format the column as text, and enter the name again")
    if is_text and text.startswith("'") and _FORMULA.match(text):
        text = text[1:]
    elif is_text and (formula := _TEXT_FORMULA.fullmatch(text)):
        text = trimmed(formula[1])
    if not text:
        raise BadCell("is empty", "fill it in, or delete the row")
    if "\n" in text or "\r" in text:
        raise BadCell("has several lines", "give each name a row of its own")
    if _ERROR.fullmatch(text):
        raise BadCell(f"holds the spreadsheet error {text}", "repair the formula")
    if _PLACEHOLDER.fullmatch(text):
        hint = "the export lost the names; in PowerShell, join the list first, with -join ';'"
        raise BadCell(f"holds {text[:80]} in the place of a list", hint)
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
