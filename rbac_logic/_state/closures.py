"""Through which roles each permission is had."""

from collections import defaultdict
from collections.abc import Collection, Iterable
from itertools import islice

from .._datalog.relation import Buckets
from .._model.batches import roles_to_learn_ahead
from .._model.snapshot import Snapshot
from .._names import Permission
from .gaps import Gap
from .role_codes import PackedRoles, RoleCodes, fresh_copy

_MOST_CODES = 30_000_000  # in one cache; beyond that it starts again
_MISSES_BEFORE_BULK = 24
_CODES_PER_BATCH = 100_000
_MOST_ROLES_TO_LOOK_FOR = 32


class Closures:
    """One role-to-role relation of the rules, filled on demand, from the granted role upwards."""

    def __init__(self, predicate: str, codes: RoleCodes) -> None:
        self.predicate, self._codes = predicate, codes
        self.grantees: Buckets = {}  # of each permission, as stored
        self.holders: dict[str, dict[str, PackedRoles]] = {}  # by operation, then object
        self._objects: dict[str, str] = {}  # one key for all operations on an object
        self._seniors: dict[str, PackedRoles] = {}
        self._size = self._misses = 0
        self.generation = 0  # rises whenever a role's seniors are dropped

    def __bool__(self) -> bool:
        return bool(self._seniors)

    def known_holders(self, permission: Permission) -> PackedRoles:
        """KeyError if that takes an engine. It writes nothing, so it needs no lock."""
        operation, obj = permission
        found = self.holders.get(operation, {}).get(obj)
        if found is None:
            closures = [self._seniors[role] for role in self.grantees.get(permission, ())]
            found = "".join(closures if len(closures) < 8 else set().union(*closures))
        return found

    def keep(self, permission: Permission, holders: PackedRoles) -> None:
        operation, obj = permission
        if holders and obj not in self.holders.setdefault(operation, {}):
            self.holders[operation][self._objects.setdefault(obj, fresh_copy(obj))] = holders
            self._size += len(holders)
            if self._size > _MOST_CODES:
                self.clear()

    def holders_of(self, snapshot: Snapshot, permission: Permission) -> PackedRoles:
        """Raises Gap if that takes an engine."""
        if missing := {r for r in self.grantees.get(permission, ()) if r not in self._seniors}:
            raise self._gap(snapshot, missing)
        found = self.known_holders(permission)
        self.keep(permission, found)
        return found

    def _companions(self, snapshot: Snapshot) -> Iterable[str]:
        self._misses += 1
        known = self._seniors
        if self._misses >= _MISSES_BEFORE_BULK and snapshot.database.favours_bulk:
            self._misses = 0  # until this batch is in, so that other threads do not derive it too
            count = _CODES_PER_BATCH * len(known) // max(self._size, 1)
        else:
            count = roles_to_learn_ahead(self._misses, len(known), self._size)
        return islice((role for role in self._codes.code_of if role not in known), count)

    def _gap(self, snapshot: Snapshot, missing: set[str]) -> Gap:
        generation, misses = self.generation, self._misses
        roles = missing.union(self._companions(snapshot))

        def derive(snapshot: Snapshot) -> dict[str, list[str]]:
            seniors = defaultdict(list)
            name, keys = snapshot.name_of(self.predicate), set(zip(roles))
            for senior, junior in snapshot.database.select(name, (1,), keys, remember=False):
                seniors[junior].append(senior)
            return seniors

        def keep(seniors: dict[str, list[str]]) -> bool:
            if generation != self.generation:
                return False
            try:
                for role in roles - self._seniors.keys():
                    self._seniors[role] = self._codes.pack(seniors[role])
                    self._size += len(seniors[role])
            except KeyError:  # a rule has named a role that the policy lacks
                self._codes.are_complete = False
            self._misses = max(self._misses, misses)
            return True

        return Gap(derive, keep)

    def clear(self) -> None:
        self.holders.clear()
        self._objects.clear()
        self._seniors.clear()
        self._size = self._misses = 0
        self.generation += 1

    def forget_permission(self, operation: str, obj: str) -> None:
        self._objects.pop(obj, None)
        objects = self.holders.get(operation, {})
        self._size -= len(objects.pop(obj, ""))
        if not objects:
            self.holders.pop(operation, None)

    def forget_juniors(self, roles: set[str]) -> None:
        """Their seniors may have changed."""
        self._misses, self.generation = 0, self.generation + 1
        if stale := roles & self._seniors.keys():
            self._size -= sum(len(self._seniors.pop(role)) for role in stale)
            cached = [(op, obj) for op, objects in self.holders.items() for obj in objects]
            for permission in cached:
                if not stale.isdisjoint(self.grantees.get(permission, ())):
                    self.forget_permission(*permission)

    def forget_seniors(self, roles: Collection[str]) -> None:
        """Their codes are about to be given to others."""
        if len(roles) > _MOST_ROLES_TO_LOOK_FOR:
            self.clear()
            return
        for code in self._codes.pack(role for role in roles if role in self._codes.code_of):
            self.forget_juniors({role for role, above in self._seniors.items() if code in above})
