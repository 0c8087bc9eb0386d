"""The known users for whom a request is allowed, in few questions however many they are."""

import os
from collections import defaultdict
from collections.abc import Collection
from itertools import product

from .._model.cases import Case, Outcomes, Request, known_groups, with_groups
from .._model.requests import is_admissible
from .._model.reverse_requests import who_can
from .._model.snapshot import Snapshot
from .reading import naming


def allowed_users(snapshot: Snapshot, request: Request) -> set[str]:
    """Each user activates its roles and presents its groups. It names no session."""
    if request.roles is not None:
        snapshot.require_sessions()
    if snapshot.is_extended:
        return _with_extensions(snapshot, request)
    if request.roles is None:
        return who_can(snapshot, request)
    found = _activating(snapshot, request, snapshot.names("user"))
    return {user for user in found if is_admissible(snapshot, snapshot, _by(user, request))}


def _by(user: str, request: Request) -> Request:
    return naming(request._replace(user=user), "subject", "id", user)


def _with_extensions(snapshot: Snapshot, request: Request) -> set[str]:
    assert request.operation is not None and request.obj is not None
    case, users = (
        Case(snapshot, request, [(request.operation, request.obj)]),
        snapshot.names("user"),
    )
    groups, alone = known_groups(snapshot, request), request._replace(groups=frozenset())
    presented = snapshot.given(presented=product(groups, users))
    alike: dict[Outcomes, list[str]] = defaultdict(list)
    if case.reads("user") or case.reads("subject"):
        for user in users:
            alike[case.outcomes(_by(user, request))].append(user)
    else:
        alike[case.outcomes(request)] += users
    found: set[str] = set()
    for outcomes, some in alike.items():
        state = case.state(snapshot, alone, outcomes)
        given = _given(state.with_tables(presented), request, some)
        if not groups and request.roles is None:
            found |= given
            continue
        for user in given:
            # Constraints judge one user's groups and session, not everybody's at once.
            own = request._replace(user=user)
            if is_admissible(snapshot, with_groups(state, own), own):
                found.add(user)
    return found


def _given(state: Snapshot, request: Request, users: Collection[str]) -> set[str]:
    if request.roles is not None:
        return _activating(state, request, users)
    return state.names("allowed", None, request.operation, request.obj).intersection(users)


def _activating(state: Snapshot, request: Request, users: Collection[str]) -> set[str]:
    """Tries a session for each user who is authorized for the roles, all in one question."""
    roles, operation, obj = request.roles, request.operation, request.obj
    if not roles or obj is None:
        return set()
    authorized = set(users).intersection(*(state.names("authorized_users", r) for r in roles))
    unique = os.urandom(16).hex()
    owners = {f"{unique}{number}": user for number, user in enumerate(authorized)}
    rows = {"session": list(owners.items()), "activated": list(product(owners, roles))}
    if state.situation and state.situation.scope:
        rows["session_scope"] = list(product(owners, [state.situation.scope]))
    predicate = "allowed_in_session" if state.is_extended else "session_allows"
    keys = product(owners, [operation], [obj] if state.is_extended else request.names_of(obj))
    return {owners[row[0]] for row in state.with_rows(rows).select(predicate, (0, 1, 2), keys)}
