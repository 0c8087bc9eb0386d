"""What people and rules are labelled with."""

from collections import defaultdict
from collections.abc import Iterable, Iterator

from .._names import show
from .._relations import LABELS
from .snapshot import Snapshot

_FIRST = ("level", "description", "name", "department", "manager")


def labels_of(snapshot: Snapshot, kind: str, name: str) -> dict[str, str]:
    """In a fixed order. Several values of one key are joined."""
    values = defaultdict(list)
    rows = snapshot.facts[LABELS[kind]] if kind in LABELS else None
    for _, key, value in sorted(rows.lookup((0,), (name,))) if rows else ():
        values[key].append(value)
    return {key: "; ".join(values[key]) for key in in_order(values)}


def in_order(keys: Iterable[str]) -> list[str]:
    wanted = set(keys)
    return [key for key in _FIRST if key in wanted] + sorted(wanted.difference(_FIRST))


def label_lines(snapshot: Snapshot, kind: str, name: str, person: str) -> Iterator[str]:
    """For a violation: those of its rule, and those of its person."""
    for owner in ((kind, name), ("user", person)):
        if labels := labels_of(snapshot, *owner):
            pairs = ", ".join(f"{key} {show(text)}" for key, text in labels.items())
            yield f"{show(owner[1])} has {pairs}"
