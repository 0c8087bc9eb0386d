"""Telling Windows-1252 from the other code pages that spreadsheets save in."""

import re

from .._diagnostics import Span
from .._language.files import decode, file_error

# Western words seldom have four accented letters in a row; Cyrillic or Chinese ones have no others.
_NOT_WESTERN = re.compile(rb"[\xa1-\xff]{4}")


def decode_table(data: bytes, path: str, span: Span | None = None) -> str:
    text = decode(data, path, span)
    # Only a one-byte code page gives as many characters as there were bytes.
    if len(text) == len(data) and not text.isascii() and (run := _NOT_WESTERN.search(data)):
        line = data.count(b"\n", 0, run.start()) + 1
        problem = f"is not UTF-8, and line {line} does not look like Windows-1252"
        raise file_error(path, problem, span, "save it as UTF-8")
    return text
