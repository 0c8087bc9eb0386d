"""Listing the stored assignments, grants and denials."""

from .._datalog.syntax import Row
from .._patterns import from_spelling
from .._records import Assignment, Grant
from .._relations import DENIALS, GRANTS, WITH_PATTERNS
from .._times import ALWAYS, FOREVER, as_datetime
from .forms import with_nulls
from .snapshot import Snapshot


def assignments(
    snapshot: Snapshot, user: str | None, group: str | None, role: str | None, scope: str | None
) -> list[Assignment]:
    """Users' first. With a `user`, only what is assigned to them and not to their groups."""
    of_users, own = group is None, list[Row]()
    if of_users:
        own += snapshot.rows("assigned_when", user, role, scope)
    if of_users and scope is None:
        own += ((*row, "", ALWAYS, FOREVER) for row in snapshot.rows("assigned", user, role))
    of_groups = snapshot.rows("group_assigned", group, role, scope) if user is None else ()
    found = []
    for is_group, rows in ((False, own), (True, of_groups)):
        for name, assigned, within, *ends in map(with_nulls, sorted(rows)):
            since, until = (None if end is None else as_datetime(end) for end in ends)
            who = (None, name) if is_group else (name, None)
            found.append(Assignment(who[0], who[1], assigned, within, since, until))
    return found


def grants(snapshot: Snapshot, role: str | None) -> list[Grant]:
    """By role, and for each its plain grants first and its denials last."""
    found = [
        Grant(r, op, obj, None, False) for r, op, obj in sorted(snapshot.rows("granted", role))
    ]
    for relation in (*GRANTS, *DENIALS):
        read = from_spelling if relation in WITH_PATTERNS else str
        found += (
            Grant(holder, read(operation), read(obj), condition or None, relation in DENIALS)
            for holder, operation, obj, condition in sorted(snapshot.rows(relation, role))
        )
    return sorted(found, key=lambda grant: grant.role)
