"""Denials that a request escapes by leaving out its scope, or by naming another."""

from functools import cached_property
from itertools import product
from typing import NamedTuple

from .._datalog.syntax import Row
from .._diagnostics import Span
from .._findings import Step
from .._model.matching import Patterns, named_permissions
from .._model.situations import whereabouts
from .._model.snapshot import Situation, Snapshot
from .._model.tracing import Tracer, route
from .._names import Permission, show, show_permission
from .._patterns import from_spelling
from .._patterns.overlap import common_name
from .._relations import DENIALS
from .samples import examples, types_of, with_instances


class ScopedDenial(NamedTuple):
    """A user and a scope, with one permission and one time as the example."""

    user: str
    scope: str
    needs_another_scope: bool  # otherwise leaving it out is enough, which is the better example
    time: int
    permission: Permission
    condition: str


class ScopedDenials:
    def __init__(self, snapshot: Snapshot) -> None:
        self._snapshot = snapshot

    def cases(self) -> list[ScopedDenial]:
        facts = self._snapshot.facts
        if not (facts["scope"] and any(facts[name] for name in DENIALS) and self._permissions):
            return []
        permissions = self._one_of_each_kind()
        easy = set(self._state.select("escapes_with_no_scope", (0, 1), permissions))
        found = (
            ScopedDenial(row[2], row[5], row[:5] not in easy, row[3], row[:2], row[4])
            for row in self._state.select("scoped_denial", (0, 1), permissions)
        )
        first = {case[:2]: case for case in sorted(found, reverse=True)}
        return sorted(first.values())

    @cached_property
    def _permissions(self) -> set[Permission]:
        """If a denial that has a scope meets a grant at all, it does so in one of these."""
        snapshot = self._snapshot
        clauses = snapshot.rows("scoped_denial_clause")
        found = {row[1:] for row in clauses if row[0] == "denied"}
        if denied := {row[1:] for row in clauses if row[0] == "denied_like"}:
            found |= {row[2:] for row in Patterns(denied).matches(named_permissions(snapshot))}
            found |= examples(denied)
            for denial, grant in product(denied, {r[1:3] for r in snapshot.facts["granted_like"]}):
                pairs = zip(map(from_spelling, denial), map(from_spelling, grant), strict=True)
                operation, obj = (common_name(*pair) for pair in pairs)
                if operation and obj:
                    found.add((operation, obj))
        # A denial on a type also meets the grants on its ids.
        granted = {row[1:3] for row in snapshot.facts["granted_like"]}
        for operation, obj in named_permissions(snapshot) | examples(granted) if found else ():
            if any((operation, kind) in found for kind in types_of(obj)):
                found.add((operation, obj))
        return found

    @cached_property
    def _state(self) -> Snapshot:
        return with_instances(self._snapshot, self._permissions)

    def _one_of_each_kind(self) -> list[Permission]:
        """Permissions that the same roles are granted and denied give the same cases."""
        roles: dict[Row, set[Row]] = {permission: set() for permission in self._permissions}
        for predicate in ("grant_of", "denial_of"):
            for row in self._state.select(predicate, (1, 2), self._permissions):
                roles[row[1:3]].add((row[0], *row[3:]))
        named = named_permissions(self._snapshot)
        ordered = sorted(roles, key=lambda p: (p not in named, len(p[0] + p[1]), p), reverse=True)
        return list({frozenset(roles[permission]): permission for permission in ordered}.values())

    def wording(self, case: ScopedDenial) -> tuple[str, Span | None, str]:
        user, scope, _, time, permission, condition = case
        outside = min(self._state.names("escapes", *permission, user, time, condition))
        denial = self._steps(time, "denied_during", *permission, user, condition, scope)
        grant = self._steps(time, "granted_during", *permission, user, outside)
        message = (
            f"{show(user)} is denied {show_permission(permission)}"
            f"{whereabouts(Situation(time, scope))}, but is granted it "
            + (f"in {show(outside)}" if outside else "in a request with no scope")
            + f"\n    denied: {route(denial)}\n    granted: {route(grant)}"
        )
        span = next((step.span for step in denial if step.fact and step.fact[0] in DENIALS), None)
        return (
            message,
            span,
            "assign the role with the denial wherever the role with the grant is assigned",
        )

    def _steps(self, time: int, predicate: str, *start: str) -> list[Step]:
        row = min(row for row in self._state.rows(predicate, *start) if row[-2] <= time < row[-1])
        return Tracer(self._state).trace(predicate, *row)
