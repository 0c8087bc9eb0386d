"""What the rules derived about each role, kept so that a check is a few look-ups.

A check is `assigned(U, A), reaches(A, R), granted(R, Op, Ob)`. The two ends are stored relations
with indexes of their own, so only the middle is cached: by role, never by user or request.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable
from itertools import islice
from typing import Any

from .._datalog.program import Program
from .._datalog.relation import Buckets, Delta, Relation
from .._datalog.syntax import Atom, Var
from .._model.snapshot import TRIAL, Snapshot
from .._names import Permission

_MOST_ENTRIES = 4_000_000  # role-to-role pairs; beyond that the cache starts again
_MOST_TRIALS = 10_000
_MISSES_BEFORE_BULK = 24
_ENTRIES_PER_BATCH = 100_000

# The rules that the look-ups stand for, with variables numbered in order of appearance.
_SHAPES = {
    "user_permissions": "assigned(0,3) reaches(3,4) granted(4,1,2)",
    "avail_session_perms": "activated(0,3) wields(3,4) granted(4,1,2)",
    "session_allows": "avail_session_perms(0,1,2) !illegal_session(0)",
}
_HIERARCHY = {"role", "inherits", "inheritance"}


def mirrors_rules(program: Program) -> bool:
    """False if rules/ was edited into another shape; checks then ask the engine."""
    for predicate, shape in _SHAPES.items():
        rule, *others = program.definitions[predicate].rules
        numbers: dict[Any, int] = {}
        written = []
        for atom in (rule.head, *rule.body):
            if not isinstance(atom, Atom) or not all(isinstance(t, Var) for t in atom.terms):
                return False
            terms = ",".join(str(numbers.setdefault(t, len(numbers))) for t in atom.terms)
            written.append(f"{'!' * atom.negated}{atom.predicate}({terms})")
        if others or " ".join(written[1:]) != shape:
            return False
    return all(
        program.uses(name) - program.definitions.keys() <= _HIERARCHY
        for name in ("reaches", "wields")
    )


class Closures:
    """One role-to-role relation, filled on demand."""

    def __init__(self, predicate: str, roles: Relation) -> None:
        self.of: dict[str, frozenset[str]] = {}
        self._predicate, self._roles = predicate, roles
        self._entries = self._misses = 0

    def meets(self, snapshot: Snapshot, roles: Iterable[str], goals: Collection[str]) -> bool:
        return any(not self._get(snapshot, role).isdisjoint(goals) for role in roles)

    def _get(self, snapshot: Snapshot, role: str) -> frozenset[str]:
        if role not in self.of:
            if self._entries > _MOST_ENTRIES:
                self.clear()
            self._fill(snapshot, {role, *self._companions(snapshot)})
        return self.of[role]

    def _companions(self, snapshot: Snapshot) -> Iterable[str]:
        """Once many roles have been asked for, the rest will be, and bulk is cheaper."""
        self._misses += 1
        if self._misses < _MISSES_BEFORE_BULK or not self.of or not snapshot.database.favours_bulk:
            return ()
        missing = (role for role in self._roles.buckets(0) if role not in self.of)
        return islice(missing, _ENTRIES_PER_BATCH * len(self.of) // max(self._entries, 1))

    def _fill(self, snapshot: Snapshot, roles: set[str]) -> None:
        # The stored objects, not the engine's copies: less memory, and equal by identity.
        stored = {role: role for role in self._roles.buckets(0)} if len(roles) > 1 else {}
        found: dict[str, list[Any]] = defaultdict(list)
        for senior, junior in snapshot.among(self._predicate, 0, roles):
            found[senior].append(stored.get(junior, junior))
        for role in roles:
            self.of[role] = frozenset(found[role])
            self._entries += len(found[role])

    def clear(self) -> None:
        self.of.clear()
        self._entries = self._misses = 0

    def forget(self, roles: set[str]) -> None:
        """Drops every closure that passes through one of these roles."""
        for role in [role for role, closure in self.of.items() if not closure.isdisjoint(roles)]:
            self._entries -= len(self.of.pop(role))
        self._misses = 0


class CheckIndex:
    """Answers for the committed state. Its methods need the state's lock."""

    def __init__(self, relations: dict[str, Relation], program: Program) -> None:
        self.usable = mirrors_rules(program)
        self.assigned: Buckets = relations["assigned"].buckets(0)
        self.activated: Buckets = relations["activated"].buckets(0)
        self.expiries: Buckets = relations["session_expiry"].buckets(0)
        self.grantees: Buckets = relations["granted"].buckets(1, 2)
        self.reaches = Closures("reaches", relations["role"])
        self.wields = Closures("wields", relations["role"])
        self.illegal: set[str] | None = None if relations["session"] else set()
        self._trials: dict[tuple[str, frozenset[str]], bool] = {}

    def check(self, snapshot: Snapshot, user: str, permission: Permission) -> bool:
        goals = self.grantees.get(permission)
        return bool(goals) and self.reaches.meets(
            snapshot, self.assigned.get(user, ()), goals or ()
        )

    def check_session(self, snapshot: Snapshot, session: str, permission: Permission) -> bool:
        if self.illegal is None:
            self.illegal = snapshot.names("illegal_session")
        roles = () if session in self.illegal else self.activated.get(session, ())
        return self.wields.meets(snapshot, roles, self.grantees.get(permission, ()))

    def check_trial(
        self, snapshot: Snapshot, user: str, roles: frozenset[str], permission: Permission
    ) -> bool:
        if not self.wields.meets(snapshot, roles, self.grantees.get(permission, ())):
            return False
        if (user, roles) not in self._trials:
            if len(self._trials) >= _MOST_TRIALS:
                self._trials.clear()
            illegal = snapshot.with_session(user, roles).holds("illegal_session", TRIAL)
            self._trials[user, roles] = not illegal
        return self._trials[user, roles]

    def invalidate(self, delta: Delta, program: Program) -> None:
        changed = delta.relations
        seniors = {row[0] for row in [*delta.rows("inherits"), *delta.removed.get("role", ())]}
        for closures in (self.reaches, self.wields):
            if "inheritance" in changed:
                closures.clear()
            elif seniors:
                closures.forget(seniors)
        # No accepted change makes a session illegal, so an empty set stays empty.
        if self.illegal:
            self.illegal = None
        about_policy = changed & program.uses("illegal_session") - {"session", "activated"}
        if about_policy == {"assigned"}:
            users = {row[0] for row in delta.rows("assigned")}
            self._trials = {key: ok for key, ok in self._trials.items() if key[0] not in users}
        elif about_policy:
            self._trials.clear()
