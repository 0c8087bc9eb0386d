"""What a picture shows, whatever its format."""

from typing import Any, Literal, NamedTuple

from .._model.snapshot import Snapshot
from .._names import listing, quoted

_ABSENT_MEMBERS_NAMED = 3


class RoleSet(NamedTuple):
    kind: str  # "ssd" or "dsd"
    name: str
    n: int
    roles: list[str]  # all of them, in the picture or not


class Hierarchy(NamedTuple):
    """A part of a policy. Every list is sorted."""

    roles: list[str]
    inherits: list[tuple[str, str]]
    sets: list[RoleSet]
    role: str | None
    user: str | None
    assigned: list[str]  # to `user`
    authorized: list[str]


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
    return Hierarchy(
        sorted(roles), sorted(edges), sets, role, user, sorted(assigned), sorted(authorized)
    )


def document(part: Hierarchy) -> dict[str, Any]:
    """The JSON form. Its keys are public."""
    return part._asdict() | {"sets": [found._asdict() for found in part.sets]}


def picture(part: Hierarchy) -> Picture:
    ids = {role: f"role{number}" for number, role in enumerate(part.roles)}
    roles = {role: Node(ids[role], "role", label(role), [], []) for role in part.roles}
    nodes = list(roles.values())
    edges = [Edge(ids[senior], ids[junior], "inherits") for senior, junior in part.inherits]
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
