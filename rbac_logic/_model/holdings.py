"""A user's assignments in force, from the stored rows and what is kept about groups and scopes.

It is for rules of the usual shapes only.
"""

from collections.abc import Collection, Iterable
from typing import NamedTuple

from .._times import ALWAYS, FOREVER
from .answers import derived, stored
from .snapshot import Situation, Snapshot


class Holdings(NamedTuple):
    """No window of these assignments opens or closes from `since` until `until`."""

    by_scope: dict[str, set[str]]  # the roles, by the scope of their assignment
    since: int
    until: int


def holdings(snapshot: Snapshot, users: list[str], groups: Iterable[str], time: int) -> Holdings:
    """Of the assignments to exactly these users and groups."""
    facts = snapshot.facts
    assignments = [
        *((role, "", ALWAYS, FOREVER) for role in stored(facts["assigned"], 0, users)),
        *stored(facts["assigned_when"], 0, users),
        *stored(facts["group_assigned"], 0, groups),
    ]
    by_scope: dict[str, set[str]] = {}
    since, until = ALWAYS, FOREVER
    for role, scope, start, end in assignments:
        if time < start:
            until = min(until, start)
        elif time < end:
            since, until = max(since, start), min(until, end)
            by_scope.setdefault(scope, set()).add(role)
        else:
            since = max(since, end)
    return Holdings(by_scope, since, until)


def groups_of(snapshot: Snapshot, user: str, presented: Collection[str] = ()) -> set[str]:
    """With the groups around them."""
    direct = stored(snapshot.facts["member"], 1, [user]).union(presented)
    return derived(snapshot, "group_holds", 1, direct) if direct else direct


def scopes_around(snapshot: Snapshot, scope: str) -> set[str]:
    """Those whose assignments hold in it, with "" for none."""
    return {"", *derived(snapshot, "encloses", 1, [scope])} if scope else {""}


class InForce(NamedTuple):
    roles: set[str]
    since: int
    until: int


def in_force(
    snapshot: Snapshot, user: str, situation: Situation, presented: Collection[str] = ()
) -> InForce:
    held = holdings(snapshot, [user], groups_of(snapshot, user, presented), situation.time)
    scopes = scopes_around(snapshot, situation.scope)
    roles = {role for scope in scopes for role in held.by_scope.get(scope, ())}
    return InForce(roles, held.since, held.until)


def roles_anywhere(snapshot: Snapshot, user: str) -> set[str]:
    """Those that the user is assigned in any scope, at any time."""
    facts = snapshot.facts
    roles = stored(facts["assigned"], 0, [user])
    if snapshot.is_extended:
        roles.update(row[0] for row in stored(facts["assigned_when"], 0, [user]))
        roles.update(
            row[0] for row in stored(facts["group_assigned"], 0, groups_of(snapshot, user))
        )
    return roles
