"""For each permission, whom its grants and denials reach, in a policy that uses extensions."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from .._conditions.compiling import Inputs, Test
from .._datalog.relation import Relation
from .._datalog.syntax import Row
from .._model.answers import derived
from .._model.matching import Patterns, patterns, reaches_ids
from .._model.snapshot import Snapshot
from .._names import Permission
from .._relations import DENIALS, WITH_PATTERNS
from .role_codes import PackedRoles, RoleCodes, fresh_copy

LITERAL = ("granted", "granted_if", "denied")
_MOST_CODES = 30_000_000  # beyond that it starts again
_CODES_PER_NAME = 20  # a name in a set takes about as much room


class Effect(NamedTuple):
    """Of the grants, or the denials, that have one condition or none."""

    holders: PackedRoles
    denies: bool
    test: Test | None
    reaches_ids: bool  # whether it applies when the name that it fits is `object:id`


class _Reach(NamedTuple):
    """An effect before it is packed."""

    roles: frozenset[str]  # that the statements name
    holders: set[str]
    denies: bool
    test: Test | None
    reaches_ids: bool


Effects = tuple[Effect, ...]
_Unpacked = list[_Reach]


class Learned(NamedTuple):
    patterns: Patterns
    by_pattern: dict[Row, _Unpacked]
    named: dict[Permission, tuple[_Unpacked, list[Row]]]  # with the patterns that match


def allows(
    effects: Effects, using: PackedRoles, binding: PackedRoles, inputs: tuple[Any, ...]
) -> bool:
    """It may read the caller's attributes, so call it without the lock.

    `inputs` are the fields of an `Inputs`, which is too slow to make unless a condition needs it.
    """
    is_granted, conditional = False, []
    for holders, denies, test, _ in effects:
        for role in binding if denies else using:
            if role in holders:
                if test:
                    conditional.append((denies, test))
                elif denies:
                    return False
                else:
                    is_granted = True
                break
    return _by_conditions(is_granted, conditional, Inputs(*inputs)) if conditional else is_granted


def _by_conditions(is_granted: bool, tests: list[tuple[bool, Test]], inputs: Inputs) -> bool:
    for denies, test in tests:
        if not (is_granted or denies):
            is_granted = test(inputs) is True
    for denies, test in tests:
        if is_granted and denies:
            is_granted = test(inputs) is False
    return is_granted


class Accesses:
    """It has one entry for each permission that the policy names, and for each pattern.

    `closure` leads from the roles of whoever asks to the roles whose grants they can use.
    """

    def __init__(self, closure: str, codes: RoleCodes) -> None:
        self._closure, self._codes = closure, codes
        self.named: dict[str, dict[str, Effects]] = {}  # by operation, then object
        self.clear()

    def clear(self) -> None:
        self.named.clear()
        self._by_pattern: dict[Row, Effects] = {}
        self._holders: dict[tuple[frozenset[str], bool], PackedRoles] = {}  # shared by effects
        self._patterns: Patterns | None = None
        self._size = 0

    def read_from(self, relations: Mapping[str, Relation]) -> None:
        self._stored = [relations[name].buckets(1, 2) for name in LITERAL if relations[name]]

    def forget(self, operation: str, obj: str) -> None:
        if objects := self.named.get(operation):
            objects.pop(obj, None)
            if not objects:
                del self.named[operation]

    def effects(self, operation: str, obj: str) -> Effects:
        """For clean names. KeyError if they are not known yet. It needs no lock."""
        permission, known = (operation, obj), self._patterns
        for rows in self._stored:
            if permission in rows:
                return self.named[operation][obj]
        if known is None:
            raise KeyError(permission)
        found: Effects = ()
        for pair in known.fitting(operation, obj):
            found += self._by_pattern[pair]
        return found

    def effects_of_id(self, operation: str, obj: str, id: str) -> Effects:
        """Returns the effects that an id adds to those of its object. Raises as `effects` does."""
        found = self.effects(operation, f"{obj}:{id}")
        return found and tuple([effect for effect in found if effect.reaches_ids])

    def derive(self, snapshot: Snapshot, permissions: Iterable[Permission]) -> Learned:
        learned = Learned(patterns(snapshot), {}, {})
        for permission in permissions:
            pairs = learned.patterns.fitting(*permission)
            for pair in pairs:
                learned.by_pattern[pair] = self._unpacked(snapshot, WITH_PATTERNS, pair)
            if literal := self._unpacked(snapshot, LITERAL, permission):
                learned.named[permission] = literal, pairs
        return learned

    def _unpacked(self, snapshot: Snapshot, relations: Iterable[str], key: Row) -> _Unpacked:
        roles = defaultdict(list)
        for relation in relations:
            for role, _, _, *condition in snapshot.facts[relation].lookup((1, 2), key):
                roles[relation in DENIALS, "".join(condition)].append(role)
        return [
            _Reach(
                frozenset(juniors),
                derived(snapshot, "dominates" if denies else self._closure, 1, juniors),
                denies,
                _test(condition),
                denies or reaches_ids(key[1]),
            )
            for (denies, condition), juniors in roles.items()
        ]

    def keep(self, learned: Learned) -> None:
        if self._size > _MOST_CODES:
            self.clear()
        self._patterns = learned.patterns
        for pair, unpacked in learned.by_pattern.items():
            if pair not in self._by_pattern:
                self._by_pattern[pair] = self._packed(unpacked)
        for (operation, obj), (literal, pairs) in learned.named.items():
            matched = (effect for pair in pairs for effect in self._by_pattern[pair])
            self.named.setdefault(operation, {})[fresh_copy(obj)] = (
                *self._packed(literal),
                *matched,
            )

    def _packed(self, unpacked: _Unpacked) -> Effects:
        return tuple(
            Effect(self._holders_of(each), each.denies, each.test, each.reaches_ids)
            for each in unpacked
        )

    def _holders_of(self, reach: _Reach) -> PackedRoles:
        key = reach.roles, reach.denies
        if key not in self._holders:
            # An edited rule may name a role that the policy lacks. Nobody has that role.
            self._holders[key] = self._codes.pack(reach.holders & self._codes.code_of.keys())
            self._size += len(reach.holders) + _CODES_PER_NAME * len(reach.roles)
        return self._holders[key]


def _test(condition: str) -> Test | None:
    if not condition:
        return None
    from .._language.condition_parser import parse_condition

    return parse_condition(condition).evaluate
