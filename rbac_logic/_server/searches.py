"""The three searches. Each finds exactly the names for which an evaluation is true."""

import os
from collections.abc import Collection
from typing import NamedTuple

from .._arguments import clean_or_none
from .._model.requests import Request, forbidding, permitted
from .._model.snapshot import Snapshot
from .._names import Permission
from ..errors import ComponentError
from .decider import Decider, objects_of, roles_in
from .messages import ActionSearch, ResourceSearch, SubjectSearch


class Found(NamedTuple):
    names: list[str]  # sorted
    any_id: bool = False


def subjects(decider: Decider, search: SubjectSearch) -> Found:
    operation, context = clean_or_none(search["action"]["name"]), search.get("context") or {}

    def users(snapshot: Snapshot) -> set[str]:
        if operation is None or not decider.is_user(search["subject"]):
            return set()
        wanted = [(operation, obj) for obj in objects_of(search["resource"])]
        if "session" in context:
            session = clean_or_none(context["session"])
            requests = (Request(None, *permission, session=session) for permission in wanted)
            allowed = session and any(_permitted(snapshot, request) for request in requests)
            return snapshot.names("session", session) if allowed else set()
        if (roles := roles_in(context)) is not None:
            return _users_activating(snapshot, roles, wanted)
        return {row[0] for row in snapshot.select("user_permissions", (1, 2), wanted)}

    return Found(sorted(decider.ask(search, users)))


def resources(decider: Decider, search: ResourceSearch) -> Found:
    """A grant on the plain type allows any id; those that the policy names are listed."""
    operation, kind = clean_or_none(search["action"]["name"]), search["resource"]["type"]
    request = decider.request(search["subject"], search.get("context") or {})

    def found(snapshot: Snapshot) -> Found:
        prefix = clean_or_none(f"{kind}:")
        if request is None or operation is None or ":" in kind:
            return Found([])
        objects = {obj for _, obj in _permitted(snapshot, request._replace(operation=operation))}
        if any_id := clean_or_none(kind) in objects:
            objects = {obj for _, obj in snapshot.rows("permission")}
        ids = (obj.removeprefix(prefix) for obj in objects if prefix and obj.startswith(prefix))
        return Found(sorted(ids), any_id)

    return decider.ask(search, found)


def actions(decider: Decider, search: ActionSearch) -> Found:
    request = decider.request(search["subject"], search.get("context") or {})
    requests = (
        [request._replace(obj=obj) for obj in objects_of(search["resource"])] if request else []
    )

    def operations(snapshot: Snapshot) -> set[str]:
        return {operation for each in requests for operation, _ in _permitted(snapshot, each)}

    return Found(sorted(decider.ask(search, operations)))


def _permitted(snapshot: Snapshot, request: Request) -> list[Permission]:
    """A search that needs sessions finds nothing in a policy without them."""
    try:
        return permitted(snapshot, request)
    except ComponentError:
        return []


def _users_activating(
    snapshot: Snapshot, roles: frozenset[str], wanted: Collection[Permission]
) -> set[str]:
    """Tries a session for each user who is authorized for the roles, all in one question."""
    if not roles or snapshot.sessions == "none":
        return set()
    users = set.intersection(*(snapshot.names("authorized_users", role) for role in roles))
    unique = os.urandom(16).hex()
    owners = {f"{unique}{number}": user for number, user in enumerate(users)}
    trials = snapshot.with_rows(
        {"session": owners.items(), "activated": ((s, role) for s in owners for role in roles)}
    )
    keys = ((session, *permission) for session in owners for permission in wanted)
    allowed = {owners[row[0]] for row in trials.select("session_allows", (0, 1, 2), keys)}
    return {user for user in allowed if not forbidding(snapshot, user, roles)}
