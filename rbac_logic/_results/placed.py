"""Findings, each at the line that it is about, for an editor or a code review."""

from collections.abc import Iterator
from typing import NamedTuple

from .._analysis import lint
from .._diagnostics import Diagnostic, Span
from .._findings import Step, Violation
from .._model.expectations import request_of, run, stored_expectations
from .._model.reviews import is_allowed
from .._model.snapshot import Snapshot
from .._relations import MEMBERS, WINDOWED
from .expectations import unknown_names
from .validation import Validation

_GIVING = ("activated", "assigned", "member", *WINDOWED)
_MOST_RELATED = 20


class Placed(NamedTuple):
    diagnostic: Diagnostic
    related: tuple[Step, ...] = ()  # other lines that have a part in it
    waiver: str | None = None  # the reason for which it is accepted


def placed_findings(found: Validation, most: int | None = None) -> list[Placed]:
    """With `most`, no kind of finding is listed more often than that."""
    snapshot = found._snapshot
    placed = [_violation(snapshot, each) for each in found.violations[:most]]
    if rest := len(found.violations) - len(placed):
        placed.append(Placed(Diagnostic("violations", f"and {rest:,} more violations")))
    for violation, reason, through in found.waived:
        placed.append(_violation(snapshot, violation)._replace(waiver=f"{reason} (to {through})"))
    for kind in found._kinds:
        for case, warning in zip(kind.cases, lint.worded([kind], most), strict=False):
            if kind.code in ("ssd-bypass", "dsd-bypass"):
                warning = warning._replace(span=_constraint(snapshot, kind.code[:3], case[0]))
            placed.append(Placed(warning))
    return placed


def placed_expectations(snapshot: Snapshot) -> Iterator[Placed]:
    for line in stored_expectations(snapshot):
        # A decision takes a fraction of the time of its explanation.
        passes = line.permission and is_allowed(snapshot, request_of(line)) == line.wanted
        if not (passes or (result := run(snapshot, line)).passed):
            yield Placed(Diagnostic("expectation", f"this fails; {result.reason}", line.span))
            continue
        for unknown in unknown_names(snapshot, line):
            message = f"this passes, but there is no {unknown}"
            yield Placed(Diagnostic("expectation", message, line.span, "", "warning"))


def _violation(snapshot: Snapshot, violation: Violation) -> Placed:
    """At the last line that gives its subject a role, which is the likeliest to be new."""
    kind, name, _, cause = violation
    steps = [step for match in violation.matches[:_MOST_RELATED] for step in match.steps]
    giving = [step.span for step in steps if step.span and step.fact and step.fact[0] in _GIVING]
    constraint = _constraint(snapshot, kind, name)
    span = max(giving, key=lambda span: span.line, default=constraint)
    related = {step.span: step for step in (Step("the constraint", constraint), *steps)}
    others = tuple(step for place, step in related.items() if place not in (None, span))
    return Placed(Diagnostic(kind, cause, span), others[:_MOST_RELATED])


def _constraint(snapshot: Snapshot, kind: str, name: str) -> Span | None:
    if kind == "forbid":
        rows = [(each.statement.text,) for each in snapshot.rules.forbids if each.name == name]
    else:
        rows = list(snapshot.rows(kind, name)) if kind in (*MEMBERS, "session") else []
    relation = "policy_rule" if kind == "forbid" else kind
    return snapshot.origins.statement(relation, *rows[0]) if rows else None
