"""What the rules derived, kept so that a check is a few look-ups.

A check is `assigned(U, A), reaches(A, R), granted(R, Op, Ob)`. It is cached by user and by
permission, never by pair or by request, and only for names that the policy has.
"""

from typing import Any

from .._datalog.program import Program
from .._datalog.relation import Buckets, Delta, Relation
from .._datalog.syntax import Atom, Var
from .._model.snapshot import TRIAL, Snapshot
from .._names import Permission
from .closures import Alphabet, Closures, compact

_MOST_TRIALS = 10_000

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


class Route:
    """From users or sessions, by their stored roles and one closure, to permissions."""

    def __init__(self, stored: Buckets, closures: Closures, alphabet: Alphabet) -> None:
        self.stored, self.closures, self._alphabet = stored, closures, alphabet
        self.roles: dict[str, str] = {}

    def known_roles(self, subject: str) -> str:
        """It writes nothing, so it needs no lock."""
        return self.roles.get(subject) or self._alphabet.spell(self.stored.get(subject, ()))

    def keep(self, subject: str, roles: str) -> None:
        if roles:
            self.roles[compact(subject)] = roles

    def allows(self, snapshot: Snapshot, subject: str, permission: Permission) -> bool:
        roles = self.known_roles(subject)
        self.keep(subject, roles)
        return bool(roles) and meets(roles, self.closures.derived_holders(snapshot, permission))


def meets(roles: str, holders: str) -> bool:
    return any(map(holders.__contains__, roles))


class CheckIndex:
    """Answers for the committed state. Its methods need the state's lock."""

    def __init__(self, relations: dict[str, Relation], program: Program) -> None:
        self._mirrors_rules = mirrors_rules(program)
        self._alphabet = alphabet = Alphabet(relations["role"].buckets(0))
        grantees = relations["granted"].buckets(1, 2)
        self.users, self.sessions = (
            Route(relations[stored].buckets(0), Closures(closure, alphabet, grantees), alphabet)
            for stored, closure in (("assigned", "reaches"), ("activated", "wields"))
        )
        self.expiries: Buckets = relations["session_expiry"].buckets(0)
        # None until it is known. An illegal session is never kept in `sessions.roles`.
        self.illegal: set[str] | None = None if relations["session"] else set()
        self._trials: dict[tuple[str, frozenset[str]], bool] = {}

    @property
    def usable(self) -> bool:
        return self._mirrors_rules and not self._alphabet.exhausted

    def check_session(self, snapshot: Snapshot, session: str, permission: Permission) -> bool:
        if self.illegal is None:
            self.illegal = snapshot.names("illegal_session")
        return session not in self.illegal and self.sessions.allows(snapshot, session, permission)

    def check_trial(
        self, snapshot: Snapshot, user: str, roles: frozenset[str], permission: Permission
    ) -> bool:
        holders = self.sessions.closures.derived_holders(snapshot, permission)
        if not meets(self._alphabet.spell(roles), holders):
            return False
        if (user, roles) not in self._trials:
            if len(self._trials) >= _MOST_TRIALS:
                self._trials.clear()
            illegal = snapshot.with_session(user, roles).holds("illegal_session", TRIAL)
            self._trials[user, roles] = not illegal
        return self._trials[user, roles]

    def doubt_sessions(self) -> None:
        """For a state that no accepted change led to, in which any session may be illegal."""
        self.illegal = None
        self.sessions.roles.clear()

    def invalidate(self, delta: Delta, program: Program) -> None:
        changed = delta.relations
        deleted = {role for (role,) in delta.removed.get("role", ())}
        moved = deleted.union(junior for _, junior in delta.rows("inherits"))
        for route, stored in ((self.users, "assigned"), (self.sessions, "activated")):
            for subject, _ in delta.rows(stored):
                route.roles.pop(subject, None)
            for _, operation, obj in delta.rows("granted"):
                route.closures.forget_permission(operation, obj)
            if "inheritance" in changed:
                route.closures.clear()
            elif moved:
                route.closures.forget_through(moved)
        self._alphabet.remove(deleted)
        self._alphabet.add(role for (role,) in delta.added.get("role", ()))
        # No accepted change makes a session illegal, so an empty set stays empty.
        if self.illegal:
            self.illegal = None
        about_policy = changed & program.uses("illegal_session") - {"session", "activated"}
        if about_policy == {"assigned"}:
            users = {row[0] for row in delta.rows("assigned")}
            self._trials = {key: ok for key, ok in self._trials.items() if key[0] not in users}
        elif about_policy:
            self._trials.clear()
