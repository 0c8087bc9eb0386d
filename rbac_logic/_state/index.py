"""What the rules derived, kept so that a check is a few look-ups.

A check is `assigned(U, A), reaches(A, R), granted(R, Op, Ob)`. It is cached by user and by
permission, never by pair or by request, and only for names that the policy has. A policy that uses
extensions is handed on to `extended_index`.
"""

import math
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, TypeAlias

from .._datalog.affected import Change
from .._datalog.relation import Buckets, Delta, Relation
from .._model.requests import Request, has_standing
from .._model.reviews import can_tell
from .._model.shapes import HIERARCHY, has_usual_shape
from .._model.snapshot import Snapshot
from .._names import Permission
from .._relations import EXTENSIONS
from .._times import now_in_milliseconds
from .closures import Closures
from .legality import Legality
from .role_codes import PackedRoles, RoleCodes, fresh_copy, overlap
from .trials import Trials

if TYPE_CHECKING:
    from .extended_index import ExtendedIndex
    from .extended_lookups import ExtendedLookups

_MIRRORED = ("user_permissions", "avail_session_perms", "session_allows")
_DERIVING = HIERARCHY | {"policy_rule"}  # a change to the others is followed row by row
_NEVER = (math.inf,)
_MOST_ROWS_TO_FOLLOW = 5_000  # after a larger change, starting again is cheaper


class Route:
    """From users or sessions, by their stored roles and one closure, to permissions."""

    def __init__(self, relation: str, closure: str, codes: RoleCodes) -> None:
        self.relation, self.closures, self._codes = relation, Closures(closure, codes), codes
        self.stored: Buckets = {}
        self.roles: dict[str, PackedRoles] = {}

    def known_roles(self, subject: str) -> PackedRoles:
        """It writes nothing, so it needs no lock."""
        return self.roles.get(subject) or self._codes.pack(self.stored.get(subject, ()))

    def keep(self, subject: str, roles: PackedRoles) -> None:
        if roles and subject not in self.roles:
            self.roles[fresh_copy(subject)] = roles

    def allows(self, snapshot: Snapshot, subject: str, permission: Permission) -> bool:
        roles = self.known_roles(subject)
        self.keep(subject, roles)
        return bool(roles) and overlap(roles, self.closures.holders_of(snapshot, permission))

    def forget_rows(self, delta: Delta) -> None:
        for subject, _ in delta.rows(self.relation):
            self.roles.pop(subject, None)
        for _, operation, obj in delta.rows("granted"):
            self.closures.forget_permission(operation, obj)

    def forget_closures(self, change: Change) -> None:
        closures = self.closures
        for gained in (True, False):
            if not closures and change.may_affect(closures.predicate):
                closures.clear()  # for what is being derived just now
            elif (juniors := change.values(closures.predicate, 1, gained=gained)) is None:
                closures.clear()
            elif juniors:
                closures.forget_juniors(juniors)


class Lookups:
    """All that a warm check reads. The state publishes a new one after every change."""

    __slots__ = (
        "expiries",
        "session_holders",
        "session_roles",
        "sure_until",
        "user_holders",
        "user_roles",
    )

    def __init__(self, index: "CheckIndex") -> None:
        users, sessions = index.users, index.sessions
        self.user_roles, self.user_holders = users.roles, users.closures.holders
        self.session_roles, self.session_holders = sessions.roles, sessions.closures.holders
        self.expiries, self.sure_until = index.expiries, index.legality.sure_until

    def is_overdue(self, session: str) -> bool:
        """Whether it has expired, or another has and that may make it illegal."""
        now = now_in_milliseconds()
        return now >= self.sure_until or now >= self.expiries.get(session, _NEVER)[0]


Published: TypeAlias = "Lookups | ExtendedLookups | None"


