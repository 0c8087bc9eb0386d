"""What `compare` finds."""

import textwrap
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

from .._analysis.bypasses import dsd_bypass_routes, ssd_bypass_routes
from .._analysis.combining import Activation
from .._analysis.readings import READING_WARNINGS, ReadingOutcome, Readings, compare, offers
from .._model.breaches import set_breaches
from .._model.settings import Reading, label, reading_of
from .._model.snapshot import Snapshot
from .._model.tracing import Tracer
from .._model.violations import described
from .._names import counted, indented, listing, show, show_all, show_permission, table
from ..errors import NotFoundError
from . import documents
from .base import Result, html_table, preformatted

_SHOWN = 3
_WIDTH = 100
_MEASURES = {
    "users_gaining_roles": "users with more authorized roles",
    "roles_gaining_permissions": "roles with more permissions",
    "ssd_violations": "SSD violations",
    "ssd_bypasses": "SSD bypasses",
    "dsd_bypasses": "DSD bypasses",
    "unassignable_roles": "unassignable roles",
    "unactivatable_roles": "unactivatable roles",
    "warnings": "warnings",
}


class Comparison(Result):
    """From `Policy.compare`. `comparison["UI+PI"]` is the outcome under that reading.

    `readings` has them all. `in_force` and `recommended` are readings, as tuples of kinds, and
    `recommendation` says why.
    """

    def __init__(self, snapshot: Snapshot, user: str | None) -> None:
        self._snapshot = snapshot
        self._user = None if user is None else snapshot.existing("user", user)
        self._found = found = compare(snapshot)
        self.readings: list[ReadingOutcome] = found.outcomes
        self.in_force, self.recommended = found.in_force, found.recommended
        self.recommendation = found.recommendation

    def __getitem__(self, inheritance: Iterable[str]) -> ReadingOutcome:
        reading = reading_of(inheritance)
        for outcome in self.readings:
            if outcome.reading == reading:
                return outcome
        message = f"{label(reading)} needs `sessions multi`, so it was not compared"
        raise NotFoundError(message, kind="reading", name=reading)

    def __iter__(self) -> Iterator[ReadingOutcome]:
        return iter(self.readings)

    def _document(self, everything: bool) -> documents.Document:
        activation = self._found.activation
        return {
            "readings": list(map(self._entry, self.readings)),
            "in_force": self.in_force,
            "recommended": self.recommended,
            "recommendation": self.recommendation,
            "activation": activation and activation._asdict(),
        }

    def _entry(self, outcome: ReadingOutcome) -> documents.Document:
        entry = {
            "inheritance": outcome.reading,
            "ssd_violations": documents.set_users(outcome.ssd_violations),
            "ssd_bypasses": documents.set_users(outcome.ssd_bypasses),
            "dsd_bypasses": documents.dsd_bypasses(outcome.dsd_bypasses),
            "unassignable_roles": outcome.unassignable_roles,
            "unactivatable_roles": outcome.unactivatable_roles,
            "warnings": outcome.warnings,
            "users_gaining_roles": len(outcome.users_gaining_roles),
            "roles_gaining_permissions": len(outcome.roles_gaining_permissions),
        }
        if self._user is not None:
            found = offers(self._snapshot.with_reading(outcome.reading), self._user)
            entry["user_roles"] = [offer._asdict() for offer in found]
        return entry

    def _text(self, everything: bool) -> str:
        return f"{table(self._rows(), right_from=1)}\n{self._below_the_table(everything)}"

    def _repr_html_(self) -> str:
        return html_table(self._rows()) + preformatted(self._below_the_table(False))

    def _rows(self) -> list[list[str]]:
        names = (
            f"*{label(o.reading)}" if o.reading == self.in_force else label(o.reading)
            for o in self.readings
        )
        differing: list[list[str]] = []
        same: list[list[str]] = []
        for field, name in _MEASURES.items():
            values = [getattr(outcome, field) for outcome in self.readings]
            row = [name, *(f"{len(value):,}" for value in values)]
            (same if values.count(values[0]) == len(values) else differing).append(row)
        return [["", *names], *differing, *same]

    def _below_the_table(self, everything: bool) -> str:
        snapshot, found = self._snapshot, self._found
        parts = ["UI user, PI permission, AI activation inheritance; * is in force"]
        parts += _Details(snapshot, self.readings, None if everything else _SHOWN).sections()
        if found.activation:
            parts.append(_activation(found.activation, bool(snapshot.rules.session_forbids)))
        if self._user is not None:
            parts.append(_user(snapshot, found, self._user))
        parts.append(textwrap.fill(f"Recommendation: {self.recommendation}", _WIDTH))
        return "\n\n".join(parts)


