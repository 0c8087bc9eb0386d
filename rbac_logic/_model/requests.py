"""What the rules answer to a request."""

from collections.abc import Collection, Iterable

from .._datalog.affected import Change
from .._names import Permission
from .._times import now_in_milliseconds
from .breaches import SETS_ON_USERS, Breach, worse_forbid, worse_sets
from .cases import Request as Request
from .cases import decided, known_groups, situated, with_groups
from .constraints import forbid_worsening
from .lapses import lapses
from .matching import is_named, possible
from .situations import is_declared, placed, present
from .snapshot import TRIAL, Snapshot
from .surveys import Survey


def permitted(
    snapshot: Snapshot, request: Request, among: Collection[Permission] | None = None
) -> list[Permission]:
    """The permissions that fit the request and are allowed.

    If it leaves a side open, they are taken from `among`, or from those that the policy names.
    """
    if not has_standing(snapshot, request):
        return []
    request = completed(snapshot, request)
    if not snapshot.is_extended:
        found, state = _plainly_given(snapshot, request), snapshot
    else:
        wanted = _candidates(snapshot, request) if among is None else among
        state = decided(snapshot, request, wanted)
        found = given_in(state, request, wanted)
    return found if found and is_admissible(snapshot, state, request) else []


def completed(snapshot: Snapshot, request: Request) -> Request:
    """Returns the request with the time, and with the user, scope and groups of its session."""
    if not snapshot.is_extended:
        return request
    if request.time is None:
        request = request._replace(time=now_in_milliseconds())
    if (session := request.session) is None:
        return request
    return request._replace(
        user=snapshot.owner(session),
        scope=snapshot.scope_of(session) or None,
        groups=request.groups | snapshot.groups_of(session),
    )


def asking(state: Snapshot, request: Request) -> tuple[Snapshot, str | None]:
    """The state with the session that the request tries, and the session or user that asks."""
    if request.roles is None:
        return state, request.session or request.user
    assert request.user is not None
    return state.with_session(request.user, request.roles), TRIAL


def _plainly_given(snapshot: Snapshot, request: Request) -> list[Permission]:
    state, subject = asking(snapshot, request)
    predicate = "session_allows" if request.is_in_session else "user_permissions"
    operation, obj = request.operation, request.obj
    if obj is None:
        return [row[1:] for row in state.rows(predicate, subject, operation)]
    rows = (r for n in request.names_of(obj) for r in state.rows(predicate, subject, operation, n))
    return list({(row[1], obj) for row in rows})


def given_in(state: Snapshot, request: Request, wanted: Iterable[Permission]) -> list[Permission]:
    """By the grants and denials of a state that `decided` gave."""
    state, subject = asking(state, request)
    predicate = "allowed_in_session" if request.is_in_session else "allowed"
    keys = ((subject, *permission) for permission in wanted)
    return [row[1:] for row in state.select(predicate, (0, 1, 2), keys)]


def _candidates(snapshot: Snapshot, request: Request) -> list[Permission]:
    if request.operation is not None and request.obj is not None:
        return [(request.operation, request.obj)]
    state = possible(with_groups(situated(snapshot, request), request))
    rows = state.rows("user_permissions", request.user, request.operation, request.obj)
    return [row[1:] for row in rows if is_named(snapshot, row[1:])]


def of_role(snapshot: Snapshot, relation: str, role: str, obj: str | None) -> frozenset[Permission]:
    """Of those that the policy names, what a role is sure to give, whoever has it."""
    state = possible(placed(snapshot, present()))
    found = frozenset(row[1:] for row in state.rows(relation, role, None, obj))
    if not snapshot.is_extended:
        return found
    wanted = [permission for permission in found if is_named(snapshot, permission)]
    keys = [(role, *permission) for permission in wanted]
    state = decided(snapshot, Request(None, None, None), wanted)
    given = set(state.select(relation, (0, 1, 2), keys))
    return frozenset(
        row[1:] for row in given.difference(state.select("role_barred", (0, 1, 2), keys))
    )


def has_standing(snapshot: Snapshot, request: Request) -> bool:
    """Whether its user, roles and session exist. ComponentError if it needs sessions in vain."""
    if request.is_in_session:
        snapshot.require_sessions()
    if (session := request.session) is not None:
        return snapshot.holds("session", session, request.user) and not snapshot.has_expired(
            session
        )
    known = snapshot.facts
    is_somebody = (request.user,) in known["user"] or bool(known_groups(snapshot, request))
    return is_somebody and all((role,) in known["role"] for role in request.roles or ())


def is_admissible(snapshot: Snapshot, state: Snapshot, request: Request) -> bool:
    """Whether the constraints have nothing against it. `state` has its situation and groups."""
    if request.groups and brought_by_groups(snapshot, request):
        return False
    if request.session is not None:
        return not (_goes_wrong(snapshot, request) or forbidding_session(snapshot, request))
    assert request.user is not None
    return request.roles is None or not forbidding(state, request.user, request.roles)


def _goes_wrong(snapshot: Snapshot, request: Request) -> bool:
    """A declared session whose roles will collide is in violation already."""
    assert request.session is not None
    if not (snapshot.is_extended and is_declared(request.session)):
        return False
    survey = Survey(snapshot, request.time)
    return bool(survey.of_these_sessions("illegal_session", [request.session]))


def brought_by_groups(snapshot: Snapshot, request: Request) -> set[Breach]:
    """The violations that its presented groups would add or worsen, in its situation."""
    if not known_groups(snapshot, request):
        return set()
    before = possible(situated(snapshot.without_expired_sessions(), request), for_constraints=True)
    after = with_groups(before, request)
    change, found = Change(before.database, after.database), set[Breach]()
    for kind in SETS_ON_USERS:
        if rows := change.suspects(f"{kind}_violation"):
            found |= worse_sets(before, after, kind, rows).breaches
    for forbid in snapshot.rules.forbids:
        if rows := change.suspects(forbid.predicate, snapshot.limits):
            found |= worse_forbid(before, after, forbid, rows).breaches
    return {breach._replace(situation=before.situation) for breach in found}


def forbidding(snapshot: Snapshot, user: str, roles: Iterable[str]) -> set[Breach]:
    """The matches of `forbid` rules that one more session, called TRIAL, would add or worsen."""
    if not (forbids := snapshot.rules.session_forbids):
        return set()
    live = snapshot.without_expired_sessions()
    time = snapshot.situation.time if snapshot.situation else None
    return forbid_worsening(live, with_trial(live, user, roles), forbids, time).breaches


def with_trial(snapshot: Snapshot, user: str, roles: Iterable[str]) -> Snapshot:
    """Its roles leave it in time, as they would leave a real session."""
    trial = snapshot.with_session(user, roles)
    ends = lapses(trial, [TRIAL], trial.situation.time) if trial.situation else ()
    return trial.with_rows({"activated_until": ends}) if ends else trial


def forbidding_session(snapshot: Snapshot, request: Request) -> set[Breach]:
    """Returns the matches of `forbid` rules that the request's session adds or worsens."""
    if not (forbids := snapshot.rules.session_forbids):
        return set()
    assert request.session is not None
    live = with_groups(snapshot.without_expired_sessions(), request)
    return forbid_worsening(live.without_sessions([request.session]), live, forbids).breaches


def may_activate(snapshot: Snapshot, user: str, roles: Collection[str]) -> bool:
    if snapshot.with_session(user, roles).holds("illegal_session", TRIAL):
        return False
    return not forbidding(snapshot, user, roles)
