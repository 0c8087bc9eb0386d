"""Assignments that another one makes needless, wherever and whenever they hold."""

from collections import defaultdict
from collections.abc import Collection
from itertools import permutations, product
from typing import NamedTuple

from .._datalog.syntax import Row
from .._diagnostics import Span
from .._model.answers import stored
from .._model.excerpts import limits_text
from .._model.holdings import groups_of
from .._model.shapes import redundancy_has_usual_shapes
from .._model.situations import placed, present
from .._model.snapshot import Snapshot
from .._model.tracing import Tracer, descent, route, show_path
from .._names import show
from .._times import ALWAYS, FOREVER

_UNLIMITED = ("", ALWAYS, FOREVER)
# Beyond these, an engine is quicker to ask about all users than Python to choose among them.
_MOST_ROWS_TO_SCREEN, _MOST_ROLES_TO_PAIR = 10_000, 6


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
        rows = {row[:2]: row for row in sorted(_rows(snapshot, "redundant_assignment"))}
        return [Redundancy(*row) for row in rows.values()]
    state = placed(snapshot, present())
    covered = {"user": _rows(state, "user_covered"), "group": state.rows("group_covered")}
    found = sorted(
        Redundancy(row[0], row[1], row[6], kind, row[2:5], row[7:], row[5])
        for kind, rows in covered.items()
        for row in rows
        if row[5:] != ("", *row[1:5])
    )
    return list({(*case[:2], case.kind, case.span): case for case in found}.values())


def _rows(snapshot: Snapshot, predicate: str) -> Collection[Row]:
    """Of the users, at least, for whom one assignment brings the role of another."""
    facts, rules = snapshot.facts, snapshot.rules
    size = sum(len(facts[name]) for name in ("assigned", "assigned_when", "member"))
    is_usual = rules.are_usual and redundancy_has_usual_shapes(rules.program)
    if size > _MOST_ROWS_TO_SCREEN or not is_usual:
        return snapshot.rows(predicate)
    own = defaultdict(list)
    for user, role, *_ in (*facts["assigned"], *facts["assigned_when"]):
        own[user].append(role)
    suspects, holders = set(), defaultdict(list)  # the latter by a pair of roles
    for user, roles in own.items():
        by_groups = stored(facts["group_assigned"], 0, groups_of(snapshot, user))
        others = [row[0] for row in by_groups]
        if len(roles) + len(others) > _MOST_ROLES_TO_PAIR:
            suspects.add(user)
            continue
        for pair in (*permutations(roles, 2), *product(others, roles)):
            holders[pair].append(user)
    suspects.update(*(holders[pair] for pair in snapshot.select("authorizes", (0, 1), holders)))
    return snapshot.among(predicate, 0, suspects)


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