def _under(readings: Sequence[Reading], every: Sequence[Reading]) -> str:
    """The shortest way to name some of the readings."""
    if len(readings) == len(every):
        return "under every reading"
    for kind in every[-1]:
        for word, present in (("with", True), ("without", False)):
            if list(readings) == [reading for reading in every if (kind in reading) == present]:
                return f"{word} {label([kind])}"
    return f"under {', '.join(map(label, readings))}"


class _Details:
    """The cases behind the table's numbers. Readings that agree share an entry."""

    def __init__(
        self, snapshot: Snapshot, outcomes: list[ReadingOutcome], most: int | None
    ) -> None:
        self._snapshot, self._outcomes, self._most = snapshot, outcomes, most
        self._every = [outcome.reading for outcome in outcomes]

    def sections(self) -> Iterator[str]:
        words: dict[str, Callable[[Snapshot, Any], str]] = {
            "users_gaining_roles": _more_roles,
            "roles_gaining_permissions": _more_permissions,
            "ssd_violations": lambda v, row: described(v, set_breaches("ssd", [row]))[0].cause,
            "ssd_bypasses": lambda v, row: ssd_bypass_routes(Tracer(v), row),
            "dsd_bypasses": lambda v, bypass: dsd_bypass_routes(Tracer(v), bypass),
            "unassignable_roles": lambda v, role: show(role),
            "unactivatable_roles": lambda v, role: show(role),
        }
        for field, word in words.items():
            groups: dict[tuple[Any, ...], list[Reading]] = {}
            for outcome in self._outcomes:
                if cases := tuple(getattr(outcome, field)):
                    groups.setdefault(cases, []).append(outcome.reading)
            for cases, readings in groups.items():
                variant, name = self._snapshot.with_reading(readings[0]), _MEASURES[field]
                lines = [word(variant, case) for case in cases[: self._most]]
                if rest := len(cases) - len(lines):
                    lines.append(f"and {rest:,} more")
                heading = f"{name[0].upper()}{name[1:]}, {_under(readings, self._every)}:"
                yield "\n".join([heading, *map(indented, lines)])
        warnings = [
            f"  {code}, {_under(readings, self._every)}:\n      {problem}"
            for code, (problem, _) in READING_WARNINGS.items()
            if (readings := [o.reading for o in self._outcomes if code in o.warnings])
        ]
        if warnings:
            yield "\n".join(["Warnings:", *warnings])


def _more_roles(variant: Snapshot, user: str) -> str:
    more = variant.names("authorized_users", None, user) - variant.names("assigned", user)
    return f"{show(user)} is also authorized for {show_all(more, 5)}"


def _more_permissions(variant: Snapshot, role: str) -> str:
    more = set(variant.rows("authorized_permissions", role)).difference(
        variant.rows("granted", role)
    )
    return f"{show(role)} also has {listing((show_permission(r[1:]) for r in sorted(more)), 3)}"


def _activation(activation: Activation, has_forbids: bool) -> str:
    users, examples, needless = activation
    aside = " and leaving `forbid` rules aside" if has_forbids else ""
    lines = [
        f"Single-role or multi-role activation, under the reading in force{aside}:",
        f"  {counted(len(users), 'user')} can combine in one session what none of their roles "
        "gives alone",
        *(
            f"      {show(user)}, by activating {show_all(roles)}"
            for user, roles in examples.items()
        ),
    ]
    if needless:
        lines.append(
            f"  `sessions single` would make these DSD sets needless: {show_all(needless)}"
        )
    return "\n".join(lines)


def _user(snapshot: Snapshot, comparison: Readings, user: str) -> str:
    every = [outcome.reading for outcome in comparison.outcomes]
    results: dict[str, dict[Reading, str]] = {}
    for reading in every:
        for role, permissions, sets, forbids in offers(snapshot.with_reading(reading), user):
            result = listing(map(show_permission, permissions)) or "nothing"
            if sets or forbids:
                cause = f"DSD set {show_all(sets)}" if sets else f"forbid {show_all(forbids)}"
                result = f"may not activate it, because of {cause}"
            results.setdefault(role, {})[reading] = result
    lines = [f"What each role of {show(user)} gives on its own:"]
    for role, by_reading in sorted(results.items()):
        groups: dict[str, list[Reading]] = {}
        for reading in every:
            groups.setdefault(by_reading.get(reading, "not authorized for it"), []).append(reading)
        lines.append(f"  {show(role)}")
        lines += (
            f"      {_under(readings, every)}: {result}" for result, readings in groups.items()
        )
    return "\n".join(lines)
