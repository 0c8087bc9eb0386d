"""A request, and what the rules answer to it."""

from collections.abc import Collection, Iterable
from typing import NamedTuple

from .._names import Permission
from .breaches import Breach, forbid_worsening
from .snapshot import TRIAL, Snapshot


class Request(NamedTuple):
    """Its names are clean. If it has both a user and a session, the session must be theirs."""

    user: str | None
    operation: str | None  # None, here and for the object, asks for all that there are
    obj: str | None
    roles: frozenset[str] | None = None  # to activate
    session: str | None = None


def permitted(snapshot: Snapshot, request: Request) -> list[Permission]:
    """The permissions that fit the request and are allowed."""
    user, operation, obj, roles, session = request
    if not has_standing(snapshot, request):
        return []
    if session is not None:
        rows = snapshot.rows("session_allows", session, operation, obj)
        if rows and is_forbidden(snapshot, session):
            return []
    elif roles is not None:
        assert user is not None
        rows = snapshot.with_session(user, roles).rows("session_allows", TRIAL, operation, obj)
        if rows and forbidding(snapshot, user, roles):
            return []
    else:
        rows = snapshot.rows("user_permissions", user, operation, obj)
    return [row[1:] for row in rows]


def has_standing(snapshot: Snapshot, request: Request) -> bool:
    """Whether its user, roles and session exist. ComponentError if it needs sessions in vain."""
    user, _, _, roles, session = request
    if roles is not None or session is not None:
        snapshot.require_sessions()
    if session is not None:
        return snapshot.holds("session", session, user) and not snapshot.has_expired(session)
    known = snapshot.facts
    return (user,) in known["user"] and all((role,) in known["role"] for role in roles or ())


def forbidding(snapshot: Snapshot, user: str, roles: Iterable[str]) -> set[Breach]:
    """The matches of `forbid` rules that one more session, called TRIAL, would add or worsen."""
    if not (forbids := snapshot.rules.session_forbids):
        return set()
    live = snapshot.without_expired_sessions()
    return forbid_worsening(live, live.with_session(user, roles), forbids).breaches


def is_forbidden(snapshot: Snapshot, session: str) -> bool:
    """Whether the state would be better, by a `forbid` rule, without this session."""
    if not (forbids := snapshot.rules.session_forbids):
        return False
    live = snapshot.without_expired_sessions()
    return bool(forbid_worsening(live.without_sessions([session]), live, forbids).breaches)


def may_activate(snapshot: Snapshot, user: str, roles: Collection[str]) -> bool:
    if snapshot.with_session(user, roles).holds("illegal_session", TRIAL):
        return False
    return not forbidding(snapshot, user, roles)
