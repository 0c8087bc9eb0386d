"""What reading a table gives."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from .._diagnostics import Span


class Rows(NamedTuple):
    """A loaded table: one sequence of clean names for each column of `relation`."""

    relation: str
    columns: Sequence[list[str]]
    locate: Callable[[int], Span | None]  # where the row with this index stands
    span: Span | None = None
