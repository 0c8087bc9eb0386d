"""Telling from what is kept about roles that an everyday change is harmless."""

from .._datalog.relation import Delta
from .._model.answers import stored
from .._model.breaches import SETS_ON_USERS
from .._model.screens import are_legal_together, reach_a_limit
from .draft import Draft

_OF_SESSIONS = frozenset({"session", "activated", "session_expiry"})
_MAY_GROW, _MAY_SHRINK = _OF_SESSIONS | {"assigned", "user"}, _OF_SESSIONS | {"assigned"}


def is_surely_harmless(draft: Draft, delta: Delta) -> bool:
    """False leaves it to the judge."""
    base, (added, removed) = draft.base, delta
    if not (_MAY_GROW.issuperset(added) and _MAY_SHRINK.issuperset(removed)):
        return False
    if base.is_extended or draft.renamings or draft.expectations or not base.rules.are_usual:
        return False
    uses, changed = base.rules.program.uses, delta.relations
    if not all(uses(forbid.predicate).isdisjoint(changed) for forbid in base.rules.forbids):
        return False
    return _assignments_are_harmless(draft, delta) and _sessions_are_legal(draft, delta)


def _assignments_are_harmless(draft: Draft, delta: Delta) -> bool:
    facts = draft.facts.facts
    losers = {user for user, _ in delta.removed.get("assigned", ())}
    if losers and stored(facts["session"], 1, losers):  # a role may have to leave one
        return False
    for user in {user for user, _ in delta.added.get("assigned", ())}:
        roles = stored(facts["assigned"], 0, [user])
        if any(reach_a_limit(draft.base, kind, roles) for kind in SETS_ON_USERS):
            return False
    return True


def _sessions_are_legal(draft: Draft, delta: Delta) -> bool:
    facts = draft.facts.facts
    for session in {row[0] for name in _OF_SESSIONS for row in delta.added.get(name, ())}:
        assigned = stored(facts["assigned"], 0, stored(facts["session"], 0, [session]))
        activated = stored(facts["activated"], 0, [session])
        if ("none",) in facts["sessions"] or not are_legal_together(
            draft.base, assigned, activated
        ):
            return False
    return True
