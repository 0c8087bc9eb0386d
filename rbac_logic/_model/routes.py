"""How someone came by a role: a walk over stored facts, to show what the rules concluded."""

from collections.abc import Iterable
from itertools import pairwise
from typing import NamedTuple

from .._diagnostics import Span
from .._graphs import shortest_path
from .._names import Permission, printable, show, show_permission
from .snapshot import Snapshot

_LONGEST_PATH = 12
_LONGEST_SOURCE = 72


class Step(NamedTuple):
    text: str
    span: Span | None = None

    def lines(self, indent: str) -> list[str]:
        if not self.span:
            return [indent + self.text]
        line, offset = self.span.line_text, self.span.column - 1
        first = max(0, min(offset - 20, len(line) - _LONGEST_SOURCE))
        shown = printable(" ".join(line[first : first + _LONGEST_SOURCE].split()))
        shown = "..." * (first > 0) + shown + "..." * (len(line) > first + _LONGEST_SOURCE)
        return [indent + self.text, f"{indent}    {self.span.place}: {shown}"]


def path_to(snapshot: Snapshot, starts: Iterable[str], goals: Iterable[str]) -> list[str]:
    """A shortest chain of edges from one of `starts` down to one of `goals`."""
    edges = snapshot.facts["inherits"]
    return shortest_path(
        starts,
        lambda role: [row[1] for row in edges.lookup((0,), (role,))],
        set(goals).__contains__,
    )


def show_path(path: list[str]) -> str:
    shown = list(map(show, path))
    if len(shown) > _LONGEST_PATH:
        shown[4:-4] = [f"({len(path) - 8:,} more)"]
    return " > ".join(shown)


def _place(span: Span | None) -> str:
    return f" ({span.place})" if span else ""


def role_route(snapshot: Snapshot, user: str, goals: Iterable[str]) -> str:
    """As in "assigned lead > engineer (policy.rbac:7)"."""
    path = path_to(snapshot, snapshot.names("assigned", user), goals)
    span = snapshot.origins.mention("assigned", user, path[0], name=user)
    return f"assigned {show_path(path)}{_place(span)}"


def permission_route(snapshot: Snapshot, user: str, permission: Permission) -> str:
    return role_route(snapshot, user, snapshot.names("granted", None, *permission))


def activation_route(snapshot: Snapshot, activated: Iterable[str], role: str) -> str:
    return f"activated {show_path(path_to(snapshot, activated, [role]))}"


def assignment_step(snapshot: Snapshot, user: str, role: str) -> Step:
    span = snapshot.origins.mention("assigned", user, role, name=user)
    return Step(f"{show(user)} is assigned {show(role)}", span)


def edge_steps(snapshot: Snapshot, path: list[str], kind: str) -> list[Step]:
    return [
        Step(
            f"{show(senior)} inherits {show(junior)}, by {kind} inheritance",
            snapshot.origins.mention("inherits", senior, junior, name=junior),
        )
        for senior, junior in pairwise(path)
    ]


def grant_step(snapshot: Snapshot, role: str, permission: Permission) -> Step:
    span = snapshot.origins.mention("granted", role, *permission, name=permission[1])
    return Step(f"{show(role)} is granted {show_permission(permission)}", span)
