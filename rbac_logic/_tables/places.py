"""Positions in files whose text is not kept."""

from typing import cast

from .._diagnostics import Source, Span


def line_span(file: str, number: int, text: str) -> Span:
    """`text` stands in for the line with this number.

    The real line may hold what no message should repeat, such as a salary or a password.
    """
    source = Source(file, text + "\n")
    # The earlier lines all start before the text does, and a range of them takes no room.
    source.line_starts = cast(list[int], range(1 - number, 1))
    return Span(source, 0, len(text))
