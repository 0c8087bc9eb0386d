"""Through which roles each permission is had, in the most compact form that Python can search.

A check on a large policy spends its time waiting for memory. So each role gets one character, a set
of roles is a string, and "has any of these" is a substring test on a few cache lines.
"""

import sys
from collections import defaultdict
from collections.abc import Iterable
from itertools import islice

from .._datalog.relation import Buckets
from .._model.snapshot import Snapshot
from .._names import Permission

_MOST_LETTERS = 30_000_000  # in one cache; beyond that it starts again
_MISSES_BEFORE_BULK = 24
_LETTERS_PER_BATCH = 100_000
_MOST_TO_FORGET = 32


def compact(name: str) -> str:
    """A copy to use as a key, since strings that are made together lie together in memory."""
    return f"{name} "[:-1]


class Alphabet:
    """One character for each role, for as long as there are enough."""

    def __init__(self, roles: Iterable[str]) -> None:
        self.letters: dict[str, str] = {}
        self.exhausted = False
        self._free: list[str] = []
        self._next = 0
        self.add(roles)

    def add(self, roles: Iterable[str]) -> None:
        for role in roles:
            if role not in self.letters:
                if self._free:
                    self.letters[role] = self._free.pop()
                elif self._next <= sys.maxunicode:
                    self._next += 1
                    self.letters[role] = chr(self._next - 1)
                else:
                    self.exhausted = True

    def remove(self, roles: Iterable[str]) -> None:
        """Nothing that is cached may still use their letters."""
        self._free += [self.letters.pop(role) for role in roles if role in self.letters]

    def spell(self, roles: Iterable[str]) -> str:
        return "".join(map(self.letters.__getitem__, roles))


class Closures:
    """One role-to-role relation of the rules, filled on demand, from the granted role upwards."""

    def __init__(self, predicate: str, alphabet: Alphabet, grantees: Buckets) -> None:
        self.holders: dict[str, dict[str, str]] = {}  # by operation, then object
        self._objects: dict[str, str] = {}  # one key for all operations on an object
        self._seniors: dict[str, str] = {}
        self._predicate, self._alphabet, self._grantees = predicate, alphabet, grantees
        self._letters = self._misses = 0

    def known_holders(self, permission: Permission) -> str:
        """KeyError if that takes an engine. It writes nothing, so it needs no lock."""
        operation, obj = permission
        found = self.holders.get(operation, {}).get(obj)
        if found is None:
            closures = [self._seniors[role] for role in self._grantees.get(permission, ())]
            found = "".join(closures if len(closures) < 8 else set().union(*closures))
        return found

    def keep(self, permission: Permission, holders: str) -> None:
        operation, obj = permission
        if holders and obj not in self.holders.setdefault(operation, {}):
            self.holders[operation][self._objects.setdefault(obj, compact(obj))] = holders
            self._letters += len(holders)
            if self._letters > _MOST_LETTERS:
                self.clear()

    def derived_holders(self, snapshot: Snapshot, permission: Permission) -> str:
        if missing := {r for r in self._grantees.get(permission, ()) if r not in self._seniors}:
            self._fill(snapshot, missing.union(self._companions(snapshot)))
        found = self.known_holders(permission)
        self.keep(permission, found)
        return found

    def _companions(self, snapshot: Snapshot) -> Iterable[str]:
        """Once many roles have been asked for, the rest will be, and bulk is cheaper."""
        self._misses += 1
        known = self._seniors
        if self._misses < _MISSES_BEFORE_BULK or not known or not snapshot.database.favours_bulk:
            return ()
        missing = (role for role in self._alphabet.letters if role not in known)
        return islice(missing, _LETTERS_PER_BATCH * len(known) // max(self._letters, 1))

    def _fill(self, snapshot: Snapshot, roles: set[str]) -> None:
        found = defaultdict(list)
        for senior, junior in snapshot.among(self._predicate, 1, roles):
            found[junior].append(senior)
        for role in roles:
            self._seniors[role] = self._alphabet.spell(found[role])
            self._letters += len(found[role])

    def clear(self) -> None:
        self.holders.clear()
        self._objects.clear()
        self._seniors.clear()
        self._letters = self._misses = 0

    def forget_permission(self, operation: str, obj: str) -> None:
        self._objects.pop(obj, None)
        objects = self.holders.get(operation, {})
        self._letters -= len(objects.pop(obj, ""))
        if not objects:
            self.holders.pop(operation, None)

    def forget_through(self, roles: set[str]) -> None:
        """Drops all that passes through one of these roles."""
        if len(roles) > _MOST_TO_FORGET:
            self.clear()
            return
        for letter in self._alphabet.spell(roles & self._alphabet.letters.keys()):
            for cache in (self._seniors, *self.holders.values()):
                for key in [key for key, letters in cache.items() if letter in letters]:
                    self._letters -= len(cache.pop(key))
        self._misses = 0
