"""Deciding requests: from the index where it can tell, and otherwise by the rules."""

from .._model.requests import Request, permitted
from .._model.reviews import can_tell, is_allowed
from .._names import Permission
from .gaps import Gap
from .index import Lookups, Route
from .role_codes import overlap
from .state import State

# A closure that is not cached yet, or a commit in mid-loop.
OFF_THE_FAST_PATH = (KeyError, RuntimeError)

_MOST_GAPS = 4  # in the sessions, in the closure of each of two objects, and in the trials


def decide(state: State, request: Request) -> bool:
    state.expect_scope(request)
    if (at_once := decide_at_once(state, request)) is not None:
        return at_once
    if request.session is not None:
        state.expect_session(request.session)
    elif request.roles is not None and can_tell(state.snapshot, request):
        return state.ask(lambda snapshot: is_allowed(snapshot, request))
    answer = None
    for _ in range(_MOST_GAPS + 1):
        with state.held():
            if state.blocks.for_reading() or not state.index.usable:
                break
            try:
                answer = state.index.allows(state.snapshot, request)
            except Gap as gap:
                derive, keep = gap.derive, gap.keep
                snapshot, finish = state.snapshot, state.begin_reading()
            else:
                break
        try:
            derived = derive(snapshot)
        finally:
            finish()
        with state.lock:
            is_kept = keep(derived)
            state.publish()  # a check that is under way may rest on what has just been put in doubt
        if not is_kept:
            break
    if answer is None:
        return state.ask(lambda snapshot: bool(permitted(snapshot, request)))
    return answer if isinstance(answer, bool) else answer()


def decide_at_once(state: State, request: Request) -> bool | None:
    """Like `decide`, but None if it would take a lock, an engine or the store."""
    fast, index = state.fast, state.index
    if fast is None:
        return None
    answers, (user, operation, kind, roles, session) = [], request[:5]
    assert operation is not None and kind is not None
    if not isinstance(fast, Lookups):
        return fast.decide(state, request)
    for obj in request.names_of(kind):
        if session is not None:
            if not (
                is_known_to_be_legal(state, session)
                and state.snapshot.holds("session", session, user)
            ):
                return None
            answers.append(look_up(state, fast, index.sessions, session, (operation, obj)))
        elif roles is None and user is not None:
            answers.append(look_up(state, fast, index.users, user, (operation, obj)))
        else:
            return None
        if answers[-1]:
            break
    return None if None in answers or state.fast is not fast else any(answers)


def is_known_to_be_legal(state: State, session: str) -> bool:
    """Without a lock, so trust it only if `fast` has not changed meanwhile."""
    index = state.index
    if not index.legality.is_surely_legal(session) or session not in index.sessions.stored:
        return False
    return session not in index.expiries or not state.snapshot.has_expired(session)


def look_up(
    state: State, fast: Lookups, route: Route, subject: str, permission: Permission
) -> bool | None:
    """For names that may not be cached yet, or unknown. None if it takes the lock or an engine."""
    generation = route.closures.generation  # a cache that overflows starts again, unannounced
    try:
        roles = route.known_roles(subject)
        holders = route.closures.known_holders(permission) if roles else ""
    except OFF_THE_FAST_PATH:
        return None
    if not holders:
        # Other text may be a known name in another Unicode form.
        plain = subject.isascii() and permission[0].isascii() and permission[1].isascii()
        return False if plain and state.fast is fast else None
    if state.lock.acquire(blocking=False):
        try:
            if state.fast is fast and generation == route.closures.generation:
                route.keep(subject, roles)
                route.closures.keep(permission, holders)
        finally:
            state.lock.release()
    return overlap(roles, holders) if state.fast is fast else None
