"""What `validate` finds under each reading, and how that differs from the reading in force."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

from .._analysis import lint
from .._analysis.audit import Audit, Key
from .._analysis.readings import ReadingOutcome, Readings
from .._model.labels import label_lines
from .._model.settings import Reading, label
from .._model.snapshot import Snapshot
from .._model.violations import described
from .._progress import stage
from .places import RelativeOrigins
from .topics import TOPICS, VARYING

if TYPE_CHECKING:
    from .._tables.waivers import Waiver

Reference = tuple[str, str]  # "user", "role", "ssd", "dsd", "conflict" or "forbid", and a name
About = tuple[Reference, ...]


class Wording(NamedTuple):
    text: str
    place: str = ""
    hint: str = ""


class Card(NamedTuple):
    wording: Wording
    about: About
    states: dict[Reading, str]  # "same", "new" or "gone", beside the reading in force


class Tally(NamedTuple):
    found: int
    listed: int
    new: int
    gone: int


class Group(NamedTuple):
    """All the findings of one topic."""

    code: str
    cards: list[Card]
    tallies: dict[Reading, Tally]
    about: dict[Reading, list[About]]  # of every case, whether it has a card or not


class _Cases(NamedTuple):
    """Of one topic under one reading. A key may hold a session's name, so it is never shown."""

    about: dict[Any, About]
    word: Callable[[list[Any]], list[Wording]]


_NONE = _Cases({}, lambda keys: [])


def findings(
    snapshot: Snapshot,
    comparison: Readings,
    most: int | None,
    folder: str,
    waivers: Sequence["Waiver"],
) -> list[Group]:
    """Puts at most `most` cases of each topic into words, for each reading."""
    origins = RelativeOrigins(snapshot.origins, folder)
    snapshot = Snapshot(snapshot.database, snapshot.rules, origins, snapshot.limits)
    constant = {
        kind.code: _warning_cases(kind, origins)
        for kind in lint.Linter(snapshot).kinds([], [])
        if kind.code not in VARYING and kind.cases
    }
    found: dict[str, dict[Reading, _Cases]] = defaultdict(dict)
    for outcome in comparison.outcomes:
        with stage(f"collecting findings under {label(outcome.reading)}"):
            variant = snapshot.with_reading(outcome.reading)
            audit = Audit(variant, waivers)
            cases = constant | dict(_violations(variant, audit))
            cases |= {kind.code: _warning_cases(kind, origins) for kind in audit.warnings()}
            cases |= {k.code: _warning_cases(k, origins) for k in _varying(variant, outcome)}
            for code in TOPICS:
                found[code][outcome.reading] = cases.get(code, _NONE)
    with stage("putting findings into words"):
        groups = [_group(code, found[code], comparison.in_force, most) for code in TOPICS]
    return [group for group in groups if group.cards]


def _group(code: str, found: dict[Reading, _Cases], in_force: Reading, most: int | None) -> Group:
    base = found[in_force].about
    cards: dict[tuple[Hashable, Wording], Card] = {}
    tallies = {}
    for reading in sorted(found, key=in_force.__ne__):
        about, word = found[reading]
        keys = sorted(about, key=base.__contains__)[:most]  # what is new must make the cut
        for key, wording in zip(keys, word(keys), strict=True):
            card = cards.setdefault((key, wording), Card(wording, about[key], {}))
            card.states[reading] = "same" if key in base else "new"
        for (key, _), card in cards.items():
            if in_force in card.states and key not in about:
                card.states[reading] = "gone"
        new, gone = about.keys() - base.keys(), base.keys() - about.keys()
        tallies[reading] = Tally(len(about), len(keys), len(new), len(gone))
    every = {reading: list(cases.about.values()) for reading, cases in found.items()}
    ordered = sorted(cards.values(), key=lambda card: "new" not in card.states.values())
    return Group(code, ordered, tallies, every)


def _violations(variant: Snapshot, audit: Audit) -> Iterator[tuple[str, _Cases]]:
    topics: dict[str, dict[Key, About]] = defaultdict(dict)
    for key in sorted([*audit.open, *audit.waived], key=lambda k: (k[1], k[2] or "", k[0])):
        topics[key[0] if key in audit.open else "waived"][key] = _concerned(variant, *key)
    for code, about in topics.items():
        yield code, _Cases(about, partial(_causes, variant, audit))


def _concerned(variant: Snapshot, kind: str, name: str, subject: str | None) -> About:
    if subject is None:
        return ((kind, name),)
    if kind == "forbid":
        nouns = (noun for noun in ("user", "role") if variant.holds(noun, subject))
        return (kind, name), *((noun, subject) for noun in nouns)
    if kind == "session":
        return (("user", subject),)
    (user,) = variant.names("session", subject) if kind == "dsd" else [subject]
    return (kind, name), ("user", user)


def _causes(variant: Snapshot, audit: Audit, keys: list[Key]) -> list[Wording]:
    breaches = (breach for key in keys for breach in audit.open.get(key) or audit.waived[key])
    causes = {violation[:3]: violation.cause for violation in described(variant, breaches)}
    wordings = []
    for key in keys:
        lines = [causes[key], *label_lines(variant, key[0], key[1], audit.person(key))]
        if key in audit.waived:
            waiver = audit.waiver_of[key]
            lines.append(f"waived through {waiver.last}: {waiver.reason}")
        wordings.append(Wording("\n".join(lines)))
    return wordings


def _varying(variant: Snapshot, outcome: ReadingOutcome) -> Iterator[lint.WarningKind]:
    for kind in lint.Linter(variant).kinds(outcome.ssd_bypasses, outcome.dsd_bypasses):
        if kind.code in VARYING or TOPICS[kind.code].severity == "bypass":
            yield kind
        if kind.code == VARYING[-1]:
            return  # the rest are the same under every reading, and the costliest


def _warning_cases(kind: lint.WarningKind, origins: RelativeOrigins) -> _Cases:
    # The roles that witness a DSD bypass may differ between readings; it is the same bypass.
    cases = {repr(case[:2] if kind.code == "dsd-bypass" else case): case for case in kind.cases}

    def word(keys: list[Any]) -> list[Wording]:
        worded = (kind.word(cases[key]) for key in keys)
        return [
            Wording(text, origins.relative(span).place if span else "", hint)
            for text, span, hint in worded
        ]

    return _Cases({key: _named(kind.code, case) for key, case in cases.items()}, word)


def _named(code: str, case: Any) -> About:
    match code:
        case "ssd-bypass" | "dsd-bypass":
            return (code[:3], case[0]), ("user", case[1])
        case "unassignable-role" | "unactivatable-role":
            return (case[1], case[2]), ("role", case[0])
        case "redundant-assignment" if case.kind == "user":
            return (("user", case[0]),)
        case "scoped-denial":
            return (("user", case[0]),)
        case "role-without-users" | "role-without-permissions":
            return (("role", case),)
        case "identical-roles":
            return tuple(("role", role) for role in case)
        case "similar-names" if case[0] in ("user", "role"):
            return tuple((case[0], name) for (name,) in case[1])
    return ()
