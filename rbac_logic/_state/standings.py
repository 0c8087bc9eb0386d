"""The roles of askers in whom the constraints have a say.

They are sessions, and requests that activate roles or present groups.
"""

from bisect import bisect_right
from typing import NamedTuple

from .._datalog.relation import Delta
from .._model.answers import stored
from .._model.cases import Request, known_groups, situated, with_groups
from .._model.holdings import in_force
from .._model.requests import asking, is_admissible
from .._model.screens import are_legal_together, reach_a_limit
from .._model.situations import is_declared, situation_of, window_ends
from .._model.snapshot import Snapshot
from .._relations import ABOUT_SESSIONS
from .._times import ALWAYS, FOREVER, now_in_milliseconds
from .role_codes import PackedRoles, RoleCodes

_MOST_ENTRIES, _MOST_CODES = 300_000, 30_000_000  # beyond either it starts again

# A session's name; or a user, a scope, the known groups presented, and the roles to activate.
Asker = str | tuple[str, str | None, frozenset[str], frozenset[str] | None]


class Standing(NamedTuple):
    using: PackedRoles  # the roles through which they get grants
    binding: PackedRoles  # and those through which denials bind them
    user: str
    scope: str | None  # of a session
    since: float
    until: float


class Learned(NamedTuple):
    using: set[str]
    binding: set[str]
    since: float
    until: float
    is_personal: bool  # whether no other user's rows and no grant can have a say


class Standings:
    def __init__(self, codes: RoleCodes) -> None:
        self._codes = codes
        self.clear()

    def clear(self) -> None:
        self._entries: dict[Asker, Standing] = {}
        self._askers: dict[str | None, set[Asker]] = {}  # by user; under None if not personal
        self._codes_kept = 0

    def of(self, asker: Asker, time: int | None = None) -> Standing:
        """KeyError if it is not known for that time, by default now. It needs no lock."""
        found = self._entries[asker]
        if not found.since <= (now_in_milliseconds() if time is None else time) < found.until:
            raise KeyError(asker)
        return found

    def keep(self, asker: Asker, request: Request, learned: Learned) -> None:
        if len(self._entries) >= _MOST_ENTRIES or self._codes_kept > _MOST_CODES:
            self.clear()
        using, binding, since, until, is_personal = learned
        user, pack = request.user, self._codes.pack
        assert user is not None
        self._forget(asker)
        scope = request.scope if request.session else None  # a request's own may be any text
        self._entries[asker] = Standing(pack(using), pack(binding), user, scope, since, until)
        self._codes_kept += len(using) + len(binding)
        self._askers.setdefault(user if is_personal else None, set()).add(asker)

    def forget(self, before: Snapshot, delta: Delta, users: set[str]) -> None:
        """For a change to sessions, to grants, or to the assignments and groups of these users."""
        has_say = before.rules.session_forbids or not delta.relations.issubset(ABOUT_SESSIONS)
        for user in (*users, None) if has_say else ():
            for asker in self._askers.pop(user, ()):
                self._entries.pop(asker, None)
        for relation in delta.relations.intersection(ABOUT_SESSIONS):
            for row in delta.rows(relation):
                self._forget(row[0])

    def _forget(self, asker: Asker) -> None:
        if found := self._entries.pop(asker, None):
            for user in self._askers.keys() & {found.user, None}:
                self._askers[user].discard(asker)


def derive(snapshot: Snapshot, request: Request) -> Learned:
    """For a completed request."""
    return _by_role(snapshot, request) or _by_the_rules(snapshot, request)


def _by_role(snapshot: Snapshot, request: Request) -> Learned | None:
    """None if what is kept about single roles cannot tell."""
    user, session, rules = request.user, request.session, snapshot.rules
    groups = known_groups(snapshot, request)
    situation = situation_of(snapshot, request.scope, request.time)
    assert user is not None
    if (request.is_in_session and rules.session_forbids) or (session and is_declared(session)):
        return None
    assigned, since, until = in_force(snapshot, user, situation, groups)
    if groups and (
        rules.forbids or snapshot.facts["conflict"] or reach_a_limit(snapshot, "ssd", assigned)
    ):
        return None
    if not request.is_in_session:
        return Learned(assigned, assigned, since, until, True)
    active = set(request.roles or ())
    if session:
        active, ends = _active_roles(snapshot, session, situation.time)
        since = max([since, *(end for end in ends if end <= situation.time)])
        until = min([until, *(end for end in ends if end > situation.time)])
    is_legal = are_legal_together(snapshot, assigned, active)
    return Learned(active if is_legal else set(), assigned, since, until, True)


def _active_roles(snapshot: Snapshot, session: str, time: int) -> tuple[set[str], list[int]]:
    """Of a live session, with the times at which it ends or a role leaves it."""
    expiries = stored(snapshot.facts["session_expiry"], 0, [session])
    leaving = stored(snapshot.facts["activated_until"], 0, [session])
    ends = [*expiries, *(end for _, end in leaving)]
    if any(end <= time for end in expiries):
        return set(), ends
    gone = {role for role, end in leaving if end <= time}
    return stored(snapshot.facts["activated"], 0, [session]) - gone, ends


def _by_the_rules(snapshot: Snapshot, request: Request) -> Learned:
    assert request.time is not None
    state = with_groups(situated(snapshot, request), request)
    trial, subject = asking(state, request)
    using = assigned = state.names("assigned", request.user)
    if request.is_in_session:
        is_legal = not trial.holds("illegal_session", subject)
        using = trial.names("activated", subject) if is_legal else set()
    if using and not is_admissible(snapshot, state, request):
        using = set()
    return Learned(using, assigned, *_quiet_span(snapshot, request, request.time), False)


def _quiet_span(snapshot: Snapshot, request: Request, time: int) -> tuple[float, float]:
    """Around that time, no window opens or closes, and no session that has a say ends."""
    ends = window_ends(snapshot)
    place = bisect_right(ends, time)
    since = ends[place - 1] if place else ALWAYS
    until = ends[place] if place < len(ends) else FOREVER
    own = stored(snapshot.facts["session_expiry"], 0, filter(None, [request.session]))
    others = [snapshot.next_expiry] if snapshot.rules.session_forbids else []
    return since, min([until, *own, *others])
