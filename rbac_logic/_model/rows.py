"""The rows that hold assignments and grants. Whatever uses no extension stays a plain row."""

from collections.abc import Iterator
from itertools import product

from .._datalog.syntax import Row
from .._language import statements as s
from .._patterns import Pattern, spelling
from .._relations import LABELS, MEMBERS
from .._times import ALWAYS, FOREVER

StoredRow = tuple[str, Row]  # with its relation

# The relation for each kind of party.
ASSIGNMENTS = {"user": "assigned_when", "group": "group_assigned"}
MEMBERSHIPS = {"user": "member", "group": "subgroup"}


def assignment_row(
    party: s.Party, role: str, scope: str | None, since: int | None, until: int | None
) -> StoredRow:
    if party.kind == "user" and scope is None and since is None and until is None:
        return "assigned", (party.name, role)
    window = ALWAYS if since is None else since, FOREVER if until is None else until
    return ASSIGNMENTS[party.kind], (party.name, role, scope or "", *window)


def access_row(
    effect: str, role: str, operation: str | Pattern, obj: str | Pattern, condition: str | None
) -> StoredRow:
    verb = "granted" if effect == "grant" else "denied"
    if isinstance(operation, Pattern) or isinstance(obj, Pattern):
        return f"{verb}_like", (role, spelling(operation), spelling(obj), condition or "")
    if effect == "deny":
        return verb, (role, operation, obj, condition or "")
    if condition is None:
        return verb, (role, operation, obj)
    return "granted_if", (role, operation, obj, condition)


def member_row(kind: str, name: str, member: Row) -> StoredRow:
    """Of a set."""
    is_duty = kind == "conflict" and len(member) == 1
    return "conflict_duty" if is_duty else MEMBERS[kind], (name, *member)


def stated_rows(
    statement: s.Membership | s.Assignment | s.Access | s.Duty | s.Label,
) -> Iterator[StoredRow]:
    match statement:
        case s.Membership(groups, members):
            for group, (kind, name) in product(groups, members):
                yield MEMBERSHIPS[kind], (group, name)
        case s.Assignment(parties, roles, scope, since, until):
            start, end = (None if time is None else time.milliseconds for time in (since, until))
            for party, role in product(parties, roles):
                yield assignment_row(party, role, scope, start, end)
        case s.Access(effect, operations, objects, roles, condition):
            for role, operation, obj in product(roles, operations, objects):
                yield access_row(effect, role, operation, obj, condition)
        case s.Duty(name, permissions):
            yield from (("duty_permission", (name, *each)) for each in permissions)
        case s.Label(kind, names, labels):
            for name, label in product(names, labels):
                yield LABELS[kind], (name, *label)
