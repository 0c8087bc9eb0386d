"""Which patterns match which permissions. It happens here, and reaches the rules as facts."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from functools import cached_property
from itertools import product

from .._datalog.budget import Budget
from .._datalog.relation import Overlay
from .._datalog.syntax import Row
from .._names import Permission
from .._patterns import Pattern, PatternIndex, example, from_spelling
from .._patterns.overlap import common_name, possible_overlaps
from .._relations import WITH_PATTERNS
from .kept import kept
from .snapshot import Snapshot

Constants = set[tuple[str, str]]  # of rules, each with its kind

_NAMING = ("permission", "duty_permission", "denied")


def reaches_ids(pattern: str) -> bool:
    """Returns whether a grant with this object pattern is tried on `object:id` too."""
    return ":" in pattern


class Patterns:
    """The pairs of an operation and an object, of which one or both are patterns, as spelled."""

    def __init__(self, pairs: Iterable[Row]) -> None:
        self.operations_on: dict[str, set[str]] = defaultdict(set)
        self._spelled: dict[str, list[str]] = defaultdict(list)  # the objects of each operation
        for operation, obj in pairs:
            self.operations_on[obj].add(operation)
            self._spelled[operation].append(obj)
        self._operations = PatternIndex(self._spelled)
        self._objects_of: dict[str, PatternIndex] = {}  # each made when first needed

    @cached_property
    def _objects(self) -> PatternIndex:
        return PatternIndex(self.operations_on)

    def fitting(self, operation: str, obj: str, or_ids: bool = False) -> list[Row]:
        """The pairs that match. With `or_ids`, a pattern for some ids of `obj` counts too."""
        found: list[Row] = []
        for each in self._operations.matching(operation):
            if (objects := self._objects_of.get(each)) is None:
                objects = self._objects_of[each] = PatternIndex(self._spelled[each])
            for spelled in objects.matching(obj):
                found.append((each, spelled))
            if or_ids:
                found += ((each, spelled) for spelled in objects.for_ids_of(obj))
        return found

    def matches(self, permissions: Iterable[Permission], *, or_ids: bool = False) -> Iterator[Row]:
        """Rows of `matches`."""
        for permission in permissions if self.operations_on else ():
            for pair in self.fitting(*permission, or_ids):
                yield *pair, *permission

    def matches_across(self, operations: set[str], objects: set[str]) -> Iterator[list[Row]]:
        """Likewise with `or_ids`, for each operation on each object, an object at a time."""
        fitting = defaultdict(list)
        for operation in operations:
            for spelled in self._operations.matching(operation):
                fitting[spelled].append(operation)
        for obj in objects:
            yield [
                (each, spelled, operation, obj)
                for spelled in (*self._objects.matching(obj), *self._objects.for_ids_of(obj))
                for each in self.operations_on[spelled]
                for operation in fitting[each]
            ]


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


def literal_permissions(snapshot: Snapshot, constants: Constants) -> set[Permission]:
    """Those that the policy names, and those that some rules make of names and their constants."""
    operations, objects = _of_kind(constants, "operation"), _of_kind(constants, "object")
    found = set(product(operations, objects))
    for operation, obj in _granted_pairs(snapshot) if operations or objects else ():
        found.update(product([operation], objects) if isinstance(operation, str) else ())
        found.update(product(operations, [obj]) if isinstance(obj, str) else ())
    return found.union(named_permissions(snapshot))


def _of_kind(constants: Constants, kind: str) -> set[str]:
    return {name for its_kind, name in constants if its_kind == kind}


def _granted_pairs(snapshot: Snapshot) -> set[tuple[str | Pattern, str | Pattern]]:
    return {(from_spelling(r[1]), from_spelling(r[2])) for r in snapshot.facts["granted_like"]}


def possible(snapshot: Snapshot, *, for_constraints: bool = False) -> Snapshot:
    """With every grant that could apply: to what the policy names, or what its constraints read."""
    if not snapshot.is_extended:
        return snapshot
    if not for_constraints:
        matches = _matches_of_named(snapshot)
    elif snapshot.rules.forbids_read_grants:
        matches = _matches_in_rules(snapshot)
    else:
        matches = _matches_in_conflicts(snapshot)
    given = snapshot.given(possibly=[()], is_true=(), is_false=(), instance=())
    return snapshot.with_tables({**given, "matches": matches})


def _as_table(snapshot: Snapshot, permissions: Iterable[Permission]) -> Overlay:
    return snapshot.given(matches=patterns(snapshot).matches(permissions, or_ids=True))["matches"]


@kept(*WITH_PATTERNS, *_NAMING)
def _matches_of_named(snapshot: Snapshot) -> Overlay:
    examples = {(example(operation), example(obj)) for operation, obj in _granted_pairs(snapshot)}
    return _as_table(snapshot, examples and examples | named_permissions(snapshot))


@kept(*WITH_PATTERNS, "conflict_permission", "duty_permission")
def _matches_in_conflicts(snapshot: Snapshot) -> Overlay:
    rows = (*snapshot.facts["conflict_permission"], *snapshot.facts["duty_permission"])
    return _as_table(snapshot, {row[1:] for row in rows})


@kept(*WITH_PATTERNS, "permission", "conflict_permission", "duty_permission", "policy_rule")
def _matches_in_rules(snapshot: Snapshot) -> Overlay:
    budget, rows = Budget(snapshot.limits), set(_matches_in_conflicts(snapshot))
    if snapshot.facts["granted_like"]:
        sides = (_worth_trying(snapshot, kind, budget) for kind in ("operation", "object"))
        for some in patterns(snapshot).matches_across(*sides):
            rows.update(some)
            budget.spend(0, len(rows))
    return snapshot.given(matches=rows)["matches"]


def _worth_trying(snapshot: Snapshot, kind: str, budget: Budget) -> set[str]:
    """The operations or the objects that stand for all, to the policy's rules.

    A pattern has endless matches. Where a rule has a variable, those that can meet something else
    are the policy's names, one example of the pattern, and one for each other that it overlaps.
    """
    names, side = _of_kind(snapshot.rules.named, kind), ("operation", "object").index(kind)
    if kind not in snapshot.rules.open_sides:
        return names
    names.update(row[side] for row in snapshot.facts["permission"])
    names.update(row[side + 1] for row in snapshot.facts["duty_permission"])
    granted = {pair[side] for pair in _granted_pairs(snapshot)}
    names.update(map(example, granted))
    for pair in possible_overlaps(each for each in granted if isinstance(each, Pattern)):
        names.add(common_name(*pair) or "")
        budget.spend(0, len(names))
    return names - {""}
