"""Requests with the user or the scope left open. Those who must get one answer share a question."""

from collections import defaultdict

from .cases import Case, Outcomes, Request, known_groups, with_groups
from .requests import completed, has_standing, permitted
from .snapshot import Snapshot


def who_can(snapshot: Snapshot, request: Request) -> set[str]:
    """The known users, with no roles activated and no groups presented."""
    operation, obj = request.operation, request.obj
    assert operation is not None and obj is not None
    if not snapshot.is_extended:
        keys = ((operation, name) for name in request.names_of(obj))
        return {row[0] for row in snapshot.select("user_permissions", (1, 2), keys)}
    request = completed(snapshot, request)
    case = Case(snapshot, request, [(operation, obj)])
    if not case.reads("user"):
        state = case.state(snapshot, request, case.outcomes(request))
        return state.names("allowed", None, operation, obj)
    alike: dict[Outcomes, list[str]] = defaultdict(list)
    for user in case.state(snapshot, request, case.best_outcomes()).names(
        "allowed", None, operation, obj
    ):
        alike[case.outcomes(request._replace(user=user))].append(user)
    return {
        row[0]
        for outcomes, users in alike.items()
        for row in case.state(snapshot, request, outcomes).select(
            "allowed", (0, 1, 2), ((user, operation, obj) for user in users)
        )
    }


def where_can(snapshot: Snapshot, request: Request) -> set[str]:
    """The declared scopes in which the request is allowed."""
    if not (has_standing(snapshot, request) and snapshot.facts["scope"]):
        return set()
    operation, obj = request.operation, request.obj
    assert operation is not None and obj is not None
    request = completed(snapshot, request)
    case = Case(snapshot, request, [(operation, obj)])
    own = {row[2] for row in with_groups(snapshot, request).rows("assignment", request.user)}
    if "" in own or snapshot.holds("assigned", request.user):
        scopes = snapshot.names("scope")
    else:
        scopes = {inner for _, inner in snapshot.among("encloses", 0, own)}
    holding: dict[str, set[str]] = defaultdict(set)  # the user's own scopes that enclose each
    for outer, inner in snapshot.among("encloses", 0, own):
        holding[inner].add(outer)
    # A `forbid` rule can tell apart two scopes in which the user has the same roles.
    is_judged = request.roles is not None or known_groups(snapshot, request)
    each_alone, reads_scope = is_judged and snapshot.rules.forbids, case.reads("scope")
    alike = defaultdict(list)
    for scope in scopes:
        outcomes = case.outcomes(request._replace(scope=scope)) if reads_scope else ()
        alike[scope if each_alone else (frozenset(holding[scope]), outcomes)].append(scope)
    allowed = (
        same for same in alike.values() if permitted(snapshot, request._replace(scope=same[0]))
    )
    return set().union(*allowed)
