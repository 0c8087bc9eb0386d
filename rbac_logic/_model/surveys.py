"""Where a predicate has rows: with no scope or in any, now or at any later time.

Most constraints are about one user at a time, who has few scopes and windows of their own. So only
those are tried, and only for users who would be in trouble if they had all their roles at once.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from functools import cached_property
from itertools import product

from .._datalog.affected import Candidates, triggers
from .._datalog.budget import UNLIMITED, Budget
from .._datalog.lifting import owner_column, rests_on, values_read
from .._datalog.program import Program
from .._datalog.syntax import Positions, Row, atoms
from .._limits import Limits
from .._relations import ABOUT_SESSIONS, WINDOWED
from .._times import ALWAYS, FOREVER
from .matching import possible
from .moments import VARYING, Located, Moments, Region, Span, located
from .situations import (
    anywhere,
    ends_of,
    is_declared,
    placed,
    present,
)
from .snapshot import Situation, Snapshot
from .user_rules import OWN

_ASSIGNED = "assigned_in_force"
_EVERYTHING: Candidates = {(): {()}}
_FEW = 50  # beyond so many keys for each situation, a wider question is cheaper


def _is_limited(span: Span) -> bool:
    return span != ("", ALWAYS, FOREVER)


def depends_on_one_user(snapshot: Snapshot, predicate: str) -> bool:
    """Whether a user's groups and the scope meet in its rows only through that user's own roles."""
    program = snapshot.rules.program
    if not rests_on(program, predicate, ["situation"]):
        return True
    own = (rule for rule in program.rules_for([predicate]) if rule.head.predicate.startswith(OWN))
    read = {atom.predicate for rule in own for atom in atoms(rule.body)}
    is_by_roles = read.isdisjoint(("user", "member_in_force"))
    return is_by_roles and _user_column(program, predicate) is not None


def _user_column(program: Program, predicate: str) -> int | None:
    return owner_column(program, predicate, _ASSIGNED, ["situation"])


class Survey:
    """Of one state, from a time on. Grants count as they do in constraints."""

    def __init__(self, snapshot: Snapshot, time: int | None = None) -> None:
        self.snapshot, self.present = snapshot, present(time)
        self._program, self._states = snapshot.rules.program, [snapshot]
        self.here = self.at(self.present)

    def at(self, situation: Situation) -> Snapshot:
        return possible(placed(self.snapshot, situation), for_constraints=True)

    def rows(self, predicate: str, limits: Limits = UNLIMITED) -> Located:
        """Any situation that is left out has only rows that one of these has."""
        found = {self.present: self._present_rows(predicate, limits)}
        if self._varies(predicate):
            for bound, keys in self._questions(predicate, limits):
                for situation, rows in located(self.here, predicate, bound, keys, limits).items():
                    found.setdefault(situation, set()).update(rows)
        return {situation: rows for situation, rows in found.items() if rows}

    def of_sessions(self, predicate: str, *, later: bool = True) -> Located:
        """For a predicate that starts with a session, which counts only in its own scope."""
        if not self.snapshot.is_extended:
            return {self.present: self._present_rows(predicate, UNLIMITED)}
        return self.of_these_sessions(predicate, self._sessions(predicate), later=later)

    def of_these_sessions(
        self, predicate: str, sessions: Collection[str], *, later: bool = True
    ) -> Located:
        now = self.present.time
        scopes = {row[0]: row[1] for row in self.snapshot.among("session_scope", 0, sessions)}
        # A live session can only lose roles as time goes on.
        times = self._windows_of(filter(is_declared, sessions)) if later else {}
        keys = [
            (session, time, scopes.get(session, ""))
            for session in sessions
            for time in {now, *times.get(session, ())}
        ]
        return located(self.here, predicate, (0,), keys, UNLIMITED)

    def _present_rows(self, predicate: str, limits: Limits) -> set[Row]:
        return set(self.here.database.rows(predicate, limits=limits))

    def _sessions(self, predicate: str) -> Collection[str]:
        return self.snapshot.names("session")

    def _candidates(self, predicate: str) -> Candidates:
        return _EVERYTHING

    def _owners(self, predicate: str, column: int) -> set[str] | None:
        return None

    def _region(self, predicate: str) -> Region | None:
        return None

    def _suspects(self, predicate: str, limits: Limits) -> Collection[Row]:
        return self._overalls[-1].database.rows(predicate, limits=limits)

    @cached_property
    def _overalls(self) -> list[Snapshot]:
        now = self.present.time
        return [possible(anywhere(state, now), for_constraints=True) for state in self._states]

    @cached_property
    def _moments(self) -> Moments:
        return Moments(self._states, self.present.time)

    def _varies(self, predicate: str) -> bool:
        if not (self.snapshot.is_extended and rests_on(self._program, predicate, VARYING)):
            return False
        relations = ("scope", *WINDOWED)
        can_differ = any(state.facts[name] for state in self._states for name in relations)
        return can_differ and not self._overalls[-1].database.is_empty(predicate)

    def _questions(self, predicate: str, limits: Limits) -> list[tuple[Positions, set[Row]]]:
        if not (candidates := self._candidates(predicate)):
            return []
        column = _user_column(self._program, predicate)
        region, times = self._region(predicate), self._session_times(predicate)
        questions = []
        if column is None:
            situations = self._shared_situations(predicate, region, times, limits)
        else:
            situations = {Situation(time, "") for time in times}
            questions.append(self._by_user(predicate, column, region, times, limits))
        situations.discard(self.present)
        if sum(map(len, candidates.values())) > _FEW:
            candidates = _EVERYTHING
        for bound, keys in candidates.items():
            questions.append((bound, {key + each for key in keys for each in situations}))
        return questions

    def _by_user(
        self, predicate: str, column: int, region: Region | None, times: set[int], limits: Limits
    ) -> tuple[Positions, set[Row]]:
        if not (rows := self._own_assignments(predicate, column, region, limits)):
            return (column,), set()
        spans, matters = defaultdict(set), self._relevant(rows, self._roles_read(predicate))
        for row in matters:
            spans[row[0]].add(row[2:])
        scopes = self._existing(row[2] for row in matters)
        self._moments.learn(scopes)
        keys = {
            (user, *situation)
            for user, own in spans.items()
            for situation in self._moments.of(
                own, {"", *(span[0] for span in own if span[0] in scopes)}, times, region
            )
            if situation != self.present
        }
        return (column,), keys

    def _own_assignments(
        self, predicate: str, column: int, region: Region | None, limits: Limits
    ) -> list[Row]:
        """Of the users who can have a row somewhere in the region."""
        users, states = self._owners(predicate, column), self._states
        if users is not None and len(users) <= _FEW and self._is_narrow(region):
            keys = list(product(users, self._moments.learn(region or ())))
            return [row for state in states for row in state.select("assignment", (0, 2), keys)]
        can_gain_by_a_loss = ("assigned", False) in triggers(self._program, predicate)
        if not (can_gain_by_a_loss or rests_on(self._program, predicate, ABOUT_SESSIONS)):
            users = {row[column] for row in self._suspects(predicate, limits)}
        if users is None:
            return [row for state in states for row in state.rows("assignment")]
        return [row for state in states for row in state.among("assignment", 0, users)]

    def _is_narrow(self, region: Region | None) -> bool:
        """Whether it is a few scopes, with none within them."""
        if not region or "" in region or len(region) > _FEW:
            return False
        return not self.snapshot.among("within", 1, region)

    def _shared_situations(
        self, predicate: str, region: Region | None, times: set[int], limits: Limits
    ) -> set[Situation]:
        roles, within = self._roles_read(predicate), None
        if region and "" not in region:
            within = {inner for _, inner in self.snapshot.among("encloses", 0, region)}
            rows = self._windowed(2, self._moments.learn(within))
        else:
            rows = self._windowed(1, roles)
        spans = {row[2:] for row in self._relevant(rows, roles)}
        if not rests_on(self._program, predicate, ["scope_in_force"]):
            special = {"", *self._existing([*(region or ()), *(span[0] for span in spans)])}
            within = special if within is None else special & within
        elif within is None:
            within = self.snapshot.names("scope") | {""}
        self._moments.learn(within)
        found, budget = set(), Budget(limits)
        for situation in self._moments.of(spans, within, times, region):
            found.add(situation)
            budget.spend(0, len(found))
        return found

    def _windowed(self, column: int, values: Collection[str] | None) -> Iterator[Row]:
        for state, name in product(self._states, WINDOWED):
            yield from state.facts[name] if values is None else state.among(name, column, values)

    def _roles_read(self, predicate: str) -> set[str] | None:
        """Those whose assignments can matter to it. None for all."""
        found: set[str] = set()
        for state in self._overalls:
            if rests_on(state.rules.program, predicate, [_ASSIGNED]):
                roles = values_read(state.database, predicate, _ASSIGNED, 1, VARYING)
                if roles is None:
                    return None
                found |= roles
        return found

    def _relevant(self, assignments: Iterable[Row], roles: set[str] | None) -> list[Row]:
        """Those that have a scope or a window, are not over, and are to one of the roles."""
        now = self.present.time
        rows = (row for row in assignments if roles is None or row[1] in roles)
        return [row for row in rows if row[4] > now and _is_limited(row[2:])]

    def _existing(self, scopes: Iterable[str]) -> set[str]:
        return {scope for scope in set(scopes) if (scope,) in self.snapshot.facts["scope"]}

    def _session_times(self, predicate: str) -> set[int]:
        """When a role becomes active or inactive in some session, if the predicate can tell."""
        if not rests_on(self._program, predicate, ["activated_in_force"]):
            return set()
        declared = self._windows_of(self.here.names("declared"))
        lapses = (row[2] for state in self._states for row in state.facts["activated_until"])
        return {time for time in lapses if time > self.present.time}.union(*declared.values())

    def _windows_of(self, sessions: Iterable[str]) -> dict[str, set[int]]:
        found, names = defaultdict[str, set[int]](set), set(sessions)
        for state in self._states:
            for session, _, *window in state.among("session_window", 0, names):
                found[session].update(t for t in ends_of([window]) if t > self.present.time)
        return found
