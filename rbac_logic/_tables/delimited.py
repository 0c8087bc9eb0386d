"""CSV and TSV text, to rows."""

import csv
import io
import re
from array import array
from collections.abc import Iterator, Sequence
from contextlib import suppress

from .._diagnostics import Source
from .._files import file_error
from .headers import Sheet, Wanted, shortfall

_DELIMITERS = ",;\t|"
_DECLARED = re.compile(r'\s*"?sep=([^\w"\n])"?[,;\t ]*$', re.IGNORECASE | re.MULTILINE)
_RULE = re.compile(
    r"^[|+: ]*+[-=]{3}[-=|+: ]*+$", re.MULTILINE
)  # between the rows of a drawn table
_HEAD = 1_000_000  # characters in which to look for the header


def read_delimited(text: str, path: str, wanted: Wanted) -> Sheet:
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    declared = _DECLARED.match(text)
    if declared:
        text = "\n" * declared[0].count("\n") + text[declared.end() :]
    headers = {
        delimiter: header
        for delimiter in (declared[1] if declared else _DELIMITERS)
        if (header := wanted.best_header(_leniently(text[:_HEAD], delimiter)))
    }
    if not headers:
        raise wanted.no_header(path, None)
    delimiter = min(headers, key=lambda each: (shortfall(headers[each]), headers[each].row))
    if not wanted.is_promising(headers[delimiter]):
        raise wanted.no_header(path, headers[delimiter])
    bare, rules = _RULE.subn("", text) if delimiter == "|" else (text, 0)
    rows, numbers = _strictly(_unpadded(bare, delimiter), delimiter, path, wanted)
    return Sheet(path, headers[delimiter], rows, numbers, Source(path, text), bool(rules))


def _unpadded(text: str, delimiter: str) -> str:
    """Without the spaces around quoted cells, which the csv module takes for mistakes."""
    mark = re.escape(delimiter)
    space = rf"[^\S\n{mark}]"
    if '"' not in text or not re.search(rf'"(?:{space}|(?<={space}"))', text):
        return text
    return re.sub(rf'(?<![^\n{mark}]){space}*+("(?>(?:[^"]++|"")*)"){space}*+', r"\1", text)


def _leniently(text: str, delimiter: str) -> Iterator[list[str]]:
    with suppress(csv.Error):
        yield from csv.reader(io.StringIO(_unpadded(text, delimiter)), delimiter=delimiter)


def _strictly(
    text: str, delimiter: str, path: str, wanted: Wanted
) -> tuple[list[list[str]], Sequence[int]]:
    """The rows and their first lines. A quote left open would swallow rows, so it is an error."""
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, strict=True)
    with suppress(csv.Error):
        rows = list(reader)
        if reader.line_num == len(rows):
            return rows, range(1, len(rows) + 1)
    # Counting lines row by row is slower, and only errors and cells of several lines need it.
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, strict=True)
    rows, numbers = [], array("L", [1])
    try:
        for row in reader:
            rows.append(row)
            numbers.append(reader.line_num + 1)
    except csv.Error:
        problem = f"has a quote that is not closed where its cell ends, in row {numbers[-1]}"
        if reader.line_num == numbers[-1] and '"' not in text.split("\n")[numbers[-1] - 1]:
            problem = f"has a cell that is too long, in row {numbers[-1]}"
        hint = 'put quotes around the whole cell, and write a quote inside it as ""'
        raise file_error(path, problem, wanted.span, hint) from None
    return rows, numbers[:-1]
