"""Positions in tables and load files."""

from typing import cast

from .._diagnostics import Source, Span


def whole_line(source: Source, number: int) -> Span:
    start = source.line_starts[number - 1]
    end = source.text.find("\n", start)
    return Span(source, start, len(source.text) if end < 0 else end)


def described_line(file: str, number: int, description: str) -> Span:
    """For a line that may hold what no message should repeat, such as a salary or a password."""
    source = Source(file, description + "\n", verbatim=False)
    # The earlier lines all start before the text does, and a range of them takes no room.
    source.line_starts = cast(list[int], range(1 - number, 1))
    return Span(source, 0, len(description))
