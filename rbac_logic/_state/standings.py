"""The index of a policy that uses extensions.

For each asker in each scope it keeps the roles whose grants they can use and whose denials bind
them, as the rules derived. All that is dropped when any window opens or closes.
"""

from collections.abc import Callable
from typing import NamedTuple, cast

from .._datalog.affected import Change
from .._datalog.relation import Delta, Relation
from .._model.cases import Case, Clause, Request, evaluated, known_groups, situated, with_groups
from .._model.requests import asking, completed, has_standing, is_admissible
from .._model.situations import anywhere, ends_of, moved_scopes, window_ends
from .._model.snapshot import Snapshot
from .._relations import ABOUT_SESSIONS, WINDOWED
from .._times import ALWAYS, FOREVER, now_in_milliseconds
from .gaps import Gap

_MOST_ENTRIES, _MOST_ROLES = 300_000, 3_000_000  # beyond either it starts again

Roles = frozenset[str]
_NONE: Roles = frozenset()


class Standing(NamedTuple):
    usable: Roles
    binding: Roles


class _Asker(NamedTuple):
    """All of a request that its standing depends on."""

    user: str
    scope: str | None
    roles: Roles | None
    session: str | None
    groups: frozenset[str]


class Standings:
    """Its methods need the state's lock."""

    def __init__(self, mirrors_rules: bool) -> None:
        self._mirrors_rules, self._generation = mirrors_rules, 0
        self.clear()

    def clear(self) -> None:
        # Those that constraints have a say in are kept apart, since nearly any change affects them.
        self._of_users: dict[str, dict[_Asker, Standing]] = {}
        self._judged: dict[str | None, dict[_Asker, Standing]] = {}  # by session, if there is one
        self._shared: dict[Roles, Roles] = {}
        self._entries = self._roles = 0
        self._since, self._until = FOREVER, ALWAYS  # no window opens or closes in between
        self._generation += 1

    def allows(self, snapshot: Snapshot, request: Request) -> bool | Callable[[], bool] | None:
        """None if it cannot tell. A function reads attributes: call it without the lock.

        Raises Gap if it could tell after some work by an engine.
        """
        if not self._mirrors_rules:
            return None
        if not has_standing(snapshot, request):
            return False
        is_now, request = request.time is None, completed(snapshot, request)
        user, operation, obj = request[:3]
        assert user is not None and operation is not None and obj is not None
        if not (standing := self._standing(snapshot, request, is_now)):
            return None
        if not standing.usable:
            return False
        clauses = Case(snapshot, request, [(operation, obj)]).clauses
        grantees = cast(Relation, snapshot.facts["granted"]).buckets(1, 2)
        plain = (grantees.get((operation, name), ()) for name in request.names_of(obj))
        grants = [c for c in clauses if not c.denies and c.role in standing.usable]
        denials = [c for c in clauses if c.denies and c.role in standing.binding]
        if not all(map(standing.usable.isdisjoint, plain)) or not all(map(_has_condition, grants)):
            grants = []
        elif not grants:
            return False
        if not all(map(_has_condition, denials)):
            return False
        return (lambda: _conditions_allow(grants, denials, request)) if grants or denials else True

    def _standing(self, snapshot: Snapshot, request: Request, is_now: bool) -> Standing | None:
        user, time = request.user, request.time
        assert user is not None and time is not None
        scope = request.scope if (request.scope,) in snapshot.facts["scope"] else None
        groups = known_groups(snapshot, request) if request.groups else _NONE
        asker = _Asker(user, scope, request.roles, request.session, groups)
        is_judged = bool(groups) or request.is_in_session
        # By a rule about sessions, the end of one may change the answer for another.
        watches_sessions = is_judged and snapshot.rules.session_forbids
        if watches_sessions and (not is_now or snapshot.next_expiry <= time):
            return None
        entries = self._judged.get(asker.session) if is_judged else self._of_users.get(user)
        if self._since <= time < self._until:
            if entries and asker in entries:
                return entries[asker]
        elif not is_now:
            return None
        raise self._gap(request, asker, is_judged)

    def _gap(self, request: Request, asker: _Asker, is_judged: bool) -> Gap:
        generation, time = self._generation, request.time or 0
        span = (self._since, self._until) if self._since <= time < self._until else None

        def derive(snapshot: Snapshot) -> tuple[Standing, tuple[int, int]]:
            return _derived(snapshot, request), span or _quiet_span(snapshot, time)

        def keep(found: tuple[Standing, tuple[int, int]]) -> bool:
            if generation != self._generation:
                return False
            standing, quiet = found
            is_full = self._entries > _MOST_ENTRIES or self._roles > _MOST_ROLES
            if is_full or quiet != (self._since, self._until):
                self.clear()
                self._since, self._until = quiet
            if is_judged:
                entries = self._judged.setdefault(asker.session, {})
            else:
                entries = self._of_users.setdefault(asker.user, {})
            entries[asker] = Standing(*map(self._once, standing))
            self._entries += 1
            return True

        return Gap(derive, keep)

    def _once(self, roles: Roles) -> Roles:
        if roles not in self._shared:
            self._shared[roles] = roles
            self._roles += len(roles)
        return self._shared[roles]

    def invalidate(self, before: Snapshot, delta: Delta) -> None:
        """Call it before the change is made."""
        self._generation += 1
        is_about_sessions = delta.relations.issubset(ABOUT_SESSIONS)
        if before.rules.session_forbids or not is_about_sessions:
            self._judged.clear()
        if is_about_sessions:
            for row in (row for name in delta.relations for row in delta.rows(name)):
                self._judged.pop(row[0], None)
            return
        now = now_in_milliseconds()
        for end in ends_of(row[3:] for name in WINDOWED for row in delta.added.get(name, ())):
            if end > now:
                self._until = min(self._until, end)
            else:
                self._since = max(self._since, end)
        if self._of_users:
            self._forget_users(anywhere(before), delta)

    def _forget_users(self, before: Snapshot, delta: Delta) -> None:
        after = before.with_rows(*delta)
        change = Change(before.database, after.database, use_engines=False)
        affected = [
            change.values(predicate, 0, gained=gained)
            for predicate in ("can_use", "bound_by")
            for gained in (True, False)
        ]
        if None in affected or "scope" in delta.removed or moved_scopes(before, after):
            self.clear()
        for user in set[str]().union(*filter(None, affected)):
            self._of_users.pop(user, None)


def _derived(snapshot: Snapshot, request: Request) -> Standing:
    state = with_groups(situated(snapshot, request), request)
    trial, subject = asking(state, request)
    usable = trial.names("session_can_use" if request.is_in_session else "can_use", subject)
    if not (usable and is_admissible(snapshot, state, request)):
        return Standing(_NONE, _NONE)
    return Standing(frozenset(usable), frozenset(state.names("bound_by", request.user)))


def _quiet_span(snapshot: Snapshot, time: int) -> tuple[int, int]:
    ends = window_ends(snapshot)
    last = max((end for end in ends if end <= time), default=ALWAYS)
    return last, min((end for end in ends if end > time), default=FOREVER)


def _has_condition(clause: Clause) -> bool:
    return bool(clause.row[3])


def _conditions_allow(grants: list[Clause], denials: list[Clause], request: Request) -> bool:
    """No grants means that one without a condition applies."""
    outcomes = evaluated([*grants, *denials], request)
    is_granted = not grants or True in outcomes[: len(grants)]
    return is_granted and all(outcome is False for outcome in outcomes[len(grants) :])
