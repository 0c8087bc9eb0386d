"""What some users stand to lose with their roles, as facts for rules/extensions/repair.dl."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from typing import NamedTuple

from .._datalog.syntax import Row
from .._model.excerpts import clause_text
from .._model.matching import named_permissions, possible
from .._model.snapshot import Snapshot
from .._names import show_permission
from .._relations import DENIALS

COSTS = {"denials_lifted": 4, "access_lost": 4}  # in their order, each with its arity

_Item = tuple[str, str]  # "grant" or "denial", and a permission or a clause in words


class Loss(NamedTuple):
    """What a repair takes from a user in one `scope`, which is None for none.

    `access` has permissions, and grants with a pattern or a condition. `denials` bind no longer.
    """

    user: str
    scope: str | None
    access: list[str]
    denials: list[str]


class Stakes:
    def __init__(self, state: Snapshot) -> None:
        """`state` is in a situation."""
        self._state = possible(state).with_tables(state.given(possibly=()))
        self._of_role: dict[str, set[_Item]] = {}
        self._bundles: dict[str, list[str]] = {}

    def facts(self, users: Collection[str]) -> dict[str, set[Row]]:
        stood = {(row[0], *row[2:]) for row in self._state.among("standing", 0, users)}
        roles = defaultdict(set)
        for user, role, *_ in stood:
            roles[user].add(role)
        self._learn({row[1] for row in stood} - self._of_role.keys())
        facts: dict[str, set[Row]] = {"stood": stood, "gives": set(), "bundle": set()}
        for user in sorted(roles):
            for (effect, givers), texts in self._bundled(roles[user]):
                name = str(len(self._bundles))
                self._bundles[name] = texts
                facts["bundle"].add((name, effect, len(texts)))
                facts["gives"].update((user, role, name) for role in givers)
        return facts

    def _learn(self, roles: set[str]) -> None:
        state, named = self._state, named_permissions(self._state)
        self._of_role |= {role: set() for role in roles}
        for row in state.among("assignment_permissions", 0, roles):
            if row[1:] in named:
                self._of_role[row[0]].add(("grant", show_permission(row[1:])))
        for role, kind, *rest in state.among("assignment_clause", 0, roles):
            effect = "denial" if kind in DENIALS else "grant"
            self._of_role[role].add((effect, clause_text(kind, (role, *rest))))

    def _bundled(self, roles: set[str]) -> list[tuple[tuple[str, tuple[str, ...]], list[str]]]:
        givers = defaultdict(list)
        for role in sorted(roles):
            for item in self._of_role[role]:
                givers[item].append(role)
        bundles = defaultdict(list)
        for (effect, text), own in givers.items():
            bundles[effect, tuple(own)].append(text)
        return sorted(bundles.items())

    def losses(self, access: Iterable[Row], denials: Iterable[Row]) -> Iterator[Loss]:
        """From the rows of `access_lost` and `denials_lifted`."""
        found: dict[tuple[str, str], tuple[list[str], list[str]]] = defaultdict(lambda: ([], []))
        for side, rows in enumerate((access, denials)):
            for _, user, bundle, scope in rows:
                found[user, scope][side].extend(self._bundles[bundle])
        for (user, scope), (lost, lifted) in sorted(found.items()):
            yield Loss(user, scope or None, sorted(lost), sorted(lifted))
