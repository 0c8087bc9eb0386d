"""The common reviews, as a join of stored rows with what is kept about roles.

An engine answers if the rules have been edited, or if an extension has a say that is not kept.
"""

from .._names import Permission
from .._relations import DENIALS, GRANTS
from .answers import derived, stored
from .cases import Request, situated
from .holdings import in_force
from .requests import has_standing, of_role, permitted
from .screens import are_legal_together
from .situations import situation_of
from .snapshot import Snapshot


def assigned_roles(snapshot: Snapshot, user: str, at: Request) -> set[str]:
    if not snapshot.is_extended:
        return stored(snapshot.facts["assigned"], 0, [user])
    if not snapshot.rules.are_usual:
        return situated(snapshot, at).names("assigned", user)
    return in_force(snapshot, user, situation_of(snapshot, at.scope, at.time)).roles


def assigned_users(snapshot: Snapshot, role: str, at: Request) -> set[str]:
    return situated(snapshot, at).names("assigned", None, role)


def authorized_roles(snapshot: Snapshot, user: str, at: Request) -> set[str]:
    if not snapshot.rules.are_usual:
        return situated(snapshot, at).names("authorized_users", None, user)
    return derived(snapshot, "authorizes", 0, assigned_roles(snapshot, user, at))


def authorized_users(snapshot: Snapshot, role: str, at: Request) -> set[str]:
    if not _is_plain(snapshot):
        return situated(snapshot, at).names("authorized_users", role)
    return stored(snapshot.facts["assigned"], 1, derived(snapshot, "authorizes", 1, [role]))


def user_permissions(snapshot: Snapshot, user: str, at: Request) -> set[Permission]:
    """On the object that `at` names, if it names one."""
    if not _has_plain_grants(snapshot):
        return set(permitted(snapshot, at._replace(user=user)))
    roles = derived(snapshot, "reaches", 0, assigned_roles(snapshot, user, at))
    return _granted(snapshot, roles, at.obj)


def authorized_permissions(snapshot: Snapshot, role: str, at: Request) -> set[Permission]:
    """Likewise."""
    if not _has_plain_grants(snapshot):
        return set(of_role(snapshot, "authorized_permissions", role, at.obj))
    return _granted(snapshot, derived(snapshot, "carries", 0, [role]), at.obj)


def who_can(snapshot: Snapshot, request: Request) -> set[str]:
    if not _is_plain(snapshot):
        from . import reverse_requests

        return reverse_requests.who_can(snapshot, request)
    roles = derived(snapshot, "reaches", 1, _grantees(snapshot, request))
    return stored(snapshot.facts["assigned"], 1, roles)


def is_allowed(snapshot: Snapshot, request: Request) -> bool:
    """For a request by a user, about one permission."""
    user, roles = request.user, request.roles
    assert user is not None and request.session is None
    if not can_tell(snapshot, request):
        return bool(permitted(snapshot, request))
    if not has_standing(snapshot, request):
        return False
    assigned, grantees = assigned_roles(snapshot, user, request), _grantees(snapshot, request)
    if roles is None:
        return not derived(snapshot, "reaches", 0, assigned).isdisjoint(grantees)
    is_granted = not derived(snapshot, "wields", 0, roles).isdisjoint(grantees)
    return is_granted and are_legal_together(snapshot, assigned, roles)


def can_tell(snapshot: Snapshot, request: Request) -> bool:
    """Whether `is_allowed` needs no more than what is kept."""
    return _is_plain(snapshot) and not (request.is_in_session and snapshot.rules.session_forbids)


def _is_plain(snapshot: Snapshot) -> bool:
    return not snapshot.is_extended and snapshot.rules.are_usual


def _has_plain_grants(snapshot: Snapshot) -> bool:
    others = (snapshot.facts[relation] for relation in (*GRANTS, *DENIALS))
    return snapshot.rules.are_usual and not any(others)


def _granted(snapshot: Snapshot, roles: set[str], obj: str | None) -> set[Permission]:
    found = stored(snapshot.facts["granted"], 0, roles)
    return found if obj is None else {each for each in found if each[1] == obj}


def _grantees(snapshot: Snapshot, request: Request) -> set[str]:
    assert request.obj is not None
    keys = [(request.operation, name) for name in request.names_of(request.obj)]
    return {row[0] for key in keys for row in snapshot.facts["granted"].lookup((1, 2), key)}
