"""A store's record of the last synced policy, and how a change alters it.

The record has that policy's rows, by relation. A row that has since been renamed is still the
policy's, so the record also has, under "renamed RELATION", each such row followed by its new form.
"""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from typing import NamedTuple

from .._datalog.syntax import Row
from .._diagnostics import Diagnostic

Rows = Mapping[str, Collection[Row]]


class Synced(NamedTuple):
    """A sync, which replaces the record. With None, the store forgets it."""

    record: Rows | None
    warnings: list[Diagnostic]


class Renamed(NamedTuple):
    """Rows of a relation that a renaming has replaced."""

    relation: str
    new_by_old: Mapping[Row, Row]


Event = Synced | Renamed


def warnings_of(events: Sequence[Event]) -> list[Diagnostic]:
    """Returns the warnings of the syncs among these events."""
    return [each for event in events if isinstance(event, Synced) for each in event.warnings]


def record_after(events: Sequence[Event], stored: Callable[[], Rows | None]) -> Rows | None:
    """Returns the record once these events have happened. `stored` reads the one before them."""
    syncs = [number for number, event in enumerate(events) if isinstance(event, Synced)]
    record = None if syncs else stored()
    for event in events[syncs[-1] if syncs else 0 :]:
        if isinstance(event, Synced):
            record = event.record
        elif record is not None:
            record = _with_renaming(record, event)
    return record


def _with_renaming(record: Rows, renamed: Renamed) -> Rows:
    relation, new_by_old = renamed
    pairs = {(stated, new_by_old.get(now, now)) for stated, now in renamed_rows(record, relation)}
    pairs |= {(row, new_by_old[row]) for row in record.get(relation, ()) if row in new_by_old}
    if not pairs:
        return record
    return {**record, f"renamed {relation}": [stated + now for stated, now in pairs]}


def renamed_rows(record: Rows, relation: str) -> Iterator[tuple[Row, Row]]:
    """Yields each recorded row that has been renamed, with the row that it has become."""
    for both in record.get(f"renamed {relation}", ()):
        yield both[: len(both) // 2], both[len(both) // 2 :]


def synced_rows(record: Rows, relation: str) -> set[Row]:
    """Returns the rows that came from the last sync, under their old and their present names."""
    return {*record.get(relation, ()), *(now for _, now in renamed_rows(record, relation))}


def dropped_rows(record: Rows, relation: str, wanted: set[Row]) -> set[Row]:
    """Returns the rows of the last sync that a new policy has under neither name."""
    dropped = set(record.get(relation, ())) - wanted
    renamed = {now for stated, now in renamed_rows(record, relation) if stated in dropped}
    return dropped | (renamed - wanted)


def with_relations_of(record: Rows, earlier: Rows, relations: Collection[str]) -> Rows:
    """Returns `record`, but with what `earlier` has for these relations."""
    keys = {key for name in relations for key in (name, f"renamed {name}")}
    return {
        **{key: rows for key, rows in record.items() if key not in keys},
        **{key: rows for key, rows in earlier.items() if key in keys},
    }
