"""The findings as a table, with one row for each."""

import os
from collections.abc import Iterable, Iterator, Sequence
from itertools import takewhile
from typing import NamedTuple

from .._analysis.audit import Audit
from .._diagnostics import Diagnostic, Span
from .._findings import Match, Step, Violation
from .._model.labels import in_order, labels_of
from .._model.snapshot import Snapshot
from .._names import printable
from .._relations import LABELS, WINDOWED
from .._tables.headers import could_be_a_waivers_column
from .._tables.vocabulary import NO_SCOPE
from .._times import milliseconds, now_in_milliseconds, show_time
from .documents import masked

Cell = Sequence[str]  # its lines

_BEFORE = ("Status", "Kind", "Rule")
_AFTER = ("Scope", "Other scopes", "Starts", "Held", "Roles", "Route", "Source lines")
_WAIVER = ("Waiver reason", "Waived through")
_RULE_LABELS = ("level", "description")
_MOST_MATCHES = 20  # of a `forbid`, in one cell


class Sheet(NamedTuple):
    headers: list[str]
    rows: list[list[Cell]]
    folder: str  # from which files are named


def sheet(snapshot: Snapshot, audit: Audit, violations: Sequence[Violation]) -> Sheet:
    own_keys = (key for kind in ("ssd", "dsd", "conflict") for key in _keys(snapshot, kind))
    rule_keys, person_keys = in_order([*_RULE_LABELS, *own_keys]), _keys(snapshot, "user")
    headers = list(_BEFORE)
    for owner, keys in (("Rule", rule_keys), ("Person", person_keys)):
        headers += ["Person"] if owner == "Person" else []
        for label in keys:
            headers.append(_header(owner, label, headers))
    places = [_spans(snapshot, violation) for violation in violations]
    folder = _shared_folder({span.source.name for own in places for span in own})
    rows = []
    for violation, spans in zip(violations, places, strict=True):
        kind, name, _ = key = violation[:3]
        person, waiver = audit.person(key), audit.waiver_of.get(key)
        rule, who = labels_of(snapshot, kind, name), labels_of(snapshot, "user", person)
        status = "waived" if key in audit.waived else "open"
        if waiver and audit.has_expired(waiver):
            status = "waiver expired"
        texts = [status, kind, str(masked(name)), *(rule.get(k, "") for k in rule_keys)]
        texts += [str(masked(person)), *(who.get(k, "") for k in person_keys)]
        rows.append(
            [
                *([text] for text in texts),
                *_whereabouts(violation, audit.scopes(key)),
                *_evidence(violation),
                list(dict.fromkeys(span.place.removeprefix(folder) for span in spans)),
                [waiver.reason if waiver else ""],
                [waiver.last if waiver else ""],
            ]
        )
    return Sheet([*headers, *_AFTER, *_WAIVER], rows, folder)


def _keys(snapshot: Snapshot, kind: str) -> list[str]:
    return in_order(row[1] for row in snapshot.facts[LABELS[kind]])


def _header(owner: str, key: str, earlier: list[str]) -> str:
    """The sheet can come back as a table of waivers, so no label takes another column's header."""
    words = key.replace("_", " ")
    taken = {each.casefold() for each in (*earlier, *_AFTER, "Person")}
    is_free = words.casefold() not in taken and not could_be_a_waivers_column(words)
    return words[:1].upper() + words[1:] if is_free else f"{owner}'s label {words}"


def _shared_folder(files: set[str]) -> str:
    """The sheet gets passed on, and should tell nothing of its maker's disk."""
    folders = zip(*(printable(file).split(os.sep)[:-1] for file in files), strict=False)
    shared = takewhile(lambda parts: len(set(parts)) == 1, folders)
    folder = "".join(parts[0] + os.sep for parts in shared)
    return folder if folder.strip(f".{os.sep}") else ""


def remark_row(remark: Diagnostic, folder: str) -> list[str]:
    """Its severity, code, place, message and hint. A note starts with the name of its file."""
    place, message = remark.span.place if remark.span else "", remark.message
    if remark.severity == "note" and not place:
        place, _, message = message.partition(": ")
    place, message = (text.replace(folder, "") if folder else text for text in (place, message))
    place = os.path.basename(place) if os.path.isabs(place) else place
    return [remark.severity, remark.code, place, message, remark.hint]


def _whereabouts(violation: Violation, scopes: list[str]) -> Iterator[Cell]:
    own = violation.scope or ""
    yield [own]
    yield [scope or NO_SCOPE for scope in scopes if scope != own]
    time = milliseconds(violation.time, "a time") if violation.time else 0
    yield [show_time(time) if time > now_in_milliseconds() else ""]


def _evidence(violation: Violation) -> Iterator[Cell]:
    matches = violation.matches
    shown = matches[:_MOST_MATCHES] if violation.kind == "forbid" else matches
    rest = [f"and {len(matches) - len(shown):,} more"] if len(shown) < len(matches) else []
    held = [_held(violation.kind, match) for match in shown]
    yield [*filter(None, held), *rest]
    yield sorted({role for match in matches for role in _assigned(match.steps)})
    routes = ("; ".join(step.text for step in match.steps) for match in shown)
    yield [*filter(None, routes), *rest] or [violation.cause.partition("\n")[0]]


def _held(kind: str, match: Match) -> str:
    values = {name: str(masked(value)) for name, value in match.values.items()}
    if kind == "forbid":
        return ", ".join(f"{name} = {value}" for name, value in values.items())
    text = " on ".join(values.values())
    if "duty" in values and (permission := _permission_used(match.steps)):
        return f"{text} ({permission})"
    return text


def _permission_used(steps: Sequence[Step]) -> str:
    for fact in (step.fact for step in reversed(steps) if step.fact and step.holds):
        if fact[0] in ("granted", "granted_if"):
            return f"{fact[2]} on {fact[3]}"
        if fact[0] == "matches":
            return f"{fact[3]} on {fact[4]}"
    return ""


def _assigned(steps: Iterable[Step]) -> Iterator[str]:
    for step in steps:
        if step.fact and step.holds and step.fact[0] in ("assigned", "activated", *WINDOWED):
            yield step.fact[2]


def _spans(snapshot: Snapshot, violation: Violation) -> list[Span]:
    """Of the rule, and then of the steps."""
    kind, name, *_ = violation
    if kind == "forbid":
        texts = (each.statement.text for each in snapshot.rules.forbids if each.name == name)
        spans = [snapshot.origins.statement("policy_rule", text) for text in texts]
    else:
        spans = [snapshot.origins.statement(kind, *row) for row in snapshot.rows(kind, name)]
    spans += (step.span for match in violation.matches[:_MOST_MATCHES] for step in match.steps)
    return [span for span in spans if span]
