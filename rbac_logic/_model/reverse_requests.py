"""Requests with the user or the scope left open. Those who must get one answer share a question."""

from collections import defaultdict
from collections.abc import Collection
from functools import cache

from .._datalog.syntax import Row
from .._names import Permission
from .cases import Case, Outcomes, Request, known_groups, with_groups
from .requests import completed, has_standing, permitted
from .snapshot import Snapshot
from .surveys import depends_on_one_user


def who_can(snapshot: Snapshot, request: Request) -> set[str]:
    """The known users, with no roles activated and no groups presented."""
    operation, obj = request.operation, request.obj
    assert operation is not None and obj is not None
    if not snapshot.is_extended:
        keys = ((operation, name) for name in request.names_of(obj))
        return {row[0] for row in snapshot.select("user_permissions", (1, 2), keys)}
    return {row[0] for row in _allowed(snapshot, completed(snapshot, request), [(operation, obj)])}


def _allowed(snapshot: Snapshot, request: Request, wanted: Collection[Permission]) -> list[Row]:
    case = Case(snapshot, request, wanted)
    if not case.reads("user"):
        state = case.state(snapshot, request, case.outcomes(request))
        return list(state.select("allowed", (1, 2), wanted))
    at_best = case.state(snapshot, request, case.best_outcomes())
    alike: dict[Outcomes, list[Row]] = defaultdict(list)
    outcomes_for = cache(lambda user: case.outcomes(request._replace(user=user)))
    for row in at_best.select("allowed", (1, 2), wanted):
        alike[outcomes_for(row[0])].append(row)
    return [
        row
        for outcomes, rows in alike.items()
        for row in case.state(snapshot, request, outcomes).select("allowed", (0, 1, 2), rows)
    ]


def decided_for_all(
    snapshot: Snapshot, request: Request, wanted: Collection[Permission]
) -> Snapshot:
    """A state whose `surely_allowed` is what `check` says of these, with no attributes."""
    case = Case(snapshot, request, wanted)
    state = case.state(snapshot, request, case.outcomes(request))
    personal = {
        (c.operation, c.obj) for c in case.clauses if c.condition and c.condition.tests_user
    }
    rows = _allowed(snapshot, request, personal) if personal else ()
    return state.with_tables(state.given(allowed_by_name=rows))


def where_can(snapshot: Snapshot, request: Request) -> set[str]:
    """The declared scopes in which the request is allowed."""
    if not (has_standing(snapshot, request) and snapshot.facts["scope"]):
        return set()
    operation, obj = request.operation, request.obj
    assert operation is not None and obj is not None
    request = completed(snapshot, request)
    case = Case(snapshot, request, [(operation, obj)])
    own = {row[2] for row in with_groups(snapshot, request).rows("assignment", request.user)}
    holding: dict[str, set[str]] = defaultdict(set)  # the user's own scopes that enclose each
    for outer, inner in snapshot.among("encloses", 0, own):
        holding[inner].add(outer)
    is_everywhere = "" in own or snapshot.holds("assigned", request.user)
    scopes = snapshot.names("scope") if is_everywhere else set(holding)
    # A rule about several users, or about the scope, may refuse the same groups in just one scope.
    each_alone = known_groups(snapshot, request) and not all(
        depends_on_one_user(snapshot, forbid.predicate) for forbid in snapshot.rules.forbids
    )
    reads_scope = case.reads("scope")
    alike = defaultdict(list)
    for scope in scopes:
        outcomes = case.outcomes(request._replace(scope=scope)) if reads_scope else ()
        alike[scope if each_alone else (frozenset(holding[scope]), outcomes)].append(scope)
    allowed = (
        same for same in alike.values() if permitted(snapshot, request._replace(scope=same[0]))
    )
    return set().union(*allowed)
