"""What `compare` prints."""

import textwrap
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from .._analysis.bypasses import dsd_bypass_routes, ssd_bypass_routes
from .._analysis.combining import Activation
from .._analysis.readings import READING_WARNINGS, Comparison, Outcome, offers
from .._model.settings import Reading, label
from .._model.snapshot import Snapshot
from .._model.violations import described, set_breaches
from .._names import counted, listing, show, show_all, show_permission
from . import documents, output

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


def document(snapshot: Snapshot, comparison: Comparison, user: str | None) -> documents.Document:
    readings = []
    for outcome in comparison.outcomes:
        entry = {
            "inheritance": outcome.reading,
            "ssd_violations": documents.set_users(outcome.ssd_violations),
            "ssd_bypasses": documents.set_users(outcome.ssd_bypasses),
            "dsd_bypasses": [bypass._asdict() for bypass in outcome.dsd_bypasses],
            "unassignable_roles": outcome.unassignable_roles,
            "unactivatable_roles": outcome.unactivatable_roles,
            "warnings": outcome.warnings,
            "users_gaining_roles": len(outcome.users_gaining_roles),
            "roles_gaining_permissions": len(outcome.roles_gaining_permissions),
        }
        if user is not None:
            found = offers(snapshot.with_reading(outcome.reading), user)
            entry["user_roles"] = [offer._asdict() for offer in found]
        readings.append(entry)
    activation = comparison.activation
    return {
        "readings": readings,
        "in_force": comparison.in_force,
        "recommended": comparison.recommended,
        "recommendation": comparison.recommendation,
        "activation": activation and activation._asdict(),
    }


def text(snapshot: Snapshot, comparison: Comparison, user: str | None) -> str:
    parts = [_table(comparison), *_Details(snapshot, comparison.outcomes).sections()]
    if comparison.activation:
        parts.append(_activation(comparison.activation))
    if user is not None:
        parts.append(_user(snapshot, comparison, user))
    parts.append(textwrap.fill(f"Recommendation: {comparison.recommendation}", _WIDTH))
    return "\n\n".join(parts)


def _table(comparison: Comparison) -> str:
    outcomes = comparison.outcomes
    header = ["", *("*" * (o.reading == comparison.in_force) + label(o.reading) for o in outcomes)]
    differing: list[list[str]] = []
    same: list[list[str]] = []
    for field, name in _MEASURES.items():
        values = [getattr(outcome, field) for outcome in outcomes]
        row = [name, *(f"{len(value):,}" for value in values)]
        (same if values.count(values[0]) == len(values) else differing).append(row)
    legend = "UI user, PI permission, AI activation inheritance; * is in force"
    return f"{output.table([header, *differing, *same], right_from=1)}\n{legend}"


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

    def __init__(self, snapshot: Snapshot, outcomes: list[Outcome]) -> None:
        self._snapshot, self._outcomes = snapshot, outcomes
        self._every = [outcome.reading for outcome in outcomes]

    def sections(self) -> Iterator[str]:
        words: dict[str, Callable[[Snapshot, Any], str]] = {
            "users_gaining_roles": _more_roles,
            "roles_gaining_permissions": _more_permissions,
            "ssd_violations": lambda v, row: described(v, set_breaches("ssd", [row]))[0].cause,
            "ssd_bypasses": lambda v, row: ssd_bypass_routes(v, *row),
            "dsd_bypasses": dsd_bypass_routes,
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
                lines = [word(variant, case) for case in cases[:_SHOWN]]
                if len(cases) > _SHOWN:
                    lines.append(f"and {len(cases) - _SHOWN:,} more")
                heading = f"{name[0].upper()}{name[1:]}, {_under(readings, self._every)}:"
                yield "\n".join([heading, *map(output.indented, lines)])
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


def _activation(activation: Activation) -> str:
    users, examples, needless = activation
    lines = [
        "Single-role or multi-role activation, under the reading in force:",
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


def _user(snapshot: Snapshot, comparison: Comparison, user: str) -> str:
    every = [outcome.reading for outcome in comparison.outcomes]
    results: dict[str, dict[Reading, str]] = {}
    for reading in every:
        for role, permissions, blocked_by in offers(snapshot.with_reading(reading), user):
            gives = listing(map(show_permission, permissions)) or "nothing"
            blocked = f"may not activate it, because of DSD set {show_all(blocked_by)}"
            results.setdefault(role, {})[reading] = blocked if blocked_by else gives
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
