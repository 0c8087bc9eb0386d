"""Relations between numbered things, in the short form that the page reads."""

from collections.abc import Iterable
from itertools import pairwise
from typing import Any

from .._datalog.syntax import Row

Table = list[list[int]]


def gaps(numbers: Iterable[int]) -> list[int]:
    """Ascending numbers as their differences, which are shorter to write."""
    return [b - a for a, b in pairwise([0, *sorted(numbers)])]


def table(pairs: Iterable[Row], keys: dict[Any, int], values: dict[Any, int]) -> Table:
    rows: Table = [[] for _ in keys]
    for key, value in pairs:
        rows[keys[key]].append(values[value])
    return list(map(gaps, rows))
