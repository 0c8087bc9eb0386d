"""Where and when a finding holds, and the situations in which a user's roles differ."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from datetime import datetime
from typing import TypeVar

from .._datalog.budget import UNLIMITED
from .._datalog.lifting import rests_on
from .._datalog.syntax import Row
from .._model.moments import Located, Moments, first_places, located
from .._model.situations import anywhere, placed, present, window_ends
from .._model.snapshot import Situation, Snapshot
from .._model.surveys import Survey
from .._times import as_datetime

Roles = frozenset[str]
Holdings = dict[tuple[str, Situation], Roles]  # what a user is assigned in a situation


class Placed:
    """For a tuple. These are not fields, so it unpacks and compares as it would without them."""

    scope: str | None = None
    time: datetime | None = None
    situation: Situation | None = None  # None in a policy without extensions


class SetUser(tuple[str, str], Placed):
    """A set and a user. `scope` and `time` give one situation in which the finding holds."""


P = TypeVar("P", bound=Placed)


def found_in(snapshot: Snapshot, situation: Situation, finding: P) -> P:
    if snapshot.is_extended:
        finding.situation = situation
        finding.scope, finding.time = scope_and_time(snapshot, situation)
    return finding


def scope_and_time(snapshot: Snapshot, situation: Situation) -> tuple[str | None, datetime | None]:
    """The time is None in a policy without windows."""
    return situation.scope or None, as_datetime(situation.time) if window_ends(snapshot) else None


def state_of(snapshot: Snapshot, finding: Placed) -> Snapshot:
    return Survey(snapshot).at(finding.situation) if finding.situation else snapshot


def surveyed(snapshot: Snapshot, predicate: str, time: int | None = None) -> Located:
    """As `Survey.rows`, at no cost to a plain policy."""
    if snapshot.is_extended:
        return Survey(snapshot, time).rows(predicate)
    return {present(time): set(snapshot.rows(predicate))}


def set_users(snapshot: Snapshot, found: Located) -> list[SetUser]:
    places = first_places(found)
    return [found_in(snapshot, places[row], SetUser(row)) for row in sorted(places)]


def holdings(snapshot: Snapshot, keys: Collection[tuple[str, Situation]]) -> Holdings:
    """Of some users, each in a situation, in one question."""
    if not snapshot.is_extended:
        return {key: frozenset(snapshot.names("assigned", key[0])) for key in keys}
    wanted = {(user, *situation) for user, situation in keys}
    found = located(placed(snapshot, present()), "assigned_in_force", (0,), wanted, UNLIMITED)
    return dict.fromkeys(keys, frozenset[str]()) | _by_user(found)


def all_holdings(snapshot: Snapshot, time: int | None = None) -> Holdings:
    """In any other situation a user has no roles, or the same as in one of these."""
    if snapshot.is_extended:
        return _by_user(surveyed(snapshot, "assigned_in_force", time))
    now = present(time)
    return {(user, now): frozenset(roles) for user, roles in snapshot.grouped("assigned").items()}


def _by_user(found: Mapping[Situation, Iterable[Row]]) -> Holdings:
    roles = defaultdict(list)
    for situation, rows in found.items():
        for user, role in rows:
            roles[user, situation].append(role)
    return {key: frozenset(own) for key, own in roles.items()}


def situations_of(
    snapshot: Snapshot, user: str, time: int | None = None, scopes: Iterable[str] = ()
) -> list[Situation]:
    """Those in which the user's assignments come and go, and the same times in `scopes`."""
    now = present(time)
    if not snapshot.is_extended:
        return [now]
    rows = anywhere(snapshot, now.time).rows("assignment", user)
    spans = {row[2:] for row in rows if row[4] > now.time}
    moments, within = Moments([snapshot], now.time), {"", *scopes, *(span[0] for span in spans)}
    moments.learn(within)
    return sorted(moments.of(spans, within, (), None))


def distinct_holdings(snapshot: Snapshot, user: str) -> dict[Situation, Roles]:
    """The present, and each situation that gives the user other roles than they have outside it."""
    situations = situations_of(snapshot, user)
    held = holdings(snapshot, [(user, situation) for situation in situations])
    first: dict[tuple[str, Roles], Situation] = {}
    for situation in situations:
        roles = held[user, situation]
        is_as_outside = situation.scope and roles == held.get((user, situation._replace(scope="")))
        if situation == situations[0] or (roles and not is_as_outside):
            first.setdefault((situation.scope, roles), situation)
    return {situation: roles for (_, roles), situation in first.items()}


def rules_read_scope(snapshot: Snapshot) -> bool:
    """Whether a `forbid` rule can tell a session in one scope from one in another."""
    rules = snapshot.rules
    forbids = (forbid.predicate for forbid in rules.session_forbids)
    return any(rests_on(rules.program, forbid, ["scope_in_force"]) for forbid in forbids)
