"""What `diff` and `what-if` find."""

import re
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple

from .._analysis.access import AccessChange, Cause
from .._analysis.bypasses import DsdBypass, dsd_bypass_routes, ssd_bypass_routes
from .._analysis.impact import Impact
from .._analysis.places import SetUser
from .._analysis.statements import ChangedStatement
from .._datalog.syntax import Row
from .._diagnostics import Diagnostic
from .._model.expectations import ExpectationResult
from .._model.forms import written
from .._model.tracing import Tracer
from .._names import counted, listing, printable, show, show_all, show_permission
from .._relations import STORED
from . import documents
from .base import Result
from .expectations import placed

_FINDINGS_SHOWN, _CHANGES_SHOWN, _NAMES_SHOWN = 3, 12, 6
_CAUSES = {
    "assigned": {"gain": "by the new assignment to {}", "lose": "by the removed assignment to {}"},
    "inherits": {"gain": "because {} now inherits {}", "lose": "because {} no longer inherits {}"},
    "granted": {"gain": "by new grants to {}", "lose": "by grants removed from {}"},
}

_Wording = tuple[str, list[str]]  # a heading, and the lines beneath it


class _Section(NamedTuple):
    sign: str
    noun: str
    items: Sequence[Any]
    word: Callable[[Any], _Wording]
    shown: int = _FINDINGS_SHOWN


class Difference(Result):
    """From `Policy.diff` and `Policy.what_if`. It is true if the change matters.

    It matters if access is `gained` or `lost`, or there are `new_violations`, `worse_violations`,
    `resolved_violations`, `new_ssd_bypasses` or `new_dsd_bypasses`, or it breaks an `expect` line.
    `gains` and `losses` group the access by cause. `failed_expectations` are all that fail after
    a `what_if`. `other_changes` are texts about settings and constraints, and `warnings` are about
    rules that name something deleted.

    With extensions, `gained` and `lost` are for now, with no scope and no attributes. It also
    matters if there are `statements`, each of which may change some other decision.
    """

    def __init__(self, impact: Impact) -> None:
        self._impact = impact
        self.gains: list[AccessChange] = impact.gained.groups
        self.losses: list[AccessChange] = impact.lost.groups
        self.new_violations = impact.new_violations
        self.worse_violations = impact.worse_violations
        self.resolved_violations = impact.resolved_violations
        self.new_ssd_bypasses = impact.new_ssd_bypasses
        self.new_dsd_bypasses = impact.new_dsd_bypasses
        self.failed_expectations = list(impact.failed_expectations)
        self.statements: list[ChangedStatement] = impact.statements
        self.other_changes, self.warnings = impact.other_changes, impact.warnings

    @property
    def gained(self) -> list[tuple[str, str, str]]:
        """Each user, operation and object that is allowed only afterwards, sorted."""
        return list(self._impact.gained.pairs())

    @property
    def lost(self) -> list[tuple[str, str, str]]:
        """Each user, operation and object that was allowed only before, sorted."""
        return list(self._impact.lost.pairs())

    def to_markdown(self, *, everything: bool = False) -> str:
        """For a pull request. With `everything`, no list is shortened."""
        summary = self._summary()
        lines = ["### Access changes", "", f"{summary[0].upper()}{summary[1:]}."]
        # Names stay inside a fence, where they cannot become links, mentions or markup.
        if body := "\n".join(map(printable, self._lines(everything))):
            fence = "`" * max([3, *(len(run) + 1 for run in re.findall("`+", body))])
            lines += ["", f"{fence}diff", body, fence]
        return "\n".join(lines)

    def __bool__(self) -> bool:
        violations = self.new_violations, self.worse_violations, self.resolved_violations
        access = self.gains, self.losses, self.statements
        return any((*access, *violations, self._bypasses(), self._broken()))

    def _bypasses(self) -> list[SetUser | DsdBypass]:
        return [*self.new_ssd_bypasses, *self.new_dsd_bypasses]

    def _broken(self) -> int:
        return len(self.failed_expectations) - len(self._impact.failed_before)

    def _document(self, everything: bool) -> documents.Document:
        def listed(violations: Sequence[Any]) -> list[documents.Document]:
            return [documents.violation(violation, everything) for violation in violations]

        statements = [statement._asdict() for statement in self.statements]
        return {
            "gained": self.gained,
            "lost": self.lost,
            "new_violations": listed(self.new_violations),
            "worse_violations": listed(self.worse_violations),
            "resolved_violations": listed(self.resolved_violations),
            "new_bypasses": [
                {"kind": "dsd" if isinstance(b, DsdBypass) else "ssd", "set": b[0], "user": b[1]}
                | documents.place(b.scope, b.time)
                for b in self._bypasses()
            ],
            "failed_expectations": list(
                map(documents.failed_expectation, self.failed_expectations)
            ),
            "other_changes": self.other_changes,
            "warnings": list(map(documents.warning, self.warnings)),
            **({"statements": statements} if statements else {}),
        }

    def _text(self, everything: bool) -> str:
        return "\n".join([*self._lines(everything), self._summary()])

    def _summary(self) -> str:
        if not (self or self._impact.may_alter_sessions):
            return "no change in access or violations"
        worse = f", {len(self.worse_violations):,} worse" if self.worse_violations else ""
        parts = [
            self._access_summary(),
            f"violations: {len(self.new_violations):,} new{worse}, "
            f"{len(self.resolved_violations):,} resolved",
        ]
        if self.statements:
            parts.append(f"statements: {len(self.statements):,} changed")
        if bypasses := self._bypasses():
            parts.append(f"bypasses: {len(bypasses):,} new")
        if broken := self._broken():
            parts.append(f"expect lines: {broken:,} broken")
        return "; ".join(parts)

    def _access_summary(self) -> str:
        """Returns the counts of pairs, unless two zeros would hide decisions that can change."""
        gained, lost = (sum(group.pairs for group in side) for side in (self.gains, self.losses))
        if gained or lost or not (self.statements or self._impact.may_alter_sessions):
            extent = " now, with no scope or attributes" if self.statements else ""
            return f"user-permission pairs{extent}: {gained:,} gained, {lost:,} lost"
        if not self.statements:
            return "decisions can change where roles are activated, and only there"
        users = {user for statement in self.statements for user in statement.users}
        groups = {group for statement in self.statements for group in statement.groups}
        reached = [counted(len(users), "user")] if users else []
        reached += [f"requests that present {show_all(groups, 3)}"] if groups else []
        return f"decisions can change for {' and for '.join(reached)}"

    def _lines(self, everything: bool) -> Iterator[str]:
        for sign, noun, items, word, shown in self._sections(everything):
            most = len(items) if everything else shown
            for heading, details in map(word, items[:most]):
                yield f"{sign} {heading}"
                yield from (f"    {detail}" for detail in details)
            if rest := items[most:]:
                yield f"{sign} and {len(rest):,} more {noun} (--all lists them)"

    def _sections(self, everything: bool) -> list[_Section]:
        gain, lose = (partial(_access, verb, everything) for verb in ("gain", "lose"))
        return [
            _Section("!", "new violations", self.new_violations, partial(_split, "new violation")),
            _Section("!", "worse ones", self.worse_violations, partial(_split, "worse violation")),
            _Section(
                "!", "new bypasses", self._bypasses(), partial(_bypass, Tracer(self._impact.new))
            ),
            _Section("!", "failing expect lines", self.failed_expectations, self._failure),
            _Section("!", "warnings", self.warnings, _warning, _CHANGES_SHOWN),
            _Section("+", "groups that gain", self.gains, gain, _CHANGES_SHOWN),
            _Section("-", "groups that lose", self.losses, lose, _CHANGES_SHOWN),
            *(
                _Section(
                    sign,
                    "statements",
                    [each for each in self.statements if each.added == added],
                    partial(_statement, everything),
                    _CHANGES_SHOWN,
                )
                for sign, added in (("+", True), ("-", False))
            ),
            _Section("=", "resolved violations", self.resolved_violations, _resolved),
            _Section(
                "~", "other changes", self.other_changes, lambda text: (text, []), _CHANGES_SHOWN
            ),
        ]

    def _failure(self, result: ExpectationResult) -> _Wording:
        label = "fails as before" if result in self._impact.failed_before else "would fail"
        return f"{label}: {placed(result)}", result.reason.split("\n")


