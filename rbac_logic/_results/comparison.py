"""What `compare` finds."""

import textwrap
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cached_property
from typing import Any

from .._analysis.bypasses import dsd_bypass_routes, ssd_bypass_routes
from .._analysis.clauses import grants_of
from .._analysis.combining import Activation
from .._analysis.offers import RoleOffer, alike_situations, offers
from .._analysis.places import SetUser, distinct_holdings, scope_and_time
from .._analysis.readings import READING_WARNINGS, ReadingOutcome, Readings, compare
from .._analysis.samples import sampled
from .._model.breaches import Breach
from .._model.excerpts import clause_text
from .._model.settings import Reading, label, reading_of
from .._model.situations import placed, whereabouts
from .._model.snapshot import Situation, Snapshot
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
        return {
            "readings": list(map(self._entry, self.readings)),
            "in_force": self.in_force,
            "recommended": self.recommended,
            "recommendation": self.recommendation,
            "activation": self._activation_entry(),
        }

    def _activation_entry(self) -> documents.Document | None:
        if not (activation := self._found.activation):
            return None
        entry = activation._asdict()
        situations = entry.pop("situations")
        if self._snapshot.is_extended:
            entry["example_places"] = {user: self._place(at) for user, at in situations.items()}
        return entry

    def _place(self, situation: Situation) -> documents.Document:
        return {"scope": None, "time": None} | documents.place(
            *scope_and_time(self._snapshot, situation)
        )

    @cached_property
    def _situations(self) -> list[list[Situation]]:
        return [] if self._user is None else alike_situations(self._snapshot, self._user)

    def _offer_entries(self, user: str, reading: Reading) -> Iterator[documents.Document]:
        for alike in self._situations:
            for offer in offers(self._snapshot.with_reading(reading), user, alike[0]):
                entry = offer._asdict()
                if self._snapshot.is_extended:
                    yield from (entry | self._place(situation) for situation in alike)
                else:
                    del entry["other_grants"], entry["denials"]
                    yield entry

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
            entry["user_roles"] = list(self._offer_entries(self._user, outcome.reading))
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
            parts += (_user(snapshot, found, self._user, alike) for alike in self._situations)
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
            "ssd_violations": _violation,
            "ssd_bypasses": lambda v, row: ssd_bypass_routes(Tracer(v), row),
            "dsd_bypasses": lambda v, bypass: dsd_bypass_routes(Tracer(v), bypass),
            "unassignable_roles": lambda v, role: show(role),
            "unactivatable_roles": lambda v, role: show(role),
        }
        for field, word in words.items():
            groups: dict[tuple[Any, ...], list[Reading]] = {}
            for outcome in self._outcomes:
                if cases := getattr(outcome, field):
                    places = tuple(getattr(case, "situation", None) for case in cases)
                    groups.setdefault((tuple(cases), places), []).append(outcome.reading)
            for (cases, _), readings in groups.items():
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


def _violation(variant: Snapshot, pair: SetUser) -> str:
    return described(variant, [Breach("ssd", *pair, situation=pair.situation)])[0].cause


def _more_roles(variant: Snapshot, user: str) -> str:
    for situation, assigned in distinct_holdings(variant, user).items():
        if more := placed(variant, situation).names("authorized_users", None, user) - assigned:
            return (
                f"{show(user)} is also authorized for {show_all(more, 5)}{whereabouts(situation)}"
            )
    return f"{show(user)} was also authorized for more, in a window that has closed"


def _more_permissions(variant: Snapshot, role: str) -> str:
    own = sampled(variant).rows("granted", role)
    more = set(variant.rows("authorized_permissions", role)).difference(own)
    texts = [show_permission(row[1:]) for row in sorted(more)]
    stated = {
        clause_text(kind, (r, *rest)) for r, kind, *rest in variant.rows("grant_clause", role)
    }
    texts += (text for text in grants_of(variant, "carries", [role])[role] if text not in stated)
    return f"{show(role)} also has {listing(texts, 3)}"


def _activation(activation: Activation, has_forbids: bool) -> str:
    users, examples, needless, situations = activation
    aside = " and leaving `forbid` rules aside" if has_forbids else ""
    lines = [
        f"Single-role or multi-role activation, under the reading in force{aside}:",
        f"  {counted(len(users), 'user')} can combine in one session what none of their roles "
        "gives alone",
        *(
            f"      {show(user)}, by activating {show_all(roles)}{whereabouts(situations[user])}"
            for user, roles in examples.items()
        ),
    ]
    if needless:
        lines.append(
            f"  `sessions single` would make these DSD sets needless: {show_all(needless)}"
        )
    return "\n".join(lines)


def _gift(offer: RoleOffer) -> str:
    sets, forbids = offer.blocked_by, offer.forbidden_by
    if sets or forbids:
        cause = f"DSD set {show_all(sets)}" if sets else f"forbid {show_all(forbids)}"
        return f"may not activate it, because of {cause}"
    # Patterns come first, so that the widest grant is never among those that are cut off.
    parts = listing(offer.other_grants), listing(map(show_permission, offer.permissions))
    return "; ".join(filter(None, parts)) or "nothing"


def _user(snapshot: Snapshot, comparison: Readings, user: str, alike: list[Situation]) -> str:
    every = [outcome.reading for outcome in comparison.outcomes]
    results: dict[str, dict[Reading, str]] = {}
    denials: list[str] = []
    for reading in every:
        for offer in offers(snapshot.with_reading(reading), user, alike[0]):
            results.setdefault(offer.role, {})[reading] = _gift(offer)
            denials = offer.denials
    where = ""
    if snapshot.is_extended:
        here = " with no scope" if snapshot.facts["scope"] else " now"
        where = ",".join(whereabouts(situation) or here for situation in alike)
    lines = [f"What each role of {show(user)} gives on its own{where}:"]
    if snapshot.is_extended and not results:
        lines.append("  they have no role")
    for role, by_reading in sorted(results.items()):
        groups: dict[str, list[Reading]] = {}
        for reading in every:
            groups.setdefault(by_reading.get(reading, "not authorized for it"), []).append(reading)
        lines.append(f"  {show(role)}")
        lines += (
            f"      {_under(readings, every)}: {result}" for result, readings in groups.items()
        )
    lines += (f"  denied, whatever is activated: {denial}" for denial in denials)
    return "\n".join(lines)
