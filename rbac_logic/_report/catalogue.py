"""Numbers everything that the page can show, so that each name is in the file once."""

from collections.abc import Iterable
from typing import Any, NamedTuple

from .._model.snapshot import Snapshot
from .._relations import MEMBERS
from .findings import Reference


class Constraint(NamedTuple):
    kind: str  # "ssd", "dsd", "conflict" or "forbid"
    name: str
    n: int | None
    members: list[Any]  # roles or permissions; for a forbid, the texts of its rules


def numbered(items: Iterable[Any]) -> dict[Any, int]:
    return {item: number for number, item in enumerate(items)}


class Catalogue:
    def __init__(self, snapshot: Snapshot) -> None:
        self.users = numbered(sorted(snapshot.names("user")))
        self.roles = numbered(sorted(snapshot.names("role")))
        self.permissions = numbered(sorted(snapshot.rows("permission"), key=lambda p: p[::-1]))
        self.constraints = [
            Constraint(kind, name, snapshot.cardinality(kind, name), sorted(members))
            for kind, relation in MEMBERS.items()
            for name, members in sorted(snapshot.grouped(relation).items())
        ]
        forbids: dict[str, list[str]] = {}
        for forbid in snapshot.rules.forbids:
            forbids.setdefault(str(forbid.statement.forbids), []).append(forbid.statement.text)
        self.constraints += (Constraint("forbid", name, None, forbids[name]) for name in forbids)
        self._constraints = numbered(constraint[:2] for constraint in self.constraints)

    def address(self, reference: Reference) -> tuple[str, int]:
        """The kind of view that shows it, and its number there."""
        kind, name = reference
        if kind in ("user", "role"):
            return kind, (self.users if kind == "user" else self.roles)[name]
        return "constraint", self._constraints[reference]
