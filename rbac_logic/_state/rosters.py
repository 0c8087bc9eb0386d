"""Each user's roles, by the scope of their assignment, until one of their windows opens or ends."""

from typing import NamedTuple, cast

from .._datalog.relation import Relation
from .._model.holdings import Holdings, groups_of, holdings
from .._model.snapshot import Snapshot
from .._times import ALWAYS, FOREVER, now_in_milliseconds
from .role_codes import PackedRoles, RoleCodes, fresh_copy

_MOST_CELLS = 3_000_000  # beyond that it starts again
_MOST_ASSIGNMENTS_TO_COPY = 32  # the members of a group that has more share its table

_Table = dict[str, PackedRoles]  # by the scope of the assignment
_Span = tuple[int, int]


class _Roster(NamedTuple):
    tables: tuple[_Table, ...]
    span: _Span | None  # None for all time

    def holds_at(self, time: int) -> bool:
        return self.span is None or self.span[0] <= time < self.span[1]


class Learned(NamedTuple):
    user: str
    own: Holdings
    shared: dict[str, Holdings | _Roster]  # by group


class Rosters:
    """It has one entry for each user and one for each scope, never one for a pair."""

    def __init__(self, codes: RoleCodes) -> None:
        self._codes = codes
        self.clear()

    def clear(self) -> None:
        self._of_users: dict[str, _Roster] = {}
        self._of_groups: dict[str, _Roster] = {}
        self._around: dict[str | None, tuple[str, ...]] = {}
        self._cells = 0

    def forget(self, user: str) -> None:
        if roster := self._of_users.pop(user, None):
            self._cells -= len(roster.tables[0])  # the others are shared

    def has_scope(self, scope: str | None) -> bool:
        return scope in self._around

    def keep_scope(self, scope: str | None, around: set[str]) -> None:
        self._make_room()
        self._around[scope] = tuple(around)
        self._cells += len(around)

    def roles(self, user: str, scope: str | None, time: int | None = None) -> PackedRoles:
        """KeyError if they are not known for that time, by default now. It needs no lock."""
        tables, span = self._of_users[user]
        if span and not span[0] <= (now_in_milliseconds() if time is None else time) < span[1]:
            raise KeyError(user)
        roles = ""
        for outer in self._around[scope]:
            for table in tables:
                if outer in table:
                    roles += table[outer]
        return roles

    def derive(self, snapshot: Snapshot, user: str, time: int) -> Learned:
        assignments = cast(Relation, snapshot.facts["group_assigned"]).buckets(0)
        groups = groups_of(snapshot, user)
        shared: dict[str, Holdings | _Roster] = {}
        for group in groups:
            if (known := self._of_groups.get(group)) and known.holds_at(time):
                shared[group] = known
            elif len(assignments.get(group, ())) > _MOST_ASSIGNMENTS_TO_COPY:
                shared[group] = holdings(snapshot, [], [group], time)
        own = holdings(snapshot, [user], groups.difference(shared), time)
        return Learned(user, own, shared)

    def keep(self, learned: Learned) -> None:
        self.forget(learned.user)
        self._make_room()
        parts = [self._packed(learned.own)]
        for group, part in learned.shared.items():
            self._of_groups[group] = part if isinstance(part, _Roster) else self._packed(part)
            parts.append(self._of_groups[group])
        spans = [part.span for part in parts if part.span]
        self._of_users[fresh_copy(learned.user)] = _Roster(
            tuple(table for part in parts for table in part.tables),
            (max(since for since, _ in spans), min(until for _, until in spans)) if spans else None,
        )

    def _make_room(self) -> None:
        if self._cells > _MOST_CELLS:
            self.clear()

    def _packed(self, held: Holdings) -> _Roster:
        self._cells += len(held.by_scope)
        table = {scope: self._codes.pack(roles) for scope, roles in held.by_scope.items()}
        span = held.since, held.until
        return _Roster((table,), None if span == (ALWAYS, FOREVER) else span)
