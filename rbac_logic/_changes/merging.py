"""Works out what a merge removes from a store, by a three-way comparison.

The three are the store, the policy that is being deployed, and the one that was last synced. A row
that the last one had and the new one lacks goes. Rows that the application added are in neither.
"""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

from .._datalog.syntax import Row
from .._model.session_ids import is_of_live_session
from .._model.snapshot import Snapshot
from .._relations import DENIALS, GRANTS, STORED, references_to
from .sync_record import Rows, dropped_rows

# Deleting one of these would take along the rows that name it, so it stays while there are any.
# Each has the relations that define it, which stay with it. A set or a session is not among them:
# its members are parts of it, and go when it goes.
_STAYS_WHILE_NAMED = {
    "duty": ("duty_permission",),
    "scope": ("within",),
    "group": (),
    "role": (),
    "user": (),
    "permission": (),
}


class Removals(NamedTuple):
    rows: dict[str, set[Row]]  # by relation
    spared: dict[str, set[Row]]  # names that the policy has dropped, and that other rows need


def removals(store: Snapshot, wanted: Rows, last_synced: Rows) -> Removals:
    """Returns what must go from the relations that `wanted` lists."""
    rows = {}
    for relation in wanted:
        new, have = set(wanted[relation]), store.facts[relation]
        dropped = dropped_rows(last_synced, relation, new)
        # A set that the policy drops must go even if the application has changed its cardinality.
        keyed = new | dropped if references_to(relation) else new
        others = set(_with_keys_of(store, relation, keyed)) - new
        rows[relation] = others.union(row for row in dropped if row in have)
    spared: dict[str, set[Row]] = {}
    for kind, definitions in _STAYS_WHILE_NAMED.items():
        # More than once, since a scope that stays needs the one that it is within.
        while needed := _still_named(store, kind, rows):
            spared.setdefault(kind, set()).update(needed)
            rows[kind] -= needed
            for relation in definitions:
                rows[relation] -= set(store.select(relation, (0,), needed))
    return Removals(rows, spared)


def _with_keys_of(store: Snapshot, relation: str, rows: set[Row]) -> Iterator[Row]:
    """Yields the store's rows that give a value to the same thing as one of `rows` does."""
    if (width := STORED[relation].key_width) is not None:
        keys = {row[:width] for row in rows}
        yield from (row for row in store.facts[relation] if row[:width] in keys)


def _still_named(store: Snapshot, kind: str, going: Mapping[str, set[Row]]) -> set[Row]:
    """Returns the things of a kind that are to go, but that some row which stays refers to."""
    found: set[Row] = set()
    for relation, reference in references_to(kind) if going.get(kind) else ():
        for row in store.select(relation, reference.columns, going[kind]):
            if row not in going.get(relation, ()) and not is_of_live_session(relation, row):
                found.add(tuple(row[column] for column in reference.columns))
    return found


def extras_of_roles(store: Snapshot, wanted: Rows) -> Iterator[tuple[str, Row]]:
    """Yields the juniors, grants and denials of the policy's roles that only the store has."""
    roles = [role for (role,) in wanted["role"]]
    for relation in ("inherits", "granted", *GRANTS, *DENIALS):
        extras = set(store.among(relation, 0, roles)).difference(wanted[relation])
        yield from ((relation, row) for row in sorted(extras))
