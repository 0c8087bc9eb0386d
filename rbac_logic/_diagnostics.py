"""Positions in source text, and messages about them."""

import re
from bisect import bisect_right
from functools import cached_property
from typing import NamedTuple

from ._names import printable, quoted

_EXCERPT_WIDTH = 110
_WORDS_WORTH_KEEPING = 100
_WORD = r'"(?:[^"\\\n]|\\.)*"|#[^\n]*|[\w/][\w.:/@+-]*'
_RULE_WORD = r'"(?:[^"\\\n]|\\.)*"|#[^\n]*|-?\w+'


class Source:
    """A named text whose lines end in a bare newline."""

    def __init__(self, name: str, text: str, *, verbatim: bool = True) -> None:
        self.name = name
        self.text = text
        self.verbatim = verbatim  # if not, it only describes a line, and is never shown as one
        # One statement can list thousands of users, each of whom may have a violation to place.
        self.long_statements: dict[object, dict[str, tuple[int, int]]] = {}

    @cached_property
    def line_starts(self) -> list[int]:
        return [0, *(match.end() for match in re.finditer("\n", self.text))]


class Span(NamedTuple):
    source: Source
    start: int
    end: int

    @property
    def text(self) -> str:
        return self.source.text[self.start : self.end]

    @property
    def line(self) -> int:
        return bisect_right(self.source.line_starts, self.start)

    @property
    def column(self) -> int:
        return self.start - self.source.line_starts[self.line - 1] + 1

    @property
    def line_text(self) -> str:
        text = self.source.text
        end = text.find("\n", self.start)
        return text[self.start - self.column + 1 : end if end >= 0 else len(text)]

    @property
    def place(self) -> str:
        return f"{printable(self.source.name)}:{self.line}"

    def narrow(self, name: str, *, last: bool = False, in_rule: bool = False) -> "Span":
        """The span of one name within this one. Found on demand, so parsing need not keep it."""
        if not self.source.verbatim:
            return self
        words = _word_positions(self, _RULE_WORD if in_rule else _WORD, last)
        found = [words[spelling] for spelling in (name, quoted(name)) if spelling in words]
        return Span(self.source, *(max if last else min)(found)) if found else self


def _word_positions(span: Span, pattern: str, last: bool) -> dict[str, tuple[int, int]]:
    source, start, end = span
    key = (start, end, pattern, last)
    if key in source.long_statements:
        return source.long_statements[key]
    words = [
        (word[0], word.span()) for word in re.compile(pattern).finditer(source.text, start, end)
    ]
    positions = dict(words if last else reversed(words))
    if len(words) > _WORDS_WORTH_KEEPING:
        source.long_statements[key] = positions
    return positions


class Diagnostic(NamedTuple):
    """One error or warning. Lines and columns count from 1; they are None without a position."""

    code: str
    message: str
    span: Span | None = None
    hint: str = ""
    severity: str = "error"

    @property
    def file(self) -> str | None:
        """The file that it is about, or a stand-in such as "<policy>" for text."""
        return self.span.source.name if self.span else None

    @property
    def line(self) -> int | None:
        """Its line in `file`."""
        return self.span.line if self.span else None

    @property
    def column(self) -> int | None:
        """Its column in that line."""
        return self.span.column if self.span else None

    def __str__(self) -> str:
        heading = f"{self.severity}[{self.code}]: {self.message}"
        lines = [heading]
        if self.span:
            lines = [f"{self.span.place}:{self.span.column}: {heading}", *_excerpt(self.span)]
        if self.hint:
            lines.append(f"  hint: {self.hint}")
        return "\n".join(lines)


def labelled(text: str, severity: str) -> str:
    """With its severity in front, unless it is a diagnostic, which has that already."""
    return text if f"{severity}[" in text.partition("\n")[0] else f"{severity}: {text}"


def _excerpt(span: Span) -> list[str]:
    if not span.source.verbatim:
        return [f"  {printable(span.text)}"]
    line, offset = span.line_text, span.column - 1
    first = 0 if offset < _EXCERPT_WIDTH - 30 else offset - 40
    last = first + _EXCERPT_WIDTH
    marked_end = min(offset + span.end - span.start, last)
    before, marked, after = (
        printable(part.replace("\t", "    "))
        for part in (line[first:offset], line[offset:marked_end], line[marked_end:last])
    )
    before = "..." + before if first else before
    after += "..." if len(line) > last else ""
    number = str(span.line)
    return [
        f"  {number} | {before}{marked}{after}",
        f"  {' ' * len(number)} | {' ' * _width(before)}{'^' * max(_width(marked), 1)}",
    ]


def _width(text: str) -> int:
    from unicodedata import combining, east_asian_width

    return sum(0 if combining(c) else 2 if east_asian_width(c) in "WF" else 1 for c in text)
