"""Putting a state into a situation: a scope, or none, and a time."""

from collections import defaultdict
from collections.abc import Collection, Iterable

from .._datalog.affected import Change
from .._datalog.relation import Overlay, difference
from .._names import show
from .._relations import WINDOWED
from .._times import ALWAYS, FOREVER, now_in_milliseconds, show_time
from .kept import DECLARED_SESSIONS, kept
from .session_ids import is_live_id
from .snapshot import TRIAL, Situation, Snapshot


def situation_of(snapshot: Snapshot, scope: str | None, time: int | None) -> Situation:
    """An unknown scope is none, and the time is by default now."""
    known = scope if scope is not None and (scope,) in snapshot.facts["scope"] else ""
    return present(time)._replace(scope=known)


def present(time: int | None = None) -> Situation:
    """With no scope."""
    return Situation(now_in_milliseconds() if time is None else time, "")


def placed(snapshot: Snapshot, situation: Situation) -> Snapshot:
    """Its assignments and activations are those in force there. Of grants it has the plain ones."""
    if not snapshot.is_extended:
        return snapshot
    scope = situation.scope
    rows = [("inside", outer) for outer in enclosing(snapshot, [scope])[scope]]
    return _given(snapshot, situation, [*rows, ("at", scope)] if scope else rows, False)


def anywhere(snapshot: Snapshot, time: int | None = None) -> Snapshot:
    """With every assignment that is in force in some scope, then or later."""
    # It has a scope in name only, so that a rule that asks for one is not taken to be dead.
    return _given(snapshot, present(time), [("at", "")], True) if snapshot.is_extended else snapshot


def _given(
    snapshot: Snapshot, situation: Situation, rows: list[tuple[str, str]], is_anywhere: bool
) -> Snapshot:
    given = snapshot.given(
        situation=rows, now=[(situation.time,)], anywhere=[()] if is_anywhere else []
    )
    state = snapshot.with_tables({**given, "declared": _declared(snapshot)})
    state.situation = situation
    return state


@kept(DECLARED_SESSIONS)
def _declared(snapshot: Snapshot) -> Overlay:
    sessions = (session for session, _ in snapshot.facts["session"])
    return snapshot.given(declared=zip(filter(is_declared, sessions)))["declared"]


def is_declared(session: str) -> bool:
    return session != TRIAL and not is_live_id(session)


def enclosing(snapshot: Snapshot, scopes: Iterable[str]) -> dict[str, set[str]]:
    """For each scope: itself, those that it is within, and "" for none."""
    found: dict[str, set[str]] = defaultdict(lambda: {""})
    for outer, inner in snapshot.among("encloses", 1, filter(None, scopes)):
        found[inner].add(outer)
    return found


def change_between(before: Snapshot, after: Snapshot, *, use_engines: bool = True) -> Change:
    """A change to a group is followed to its members, not to all who have its role."""
    members = ["member_in_force"]
    return Change(before.database, after.database, use_engines=use_engines, worth_asking=members)


def moved_scopes(before: Snapshot, after: Snapshot) -> set[str]:
    """Those that both states have, within different scopes."""
    then, now = before.facts["within"], after.facts["within"]
    changed = {inner for inner, _ in (*difference(then, now), *difference(now, then))}
    return {s for s in changed if (s,) in before.facts["scope"] and (s,) in after.facts["scope"]}


def ends_of(windows: Iterable[Collection[int]]) -> set[int]:
    """The times at which the windows open and close."""
    return {time for window in windows for time in window} - {ALWAYS, FOREVER}


@kept(*WINDOWED)
def window_ends(snapshot: Snapshot) -> list[int]:
    return sorted(ends_of(row[3:] for relation in WINDOWED for row in snapshot.facts[relation]))


def whereabouts(situation: Situation | None) -> str:
    """As in " in acme at 2027-01-04". Nothing for the present with no scope."""
    if situation is None:
        return ""
    where = f" in {show(situation.scope)}" if situation.scope else ""
    return f"{where} at {show_time(situation.time)}" if is_later(situation) else where


def is_later(situation: Situation) -> bool:
    return situation.time > now_in_milliseconds()
