"""What a picture shows, whatever its format."""

from typing import Any, Literal, NamedTuple

from .._datalog.syntax import Row
from .._model.excerpts import clause_text, limits_text
from .._model.forms import with_nulls
from .._model.situations import anywhere
from .._model.snapshot import Snapshot
from .._names import listing, printable, quoted, show
from .._relations import DENIALS, GRANTS
from .._times import as_datetime

_ABSENT_MEMBERS_NAMED = 3
_NOTES_OF_A_KIND = 4
_MOST_ROLES_WITH_CLAUSES = 40  # in a larger picture their text would hide the hierarchy


class RoleSet(NamedTuple):
    kind: str  # "ssd" or "dsd"
    name: str
    n: int
    roles: list[str]  # all of them, in the picture or not


class Extras(NamedTuple):
    """What the extensions add."""

    assignments: list[Row]  # of the user: a group or "", a role, a scope and a window
    grants: dict[str, list[str]]  # by role, those with a pattern or a condition
    denials: dict[str, list[str]]


class Hierarchy(NamedTuple):
    """A part of a policy. Every list is sorted."""

    roles: list[str]
    inherits: list[tuple[str, str]]
    sets: list[RoleSet]
    role: str | None
    user: str | None
    assigned: list[str]  # to `user`, in some scope, now or later
    authorized: list[str]
    extras: Extras | None = None


class Node(NamedTuple):
    id: str
    kind: Literal["role", "user", "set"]
    label: str
    notes: list[str]
    marks: list[str]  # of "ssd", "dsd", "focus" and "lit"


class Edge(NamedTuple):
    start: str
    end: str
    kind: str  # "inherits", "assigned", "ssd" or "dsd"


class Picture(NamedTuple):
    nodes: list[Node]
    edges: list[Edge]


def label(name: str) -> str:
    """The name, in quotes only if some of it could not be seen otherwise. No two share a label."""
    plain = name.isprintable() and name == " ".join(name.split()) and not name.startswith('"')
    return name if plain else quoted(name)


def hierarchy(snapshot: Snapshot, role: str | None = None, user: str | None = None) -> Hierarchy:
    """All roles; or one with its seniors and juniors; or those of a user with their juniors."""
    assigned: set[str] = set()
    authorized: set[str] = set()
    snapshot = anywhere(snapshot)
    if role is not None:
        role = snapshot.existing("role", role)
        roles = snapshot.names("dominates", role) | snapshot.names("dominates", None, role)
    elif user is not None:
        user = snapshot.existing("user", user)
        assigned = snapshot.names("assigned", user)
        authorized = snapshot.names("authorized_users", None, user)
        roles = {junior for _, junior in snapshot.among("dominates", 0, assigned)}
    else:
        roles = snapshot.names("role")
    edges = [(s, j) for s, j in snapshot.among("inherits", 0, roles) if j in roles]
    sets = [
        RoleSet(kind, name, snapshot.cardinality(kind, name), sorted(members))
        for kind in ("ssd", "dsd")
        for name, members in sorted(snapshot.grouped(f"{kind}_role").items())
        if not roles.isdisjoint(members)
    ]
    extras = _extras(snapshot, roles, user) if snapshot.is_extended else None
    return Hierarchy(
        sorted(roles), sorted(edges), sets, role, user, sorted(assigned), sorted(authorized), extras
    )


def _extras(snapshot: Snapshot, roles: set[str], user: str | None) -> Extras:
    def clauses(relations: tuple[str, ...]) -> dict[str, list[str]]:
        rows = ((name, row) for name in relations for row in snapshot.among(name, 0, roles))
        found: dict[str, list[str]] = {}
        for role, text in sorted((row[0], clause_text(name, row)) for name, row in rows):
            found.setdefault(role, []).append(text)
        return found

    standing = () if user is None else snapshot.rows("standing", user)
    return Extras(sorted(row[1:] for row in standing), clauses(GRANTS), clauses(DENIALS))


def assignment_text(assignment: Row) -> str:
    """As in " in acme until 2027-01-04, through group staff"."""
    group, limits = assignment[0], limits_text(assignment[2:])
    return f"{limits}{',' if limits else ''} through group {show(group)}" if group else limits


def document(part: Hierarchy) -> dict[str, Any]:
    """The JSON form. Its keys are public."""
    fields = part._asdict() | {"sets": [found._asdict() for found in part.sets]}
    del fields["extras"]
    if extras := part.extras:
        assignments = list(map(_assignment_document, extras.assignments))
        fields |= {
            "assignments": assignments,
            "other_grants": extras.grants,
            "denials": extras.denials,
        }
    return fields


def _assignment_document(assignment: Row) -> dict[str, Any]:
    group, role, scope, *ends = with_nulls(assignment)
    since, until = (
        None if end is None else as_datetime(end).isoformat(timespec="milliseconds") for end in ends
    )
    return {"role": role, "group": group, "scope": scope, "since": since, "until": until}


def _add_notes(roles: dict[str, Node], extras: Extras) -> None:
    ways: dict[str, list[str]] = {}
    for assignment in extras.assignments:
        ways.setdefault(assignment[1], []).append(assignment_text(assignment))
    # An arrow alone says that the role is simply assigned.
    ways = {
        role: [text.strip() or "directly" for text in own] for role, own in ways.items() if any(own)
    }
    kinds = {"assigned": ways}
    if len(roles) <= _MOST_ROLES_WITH_CLAUSES:
        kinds |= {"granted": extras.grants, "denied": extras.denials}
    for verb, by_role in kinds.items():
        for role, texts in by_role.items():
            shown = texts if len(texts) <= _NOTES_OF_A_KIND else texts[: _NOTES_OF_A_KIND - 1]
            roles[role].notes.extend(f"{verb} {printable(text)}" for text in shown)
            if rest := len(texts) - len(shown):
                roles[role].notes.append(f"and {rest:,} more {verb}")


def picture(part: Hierarchy) -> Picture:
    ids = {role: f"role{number}" for number, role in enumerate(part.roles)}
    roles = {role: Node(ids[role], "role", label(role), [], []) for role in part.roles}
    nodes = list(roles.values())
    edges = [Edge(ids[senior], ids[junior], "inherits") for senior, junior in part.inherits]
    if part.extras:
        _add_notes(roles, part.extras)
    if part.role is not None:
        roles[part.role].marks.append("focus")
    if part.user is not None:
        nodes.append(Node("user", "user", label(part.user), ["user"], ["focus"]))
        edges += (Edge("user", ids[role], "assigned") for role in part.assigned)
        for role in part.authorized:
            roles[role].marks.append("lit")
    for number, (kind, name, n, members) in enumerate(part.sets):
        notes = [f"forbids {n} of {len(members)} roles"]
        if absent := [label(role) for role in members if role not in roles]:
            notes.append(f"not shown: {listing(absent, _ABSENT_MEMBERS_NAMED)}")
        nodes.append(Node(f"set{number}", "set", f"{kind.upper()} {label(name)}", notes, [kind]))
        for member in filter(None, map(roles.get, members)):
            edges.append(Edge(member.id, f"set{number}", kind))
            if kind not in member.marks:
                member.marks.append(kind)
    return Picture(nodes, edges)