class CheckIndex:
    """Answers for the committed state. Its methods need the state's lock."""

    def __init__(self, relations: Mapping[str, Relation], snapshot: Snapshot) -> None:
        program = snapshot.rules.program
        self._mirrors_rules = all(has_usual_shape(program, name) for name in _MIRRORED)
        self._codes = RoleCodes(relations["role"].buckets(0))
        self.users = Route("assigned", "reaches", self._codes)
        self.sessions = Route("activated", "wields", self._codes)
        self._trials = Trials()
        self._extended: ExtendedIndex | None = None
        self.legality = Legality(snapshot, self.sessions.roles)
        self.read_from(relations)

    def read_from(self, relations: Mapping[str, Relation]) -> None:
        for route in (self.users, self.sessions):
            route.stored = relations[route.relation].buckets(0)
            route.closures.grantees = relations["granted"].buckets(1, 2)
        self.expiries: Buckets = relations["session_expiry"].buckets(0)
        self._relations = relations
        if self._extended:
            self._extended.read_from(relations)

    @property
    def usable(self) -> bool:
        return self._mirrors_rules and self._codes.are_complete

    def lookups(self, snapshot: Snapshot) -> Published:
        """A new object each time, so that a check can tell that something happened meanwhile."""
        if not self.usable:
            return None
        if not snapshot.is_extended:
            return Lookups(self)
        from .extended_lookups import ExtendedLookups

        return ExtendedLookups(self._for_extensions()) if snapshot.rules.are_usual else None

    def allows(self, snapshot: Snapshot, request: Request) -> bool | Callable[[], bool] | None:
        """None if it cannot tell. A function gives the answer, once the lock has been let go.

        Raises Gap if it could tell after some work by an engine.
        """
        if snapshot.is_extended:
            is_usable = snapshot.rules.are_usual
            return self._for_extensions().allows(snapshot, request) if is_usable else None
        assert request.operation is not None and request.obj is not None
        if not has_standing(snapshot, request):
            return False
        names = request.names_of(request.obj)
        answers = [self._allows(snapshot, request, (request.operation, name)) for name in names]
        return any(answers) or (None if None in answers else False)

    def _for_extensions(self) -> "ExtendedIndex":
        if self._extended is None:
            from .extended_index import ExtendedIndex

            self._extended = ExtendedIndex(self._relations, self._codes)
        return self._extended

    def _allows(self, snapshot: Snapshot, request: Request, permission: Permission) -> bool | None:
        user, roles, session = request.user, request.roles, request.session
        if session is not None:
            is_legal = self.legality.is_legal(session)
            return is_legal and self.sessions.allows(snapshot, session, permission)
        assert user is not None
        if roles is None:
            return self.users.allows(snapshot, user, permission)
        if can_tell(snapshot, request):  # then nothing keeps the trials up to date
            return None
        holders = self.sessions.closures.holders_of(snapshot, permission)
        if not overlap(self._codes.pack(roles), holders):
            return False
        if snapshot.rules.session_forbids and self.expiries:  # time alone may change the answer
            return None
        return self._trials.is_legal((user, roles))

    def clear(self) -> None:
        self.legality.doubt()
        self.users.roles.clear()
        self.users.closures.clear()
        self.sessions.closures.clear()
        self._trials.clear()
        if self._extended:
            self._extended.clear()

    def invalidate(self, before: Snapshot, delta: Delta) -> None:
        """Drops what the rules say that a change can affect. Call it before the change is made."""
        begins_extensions = not (before.is_extended or EXTENSIONS.keys().isdisjoint(delta.added))
        if delta.size > _MOST_ROWS_TO_FOLLOW or begins_extensions:
            self.clear()
            return
        if before.is_extended:  # nothing else is filled meanwhile
            if self._extended:
                self._extended.invalidate(before, delta)
            return
        self.users.forget_rows(delta)
        self.sessions.forget_rows(delta)
        rules = before.rules
        if rules.are_usual and not rules.session_forbids and delta.relations.isdisjoint(_DERIVING):
            self.legality.follow(before, delta, None)
            return
        start = self._trials.among_sessions(before)
        change = Change(start.database, start.with_rows(*delta).database, use_engines=False)
        for route in (self.users, self.sessions):
            route.forget_closures(change)
            route.closures.forget_seniors([role for (role,) in delta.removed.get("role", ())])
        self._trials.forget(change)
        forbids = rules.session_forbids
        if "policy_rule" in delta.relations or any(change.may_affect(f.predicate) for f in forbids):
            self._trials.clear()
        self.legality.follow(before, delta, change)

    def follow_roles(self, delta: Delta) -> None:
        self._codes.remove(role for (role,) in delta.removed.get("role", ()))
        self._codes.add(role for (role,) in delta.added.get("role", ()))
