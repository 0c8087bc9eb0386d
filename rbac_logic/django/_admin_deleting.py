"""The admin's delete page, which by itself names every row that would go or that is in the way."""

from collections.abc import Callable
from typing import Any

from django.utils.text import capfirst

from ._deleting import collected


def without_hidden_rows(
    rows: list[Any], shown: Any, protected: Any, is_hidden: Callable[[Any], bool]
) -> tuple[Any, Any]:
    """Returns Django's lists `shown` and `protected`, or new ones if they name a hidden row."""
    if not rows:
        return shown, protected
    collector = collected(rows)
    going = (row for found in collector.model_objs.values() for row in found)
    hidden = {row for row in (*going, *collector.protected) if is_hidden(row)}
    if not hidden:
        return shown, protected
    in_the_way = dict.fromkeys(_label(row, hidden) for row in collector.protected)
    return _labels(collector.nested(), hidden), list(in_the_way) or protected


def _labels(tree: list[Any], hidden: set[Any]) -> list[Any]:
    """Labels a list in which each row may be followed by a list of its dependents."""
    labels: list[Any] = []
    for previous, entry in zip([None, *tree], tree, strict=False):
        if not isinstance(entry, list):
            labels.append(_label(entry, hidden))
        elif previous not in hidden:  # a dependent's name often has its owner's in it
            labels.append(_labels(entry, hidden))
    return labels


def _label(row: Any, hidden: set[Any]) -> str:
    return f"{capfirst(row._meta.verbose_name)}: {'(hidden)' if row in hidden else row}"
