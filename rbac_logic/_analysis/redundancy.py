"""Assignments that another one makes needless, wherever and whenever they hold."""

from typing import NamedTuple

from .._datalog.syntax import Row
from .._diagnostics import Span
from .._model.excerpts import limits_text
from .._model.situations import placed, present
from .._model.snapshot import Snapshot
from .._model.tracing import Tracer, descent, route, show_path
from .._names import show
from .._times import ALWAYS, FOREVER

_UNLIMITED = ("", ALWAYS, FOREVER)


class Redundancy(NamedTuple):
    """Each span is a scope, and the start and the end of a window."""

    holder: str
    junior: str
    senior: str  # or the same role, assigned more widely
    kind: str = "user"  # or "group"
    span: Row = _UNLIMITED
    senior_span: Row = _UNLIMITED
    group: str = ""  # through which a user has the senior


def redundancies(snapshot: Snapshot) -> list[Redundancy]:
    """One for each assignment."""
    if not snapshot.is_extended:
        rows = {row[:2]: row for row in sorted(snapshot.rows("redundant_assignment"))}
        return [Redundancy(*row) for row in rows.values()]
    state = placed(snapshot, present())
    found = sorted(
        Redundancy(row[0], row[1], row[6], kind, row[2:5], row[7:], row[5])
        for kind in ("user", "group")
        for row in state.rows(f"{kind}_covered")
        if row[5:] != ("", *row[1:5])
    )
    return list({(*case[:2], case.kind, case.span): case for case in found}.values())


def redundancy_wording(tracer: Tracer, case: Redundancy) -> tuple[str, Span | None, str]:
    holder, junior, senior, kind, span, senior_span, group = case
    steps = tracer.trace("authorizes", senior, junior)
    path = [senior] if senior == junior else descent(steps, senior)
    way = (show_path(path) if path else route(steps)) + limits_text(senior_span)
    if group:
        way += f", which group {show(group)} is assigned"
    elif senior == junior:
        way = f"an assignment{limits_text(senior_span) or ' with no scope or window'}"
    who = f"group {show(holder)}" if kind == "group" else show(holder)
    message = (
        f"{who} is assigned {show(junior)}{limits_text(span)}, and has it anyway through {way}"
    )
    other = "the other assignment" if senior == junior else show(senior)
    hint = f"they would keep {show(junior)} if {other} were taken away"
    origins = tracer.snapshot.origins
    if kind == "user" and span == _UNLIMITED:
        return message, origins.pointing_at("assigned", (holder, junior)), hint
    relation = "group_assigned" if kind == "group" else "assigned_when"
    return message, origins.pointing_at(relation, (holder, junior, *span)), hint