def _split(label: str, finding: object) -> _Wording:
    heading, *routes = str(finding).split("\n")
    return f"{label}: {heading}", [route.removeprefix("    ") for route in routes]


def _resolved(violation: object) -> _Wording:
    return _split("resolved violation", violation)[0], []


def _warning(warning: Diagnostic) -> _Wording:
    place = f" ({warning.span.place})" if warning.span else ""
    return f"warning: {warning.message}{place}", [warning.hint]


def _bypass(tracer: Tracer, bypass: Row) -> _Wording:
    if isinstance(bypass, DsdBypass):
        return _split("new bypass", dsd_bypass_routes(tracer, bypass))
    pair = bypass if isinstance(bypass, SetUser) else SetUser(bypass)
    return _split("new bypass", ssd_bypass_routes(tracer, pair))


def _access(verb: str, everything: bool, group: AccessChange) -> _Wording:
    users, permissions = group.users, group.permissions
    most = max(len(users), len(permissions)) if everything else _NAMES_SHOWN
    who = f"{counted(len(users), 'user')} {verb if len(users) > 1 else f'{verb}s'}"
    what = counted(len(permissions), "permission")
    if group.pairs < len(users) * len(permissions):
        what = f"up to {what}"
    details = [
        f"users: {show_all(users, most)}",
        f"permissions: {listing(map(show_permission, permissions), most)}",
        f"route: {group.route}",
    ]
    return f"{who} {what} {_because(verb, group.cause)}", details


def _statement(everything: bool, statement: ChangedStatement) -> _Wording:
    _, text, users, groups = statement
    most = max(len(users), len(groups)) if everything else _NAMES_SHOWN
    reached = {"users": users, "requests that present": groups}
    return text, [
        f"reaches {who}: {show_all(names, most)}" for who, names in reached.items() if names
    ]


def _because(verb: str, cause: Cause) -> str:
    if not cause or cause[0] not in STORED:
        return "by the rules"
    relation, *row = cause
    if relation in _CAUSES:
        return _CAUSES[relation][verb].format(*map(show, row))
    statement = written(relation, tuple(row))
    return f"because `{statement}` is {'added' if verb == 'gain' else 'removed'}"
