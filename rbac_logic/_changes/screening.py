"""Telling from what is kept about roles that an everyday change is harmless."""

from .._datalog.relation import Delta
from .._model.answers import stored
from .._model.holdings import in_force, roles_anywhere
from .._model.matching import possible
from .._model.screens import are_legal_together, reach_a_limit
from .._model.situations import is_declared, situation_of
from .._model.snapshot import Snapshot
from .._relations import ABOUT_SESSIONS, ABOUT_USERS, EXTENSIONS
from .._times import FOREVER
from .draft import Draft

_EVERYDAY = frozenset({*ABOUT_USERS, *ABOUT_SESSIONS})
_MOST_ROWS = 100  # the judge is quicker with more, since it takes all the users at once


def is_surely_harmless(draft: Draft, delta: Delta) -> bool:
    """False leaves it to the judge."""
    base, changed = draft.base, delta.relations
    if not _EVERYDAY.issuperset(changed) or "user" in delta.removed or delta.size > _MOST_ROWS:
        return False
    if draft.renamings or draft.expectations or not base.rules.are_usual:
        return False
    if not (base.is_extended or EXTENSIONS.keys().isdisjoint(changed)):
        return False
    uses = base.rules.program.uses
    if not all(uses(forbid.predicate).isdisjoint(changed) for forbid in base.rules.forbids):
        return False
    after = base.with_rows(*delta)
    sessions = {row[0] for name in changed.intersection(ABOUT_SESSIONS) for row in delta.rows(name)}
    return _users_are_clear(after, delta) and all(_is_clear(after, name) for name in sessions)


def _users_are_clear(after: Snapshot, delta: Delta) -> bool:
    gaining, losing = (
        {row[column] for name, column in ABOUT_USERS.items() for row in side.get(name, ())}
        for side in delta
    )
    # A role may have to leave a session, or stay in it for longer.
    unsettled = gaining | losing if after.is_extended else losing
    if unsettled and stored(after.facts["session"], 1, unsettled):
        return False
    at_worst = possible(after, for_constraints=True) if after.facts["conflict"] else after
    for user in gaining:
        roles = roles_anywhere(after, user)
        if reach_a_limit(after, "ssd", roles) or reach_a_limit(at_worst, "conflict", roles):
            return False
    return True


def _is_clear(after: Snapshot, session: str) -> bool:
    """Whether it is gone, or is legal and will stay as it is."""
    facts = after.facts
    if not (owners := stored(facts["session"], 0, [session])):
        return True
    if ("none",) in facts["sessions"]:
        return False
    assigned = stored(facts["assigned"], 0, owners)
    if after.is_extended:
        situation = situation_of(after, after.scope_of(session), None)
        groups = [group for group in after.groups_of(session) if (group,) in facts["group"]]
        assigned, _, until = in_force(after, after.owner(session), situation, groups)
        if until < FOREVER or is_declared(session) or after.holds("activated_until", session):
            return False
    return are_legal_together(after, assigned, stored(facts["activated"], 0, [session]))
