"""Slips in the extensions that leave a policy valid, and allowing more than was meant."""

import re
from collections.abc import Iterator

from .._datalog.syntax import Row
from .._diagnostics import Diagnostic
from .._model.matching import patterns, possible
from .._model.situations import placed, present
from .._model.snapshot import Snapshot
from .._names import closest, show, show_permission
from .samples import types_of

_MOST_HINTS = 5  # each compares a name with all the others
_LIKE_A_PATTERN = re.compile(r"\*|\{\w+\}|/:\w")


def users_named_like_groups(snapshot: Snapshot) -> Iterator[Diagnostic]:
    for name in sorted(g for g in snapshot.names("group") if snapshot.holds("user", g)):
        rows = (
            (relation, row)
            for relation, column in (("member", 1), ("assigned", 0), ("assigned_when", 0))
            for row in sorted(snapshot.among(relation, column, [name]))
        )
        spans = (snapshot.origins.mention(relation, *row, name=name) for relation, row in rows)
        message = f"{show(name)} is a user here, though there is a group of that name"
        hint = f"for the group, write: group {show(name)}"
        yield Diagnostic("user-like-group", message, next(filter(None, spans), None), hint)


def idle_denials(snapshot: Snapshot) -> Iterator[Diagnostic]:
    if not (rows := sorted(snapshot.rows("denied"))):
        return
    state = possible(placed(snapshot, present()))
    objects = {obj for _, obj in snapshot.rows("permission")}
    with_ids = {(op, kind) for op, obj in snapshot.rows("permission") for kind in types_of(obj)}
    for row in rows:
        _, operation, obj, _ = row
        shown, span = show_permission((operation, obj)), snapshot.origins.pointing_at("denied", row)
        if any(_LIKE_A_PATTERN.search(name) and name not in objects for name in (operation, obj)):
            message = f"the denial of {shown} is literal, and matches only that very name"
            hint = (
                'a pattern is bare or follows `like`, with * and {word}; in Python, Pattern("...")'
            )
            yield Diagnostic("idle-denial", message, span, hint)
        elif (operation, obj) not in with_ids and not _may_be_given(state, row):
            match = closest(shown, map(show_permission, snapshot.rows("permission")))
            hint = f"did you mean {match}?" if match and match != shown else ""
            yield Diagnostic(
                "idle-denial", f"{shown} is denied, but granted to no role", span, hint
            )


def idle_duties(snapshot: Snapshot) -> Iterator[Diagnostic]:
    """A rule book that spells permissions otherwise than the grants do would find nothing."""
    if not snapshot.facts["conflict_duty"]:
        return
    state = possible(placed(snapshot, present()), for_constraints=True)
    idle = state.names("idle_duty")
    for number, duty in enumerate(sorted(idle)):
        row = min(snapshot.rows("duty_permission", duty))
        shown = map(show_permission, snapshot.rows("permission"))
        match = closest(show_permission(row[1:]), shown) if number < _MOST_HINTS else None
        message = (
            f"no role has any permission of duty {show(duty)}, such as {show_permission(row[1:])}"
        )
        hint = f"did you mean {match}?" if match else "its conflicts cannot be violated"
        span = snapshot.origins.mention("duty_permission", *row, name=duty)
        yield Diagnostic("idle-duty", message, span, hint)
    # A rule book lists much that nobody has, so of single permissions only near misses are named.
    known = {_loosely(row): row for row in sorted(snapshot.rows("permission"))}
    for row in sorted(snapshot.rows("duty_permission")):
        duty, permission = row[0], row[1:]
        twin = known.get(_loosely(permission))
        if twin and duty not in idle and not snapshot.holds("permission", *permission):
            message = f"duty {show(duty)} names {show_permission(permission)}, which no grant does"
            span = snapshot.origins.mention("duty_permission", *row, name=duty)
            yield Diagnostic("idle-duty", message, span, f"did you mean {show_permission(twin)}?")


def _loosely(permission: Row) -> Row:
    return tuple(re.sub(r"[\W_]", "", name).casefold().removesuffix("s") for name in permission)


def _may_be_given(state: Snapshot, denial: Row) -> bool:
    _, operation, obj, _ = denial
    kinds = [(operation, kind) for kind in types_of(obj)]
    given = state.select("granted", (1, 2), [(operation, obj), *kinds])
    return bool(given) or any(patterns(state).matches(kinds))
