"""The patterns, conditions and denials that come with some roles, in the policy's words."""

from collections.abc import Collection, Iterable

from .._model.excerpts import clause_text
from .._model.snapshot import Snapshot


def grants_of(snapshot: Snapshot, closure: str, roles: Collection[str]) -> dict[str, list[str]]:
    """For each role, those with a pattern or a condition of the roles that `closure` gives it."""
    return _by_role(snapshot, "grant_clause", closure, roles)


def denials_of(snapshot: Snapshot, roles: Collection[str]) -> list[str]:
    """Those that bind whoever is assigned these roles."""
    return merged(_by_role(snapshot, "denial_clause", "dominates", roles).values())


def merged(lists: Iterable[Iterable[str]]) -> list[str]:
    return sorted({text for texts in lists for text in texts})


def _by_role(
    snapshot: Snapshot, predicate: str, closure: str, roles: Collection[str]
) -> dict[str, list[str]]:
    if not snapshot.is_extended:
        return {role: [] for role in roles}
    juniors = snapshot.grouped(closure, roles)
    own = snapshot.grouped(predicate, set().union(*juniors.values()))
    texts = {role: {clause_text(kind, (role, *rest)) for kind, *rest in own[role]} for role in own}
    return {role: merged(texts.get(junior, ()) for junior in juniors[role]) for role in roles}
