"""The three searches. Each finds exactly the names for which an evaluation is true."""

import os
from collections.abc import Collection
from typing import NamedTuple

from .._model.snapshot import TRIAL, Snapshot
from .._names import Permission, clean_or_none
from .._policy.base import has_expired
from .decider import Decider, objects_of
from .messages import ActionSearch, Context, Entity, ResourceSearch, SubjectSearch


class Found(NamedTuple):
    names: list[str]  # sorted
    any_id: bool = False


def subjects(decider: Decider, search: SubjectSearch) -> Found:
    operation, context = clean_or_none(search["action"]["name"]), search.get("context") or {}
    with decider.reading(search) as snapshot:
        if operation is None or not decider.is_user(search["subject"]):
            return Found([])
        wanted = [(operation, obj) for obj in _objects(search["resource"])]
        if "session" in context:
            session = _session(snapshot, context["session"])
            allowed = session and any(snapshot.holds("session_allows", session, *p) for p in wanted)
            users = snapshot.names("session", session) if allowed else set()
        elif "roles" in context:
            users = _users_activating(snapshot, _roles(snapshot, context["roles"]), wanted)
        else:
            users = {row[0] for row in snapshot.select("user_permissions", (1, 2), wanted)}
    return Found(sorted(users))


def resources(decider: Decider, search: ResourceSearch) -> Found:
    """A grant on the plain type allows any id; those that the policy names are listed."""
    operation = clean_or_none(search["action"]["name"])
    kind = search["resource"]["type"]
    with decider.reading(search) as snapshot:
        prefix = clean_or_none(f"{kind}:")
        if operation is None or ":" in kind:
            return Found([])
        objects = {obj for _, obj in _held(decider, snapshot, search, operation, None)}
        if any_id := clean_or_none(kind) in objects:
            objects = {obj for _, obj in snapshot.rows("permission")}
    ids = (obj.removeprefix(prefix) for obj in objects if prefix and obj.startswith(prefix))
    return Found(sorted(ids), any_id)


def actions(decider: Decider, search: ActionSearch) -> Found:
    with decider.reading(search) as snapshot:
        operations = {
            operation
            for obj in _objects(search["resource"])
            for operation, _ in _held(decider, snapshot, search, None, obj)
        }
    return Found(sorted(operations))


def _objects(resource: Entity) -> list[str]:
    return [name for obj in objects_of(resource) if (name := clean_or_none(obj))]


def _session(snapshot: Snapshot, text: str) -> str | None:
    session = clean_or_none(text)
    return session if session and not has_expired(snapshot, session) else None


def _roles(snapshot: Snapshot, texts: list[str]) -> set[str]:
    """None at all if they cannot be activated, since such a session allows nothing either."""
    roles = {clean_or_none(text) or "" for text in texts}
    known = all(snapshot.holds("role", role) for role in roles)
    return roles if known and snapshot.sessions != "none" else set()


def _held(
    decider: Decider,
    snapshot: Snapshot,
    search: ResourceSearch | ActionSearch,
    operation: str | None,
    obj: str | None,
) -> list[Permission]:
    """The subject's permissions in this context. None matches any operation or object."""
    context: Context = search.get("context") or {}
    user = clean_or_none(search["subject"]["id"])
    if user is None or not decider.is_user(search["subject"]) or not snapshot.holds("user", user):
        return []
    if "session" in context:
        session = _session(snapshot, context["session"])
        if session is None or not snapshot.holds("session", session, user):
            return []
        rows = snapshot.rows("session_allows", session, operation, obj)
    elif "roles" in context:
        trial = snapshot.with_session(user, _roles(snapshot, context["roles"]))
        rows = trial.rows("session_allows", TRIAL, operation, obj)
    else:
        rows = snapshot.rows("user_permissions", user, operation, obj)
    return [row[1:] for row in rows]


def _users_activating(
    snapshot: Snapshot, roles: set[str], wanted: Collection[Permission]
) -> set[str]:
    """Tries a session for each user who is authorized for the roles, all in one question."""
    if not roles:
        return set()
    users = set.intersection(*(snapshot.names("authorized_users", role) for role in roles))
    unique = os.urandom(16).hex()
    owners = {f"{unique}{number}": user for number, user in enumerate(users)}
    trials = snapshot.with_rows(
        {"session": owners.items(), "activated": ((s, role) for s in owners for role in roles)}
    )
    keys = ((session, *permission) for session in owners for permission in wanted)
    return {owners[row[0]] for row in trials.select("session_allows", (0, 1, 2), keys)}
