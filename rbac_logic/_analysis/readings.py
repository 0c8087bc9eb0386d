"""One policy under every reading of inheritance."""

from collections.abc import Collection
from typing import Any, NamedTuple

from .._datalog.program import constants_used
from .._datalog.syntax import Row
from .._model import settings
from .._model.moments import Located
from .._model.settings import Reading
from .._model.snapshot import Snapshot
from .._names import counted
from .._progress import stage
from .._times import now_in_milliseconds
from .bypasses import DsdBypass, dsd_bypasses
from .combining import Activation, single_or_multi
from .places import SetUser, set_users, surveyed
from .samples import sampled

# The critique's Figure 4, in its order: what goes wrong, and the kind of inheritance that mends it.
READING_WARNINGS = {
    "juniors-need-activation": (
        "activating a senior role gives none of its juniors' permissions",
        "permission",
    ),
    "no-least-privilege": (
        "users cannot activate just a junior of their role, so sessions get more than they need",
        "user",
    ),
    "ssd-bypassable": (
        "SSD sets count only direct assignments, so a senior role gets round them",
        "user",
    ),
    "dsd-bypassable": (
        "DSD sets count only the roles activated directly, so a senior role can get round them",
        "activation",
    ),
}


class ReadingOutcome(NamedTuple):
    """What one reading makes of the policy. Every list is sorted.

    `reading` has the kinds of inheritance. The users that gain roles are authorized for more than
    they are assigned, and the roles that gain permissions have more than they are granted. SSD
    violations and bypasses are pairs of a set and a user, and `warnings` are codes. The lists cover
    every scope and all later times; each violation and bypass has a `scope` and a `time`.
    """

    reading: Reading
    users_gaining_roles: list[str]
    roles_gaining_permissions: list[str]
    ssd_violations: list[SetUser]
    ssd_bypasses: list[SetUser]
    dsd_bypasses: list[DsdBypass]
    unassignable_roles: list[str]
    unactivatable_roles: list[str]
    warnings: list[str]


class Readings(NamedTuple):
    in_force: Reading
    outcomes: list[ReadingOutcome]
    recommended: Reading
    recommendation: str
    activation: Activation | None  # under the reading in force, with `sessions multi`


def reading_warnings(codes: Collection[Row]) -> list[str]:
    return [code for code in READING_WARNINGS if (code,) in codes]


class _Answers:
    """Asks each question once for all the readings that its rules cannot tell apart."""

    def __init__(self, snapshot: Snapshot) -> None:
        self._program = snapshot.rules.program
        self._known: dict[Any, Located] = {}
        self._now, self.sampled = now_in_milliseconds(), sampled(snapshot)

    def located(self, variant: Snapshot, predicate: str) -> Located:
        if not variant.is_extended and variant.database.is_empty(predicate):
            return {}
        consulted = constants_used(self._program, predicate, "inheritance")
        key = predicate, *(k for k in variant.reading if consulted is None or (k,) in consulted)
        if key not in self._known:
            self._known[key] = surveyed(variant, predicate, self._now)
        return self._known[key]

    def rows(self, variant: Snapshot, predicate: str) -> set[Row]:
        return set[Row]().union(*self.located(variant, predicate).values())

    def names(self, variant: Snapshot, *predicates: str) -> list[str]:
        return sorted({row[-1] for name in predicates for row in self.rows(variant, name)})

    def _gaining_permissions(self, variant: Snapshot) -> list[str]:
        if not variant.is_extended:
            return self.names(variant, "gains_permissions")
        state = self.sampled.with_reading(variant.reading)
        return sorted(state.names("gains_permissions") | state.names("gains_on_condition"))

    def outcome(self, variant: Snapshot) -> ReadingOutcome:
        return ReadingOutcome(
            variant.reading,
            self.names(variant, "gains_roles"),
            self._gaining_permissions(variant),
            set_users(variant, self.located(variant, "ssd_violation")),
            set_users(variant, self.located(variant, "ssd_bypass")),
            dsd_bypasses(variant, self.located(variant, "dsd_suspect")),
            self.names(variant, "ssd_unassignable", "conflict_unassignable"),
            self.names(variant, "dsd_unactivatable"),
            reading_warnings(self.rows(variant, "reading_warning")),
        )


def compare(snapshot: Snapshot) -> Readings:
    answers, outcomes = _Answers(snapshot), []
    for reading in settings.readings(snapshot.sessions):
        with stage(f"evaluating {settings.label(reading)}"):
            outcomes.append(answers.outcome(snapshot.with_reading(reading)))
    activation = None
    if snapshot.sessions == "multi":
        activation = single_or_multi(answers.sampled, set(answers.names(snapshot, "dsd_exposed")))
    current = next(outcome for outcome in outcomes if outcome.reading == snapshot.reading)
    # The last reading has every usable kind, and Figure 4 has nothing against it.
    best = outcomes[-1] if current.warnings else current
    advice = _recommendation(snapshot, current, best)
    return Readings(snapshot.reading, outcomes, best.reading, advice, activation)


def _recommendation(snapshot: Snapshot, current: ReadingOutcome, best: ReadingOutcome) -> str:
    name = settings.label(best.reading)
    if not snapshot.facts["inherits"]:
        advice = f"Keep {name}. No role inherits another, so every reading gives the same answers."
    elif best is current:
        advice = f"Keep {name}. No senior role can get round a set under it."
    else:
        problems = "; ".join(READING_WARNINGS[code][0] for code in current.warnings)
        advice = (
            f"Use {name}, by writing `inheritance {', '.join(best.reading)}`. "
            f"Under {settings.label(current.reading)}, {problems}."
        )
    repairs: dict[str, Collection[object]] = {
        "SSD violation": best.ssd_violations,
        "unassignable role": best.unassignable_roles,
        "unactivatable role": best.unactivatable_roles,
    }
    if left := [counted(len(found), noun) for noun, found in repairs.items() if found]:
        advice += f" That leaves to repair: {', '.join(left)}."
    return advice
