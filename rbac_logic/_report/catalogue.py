"""Numbers everything that the page can show, so that each name is in the file once."""

from collections.abc import Iterable
from typing import Any, NamedTuple

from .._model.matching import named_permissions
from .._model.snapshot import Snapshot
from .._names import Permission
from .._relations import MEMBERS
from .findings import Reference


class Constraint(NamedTuple):
    kind: str  # "ssd", "dsd", "conflict" or "forbid"
    name: str
    n: int | None
    members: list[Any]  # roles or permissions; for a forbid, the texts of its rules
    duties: dict[str, list[Permission]]  # a conflict's other members


def numbered(items: Iterable[Any]) -> dict[Any, int]:
    return {item: number for number, item in enumerate(items)}


class Catalogue:
    def __init__(self, snapshot: Snapshot) -> None:
        self.users = numbered(sorted(snapshot.names("user")))
        self.roles = numbered(sorted(snapshot.names("role")))
        self.permissions = numbered(sorted(named_permissions(snapshot), key=lambda p: p[::-1]))
        self.constraints = [
            Constraint(
                kind,
                name,
                n,
                sorted(members[name]),
                _duties(snapshot, name) if kind == "conflict" else {},
            )
            for kind, members in ((kind, snapshot.grouped(MEMBERS[kind])) for kind in MEMBERS)
            for name, n in sorted(snapshot.rows(kind))
        ]
        forbids: dict[str, list[str]] = {}
        for forbid in snapshot.rules.forbids:
            forbids.setdefault(str(forbid.statement.forbids), []).append(forbid.statement.text)
        self.constraints += (
            Constraint("forbid", name, None, forbids[name], {}) for name in forbids
        )
        self._constraints = numbered(constraint[:2] for constraint in self.constraints)

    def address(self, reference: Reference) -> tuple[str, int]:
        """The kind of view that shows it, and its number there."""
        kind, name = reference
        if kind in ("user", "role"):
            return kind, (self.users if kind == "user" else self.roles)[name]
        return "constraint", self._constraints[reference]


def _duties(snapshot: Snapshot, conflict: str) -> dict[str, list[Permission]]:
    permissions = snapshot.grouped("duty_permission", snapshot.names("conflict_duty", conflict))
    return {duty: sorted(permissions[duty]) for duty in sorted(permissions)}
