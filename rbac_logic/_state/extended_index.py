"""The index of a policy that uses extensions. It sets an asker's roles against a permission's."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import TypeVar

from .._datalog.relation import Delta, Relation
from .._model.answers import stored
from .._model.cases import Request, known_groups
from .._model.holdings import scopes_around
from .._model.requests import completed, has_standing
from .._model.snapshot import Snapshot
from .._relations import ABOUT_SESSIONS, ABOUT_USERS, WITH_PATTERNS
from . import standings
from .accesses import LITERAL, Accesses, Effects, allows
from .gaps import Gap
from .role_codes import PackedRoles, RoleCodes
from .rosters import Rosters
from .standings import Asker, Standings

T = TypeVar("T")

# After a change to any other relation, it starts again.
_FOLLOWED = frozenset({*ABOUT_USERS, *ABOUT_SESSIONS, *LITERAL, *WITH_PATTERNS, "permission"})


class ExtendedIndex:
    """For rules of the usual shapes. Its methods need the state's lock."""

    def __init__(self, relations: Mapping[str, Relation], codes: RoleCodes) -> None:
        self.rosters, self.standings = Rosters(codes), Standings(codes)
        self.of_users, self.of_sessions = Accesses("reaches", codes), Accesses("wields", codes)
        self._generation = 0
        self.read_from(relations)

    def read_from(self, relations: Mapping[str, Relation]) -> None:
        self.groups = relations["group"].buckets(0)
        self.of_users.read_from(relations)
        self.of_sessions.read_from(relations)

    def clear(self) -> None:
        self._generation += 1
        for part in (self.rosters, self.standings, self.of_users, self.of_sessions):
            part.clear()

    def allows(self, snapshot: Snapshot, request: Request) -> bool | Callable[[], bool] | None:
        """None if it cannot tell. A function reads attributes: call it without the lock.

        Raises Gap if it could tell after some work.
        """
        if not has_standing(snapshot, request):
            return False
        if request.session is not None and request.groups:  # the cache has only its own groups
            return None
        is_now, request = request.time is None, completed(snapshot, request)
        if (roles := self._roles(snapshot, request, is_now)) is None:
            return None
        using, binding = roles
        if not using:
            return False
        operation, obj = request.operation, request.obj
        inputs = (request.user, request.scope, operation, obj, request.id, request.attributes)
        return partial(allows, self._effects(request), using, binding, inputs)

    def _roles(
        self, snapshot: Snapshot, request: Request, is_now: bool
    ) -> tuple[PackedRoles, PackedRoles] | None:
        """Those that give grants, and those that denials bind."""
        user, time, groups = request.user, request.time, known_groups(snapshot, request)
        assert user is not None and time is not None
        scope = request.scope if (request.scope,) in snapshot.facts["scope"] else None
        if not (groups or request.is_in_session):
            if not self.rosters.has_scope(scope):
                around = partial(scopes_around, scope=scope or "")
                raise self._gap(around, partial(self.rosters.keep_scope, scope))
            try:
                roles = self.rosters.roles(user, scope, time)
            except KeyError:
                if not is_now:
                    return None
                derive = partial(self.rosters.derive, user=user, time=time)
                raise self._gap(derive, self.rosters.keep) from None
            return roles, roles
        # By a rule about sessions, the end of one may change the answer for another.
        if snapshot.rules.session_forbids and (not is_now or snapshot.next_expiry <= time):
            return None
        asker: Asker = request.session or (user, scope, groups, request.roles)
        try:
            return self.standings.of(asker, time)[:2]
        except KeyError:
            if not is_now:
                return None
            keep = partial(self.standings.keep, asker, request)
            raise self._gap(partial(standings.derive, request=request), keep) from None

    def _effects(self, request: Request) -> Effects:
        operation, obj, id = request.operation, request.obj, request.id
        assert operation is not None and obj is not None
        accesses = self.of_sessions if request.is_in_session else self.of_users
        try:
            effects = accesses.effects(operation, obj)
            return effects if id is None else effects + accesses.effects_of_id(operation, obj, id)
        except KeyError:
            wanted = [(operation, name) for name in request.names_of(obj)]
            raise self._gap(partial(accesses.derive, permissions=wanted), accesses.keep) from None

    def _gap(self, derive: Callable[[Snapshot], T], keep: Callable[[T], None]) -> Gap:
        generation = self._generation

        def keep_if_current(learned: T) -> bool:
            if is_current := generation == self._generation:
                keep(learned)
            return is_current

        return Gap(derive, keep_if_current)

    def invalidate(self, before: Snapshot, delta: Delta) -> None:
        """Call it before the change is made."""
        self._generation += 1
        changed = delta.relations
        if not _FOLLOWED.issuperset(changed - _with_only_new_names(delta)):
            self.clear()
            return
        users = {row[column] for name, column in ABOUT_USERS.items() for row in delta.rows(name)}
        if new_groups := [group for (group,) in delta.added.get("group", ())]:
            sessions = stored(before.facts["session_group"], 1, new_groups)
            users |= stored(before.facts["session"], 0, sessions)
        for user in users:
            self.rosters.forget(user)
        self.standings.forget(before, delta, users)
        for accesses in (self.of_users, self.of_sessions):
            if not changed.isdisjoint(WITH_PATTERNS):
                accesses.clear()
            for row in (row for name in LITERAL for row in delta.rows(name)):
                accesses.forget(*row[1:3])


def _with_only_new_names(delta: Delta) -> set[str]:
    """The relations in which the change concerns only groups and scopes that it creates."""
    found = {"group", "scope"}.difference(delta.removed)
    new = {scope for (scope,) in delta.added.get("scope", ())}
    if all(inner in new for inner, _ in delta.rows("within")):
        found.add("within")
    return found
