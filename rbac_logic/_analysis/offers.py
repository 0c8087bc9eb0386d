"""What each of a user's roles gives on its own, for `compare --user`."""

from collections.abc import Collection
from typing import NamedTuple

from .._model.cases import Request, decided
from .._model.matching import is_named, possible
from .._model.requests import forbidding
from .._model.situations import placed
from .._model.snapshot import Situation, Snapshot
from .._names import Permission
from .._relations import DENIALS, GRANTS
from .clauses import denials_of, grants_of
from .places import distinct_holdings


class RoleOffer(NamedTuple):
    role: str
    permissions: list[Permission]  # of those that the policy names, what is certain and not denied
    blocked_by: list[str]  # the DSD sets that activating it alone would violate
    forbidden_by: list[str]  # the `forbid` rules that would refuse it
    other_grants: list[str]  # those with a pattern or a condition
    denials: list[str]  # all that bind the user, whatever they activate


def alike_situations(snapshot: Snapshot, user: str) -> list[list[Situation]]:
    """Where the user has other roles, grouped so that the offers in each group are the same."""
    differs = bool(snapshot.rules.session_forbids) or _conditions_read_scope(snapshot)
    groups: dict[object, list[Situation]] = {}
    for situation, roles in distinct_holdings(snapshot, user).items():
        groups.setdefault(situation if differs else roles, []).append(situation)
    return list(groups.values())


def _conditions_read_scope(snapshot: Snapshot) -> bool:
    if not (texts := {r[3] for name in GRANTS + DENIALS for r in snapshot.facts[name]} - {""}):
        return False
    from .._language.condition_parser import parse_condition

    return any("scope" in parse_condition(text).reads for text in texts)


def offers(variant: Snapshot, user: str, situation: Situation) -> list[RoleOffer]:
    """One for each role that the user is authorized for."""
    state = placed(variant, situation)
    roles = state.names("authorized_users", None, user)
    request = Request(user, None, None, scope=situation.scope or None, time=situation.time)
    permissions = sure_permissions(state, request, roles)
    blocks = sorted(state.among("dsd_unactivatable", 1, roles))
    others = grants_of(state, "wields", roles)
    denials = denials_of(state, state.names("assigned", user))
    return [
        RoleOffer(
            role,
            sorted(permissions[role]),
            [name for name, r in blocks if r == role],
            sorted({breach.name for breach in forbidding(state, user, [role])}),
            others[role],
            denials,
        )
        for role in sorted(roles)
    ]


def sure_permissions(
    state: Snapshot, request: Request, roles: Collection[str], more: Collection[Permission] = ()
) -> dict[str, set[Permission]]:
    """What activating each role allows, for a request in the state's situation.

    It has only the permissions that the policy names, and those in `more`.
    """
    if not state.situation:
        return state.grouped("activation_permissions", roles)
    could_give = {row[1:] for row in possible(state).among("activation_permissions", 0, roles)}
    counted = {permission for permission in could_give if is_named(state, permission)}.union(more)
    certain, user = decided(state, request, counted), request.user
    found: dict[str, set[Permission]] = {role: set() for role in roles}
    for row in certain.select("activation_allows", (0, 1), ((user, role) for role in roles)):
        found[row[1]].add(row[2:])
    return found
