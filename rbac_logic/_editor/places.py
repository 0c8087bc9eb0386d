"""Positions in a text as the editor has it, which need not be in NFC or have bare newlines."""

import re
from bisect import bisect_left
from functools import cached_property
from typing import NamedTuple

from .._diagnostics import Source, Span
from .._files import text_source
from .._unicode import nfc

_LINE_END = re.compile(r"\r\n|\r|\n")


class Place(NamedTuple):
    """Lines and columns count from 0, by the characters of a Source."""

    path: str
    start: tuple[int, int]
    end: tuple[int, int]


def place_of(span: Span) -> Place:
    start, end = ((at.line - 1, at.column - 1) for at in (span, span._replace(start=span.end)))
    if not span.source.verbatim:  # a table's row
        start, end = (start[0], 0), (start[0] + 1, 0)
    return Place(span.source.name, start, end)


class Text:
    def __init__(self, path: str, raw: str) -> None:
        self.path, self.raw = path, raw

    @cached_property
    def source(self) -> Source:
        return text_source(self.path, self.raw)

    @cached_property
    def lines(self) -> list[str]:
        return _LINE_END.split(self.raw)

    def up_to(self, line: int, column: int) -> str:
        """The editor's text of a line before a column of the source."""
        raw = self.lines[line] if line < len(self.lines) else ""
        if raw.isascii():
            return raw[:column]
        # The longest beginning that is no longer than that, so an accent stays with its letter.
        sizes = range(len(raw) + 1)
        end = bisect_left(sizes, column + 1, key=lambda size: self._length(line, raw[:size]))
        return raw[: end - 1]

    def offset(self, line: int, characters: int) -> int:
        """In the source, of a position in the editor's text."""
        if line >= min(len(self.lines), len(self.source.line_starts)):
            return len(self.source.text)
        return self.source.line_starts[line] + self._length(line, self.lines[line][:characters])

    @staticmethod
    def _length(line: int, raw: str) -> int:
        return len(nfc(raw if line else raw.removeprefix("\ufeff")))
