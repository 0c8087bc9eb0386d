"""Which patterns match which permissions. It happens here, and reaches the rules as facts."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import product

from .._datalog.relation import Overlay
from .._datalog.syntax import Row
from .._names import Permission
from .._patterns import Pattern, PatternIndex, example, from_spelling
from .._relations import WITH_PATTERNS
from .kept import kept
from .snapshot import Snapshot

_NAMING = ("permission", "duty_permission", "denied")


class Patterns:
    """The pairs of an operation and an object, of which one or both are patterns, as spelled."""

    def __init__(self, pairs: Iterable[Row]) -> None:
        self.operations_on: dict[str, set[str]] = defaultdict(set)
        for operation, obj in pairs:
            self.operations_on[obj].add(operation)
        self._objects = PatternIndex(self.operations_on)
        self._operations = PatternIndex(set().union(*self.operations_on.values()))

    def matches(self, permissions: Iterable[Permission], *, or_ids: bool = False) -> Iterator[Row]:
        """Rows of `matches`. With `or_ids`, a pattern for some ids of an object counts for it."""
        if not self.operations_on:
            return
        for operation, obj in permissions:
            objects = self._objects.matching(obj)
            if or_ids:
                objects = [*objects, *self._objects.for_ids_of(obj)]
            operations = self._operations.matching(operation) if objects else ()
            for spelled in objects:
                for each in self.operations_on[spelled].intersection(operations):
                    yield each, spelled, operation, obj


@kept(*WITH_PATTERNS)
def patterns(snapshot: Snapshot) -> Patterns:
    return Patterns(row[1:3] for relation in WITH_PATTERNS for row in snapshot.facts[relation])


@kept(*_NAMING)
def named_permissions(snapshot: Snapshot) -> frozenset[Permission]:
    """Those that the policy names literally."""
    facts = snapshot.facts
    others = (row[1:3] for relation in _NAMING[1:] for row in facts[relation])
    return frozenset([*facts["permission"], *others])


def is_named(snapshot: Snapshot, permission: Permission) -> bool:
    facts = snapshot.facts
    others = (facts[relation].lookup((1, 2), permission) for relation in _NAMING[1:])
    return permission in facts["permission"] or any(others)


def literal_permissions(snapshot: Snapshot, constants: set[tuple[str, str]]) -> set[Permission]:
    """Those that the policy names, and those that some rules make of names and their constants."""
    return _paired(constants, _granted_pairs(snapshot)).union(named_permissions(snapshot))


def _granted_pairs(snapshot: Snapshot) -> set[tuple[str | Pattern, str | Pattern]]:
    return {(from_spelling(r[1]), from_spelling(r[2])) for r in snapshot.facts["granted_like"]}


def _paired(
    constants: set[tuple[str, str]], pairs: Iterable[tuple[str | Pattern, str | Pattern]]
) -> set[Permission]:
    """The operations and objects among the constants, with one another and with these names."""
    operations, objects = (
        {n for k, n in constants if k == kind} for kind in ("operation", "object")
    )
    found = set(product(operations, objects))
    for operation, obj in pairs if operations or objects else ():
        found.update(product([operation], objects) if isinstance(operation, str) else ())
        found.update(product(operations, [obj]) if isinstance(obj, str) else ())
    return found


def possible(snapshot: Snapshot, *, for_constraints: bool = False) -> Snapshot:
    """With every grant that could apply. `for_constraints` leaves out what none of them reads."""
    if not snapshot.is_extended:
        return snapshot
    is_lean = for_constraints and not snapshot.rules.forbids_read_grants
    matches = _matches_in_conflicts(snapshot) if is_lean else _possible_matches(snapshot)
    given = snapshot.given(possibly=[()], is_true=(), is_false=(), instance=())
    return snapshot.with_tables({**given, "matches": matches})


def _as_table(snapshot: Snapshot, permissions: Iterable[Permission]) -> Overlay:
    return snapshot.given(matches=patterns(snapshot).matches(permissions, or_ids=True))["matches"]


@kept(*WITH_PATTERNS, "conflict_permission", "duty_permission")
def _matches_in_conflicts(snapshot: Snapshot) -> Overlay:
    rows = (*snapshot.facts["conflict_permission"], *snapshot.facts["duty_permission"])
    return _as_table(snapshot, {row[1:] for row in rows})


@kept(*WITH_PATTERNS, *_NAMING, "policy_rule")
def _possible_matches(snapshot: Snapshot) -> Overlay:
    if not snapshot.facts["granted_like"]:
        return _as_table(snapshot, ())
    # A pattern has endless matches. Where a rule leaves a side open, one example stands for them.
    examples = {(example(operation), example(obj)) for operation, obj in _granted_pairs(snapshot)}
    in_rules = _paired(snapshot.rules.named, examples)
    return _as_table(snapshot, named_permissions(snapshot) | examples | in_rules)
