"""Where a change can have given a predicate a row."""

from collections.abc import Collection
from functools import cached_property

from .._datalog.affected import Candidates, Change
from .._datalog.lifting import rests_on
from .._datalog.syntax import Positions, Row
from .._limits import Limits
from .._relations import WINDOWED
from .._times import ALWAYS, FOREVER
from .moments import Region, region_of
from .situations import (
    change_between,
    moved_scopes,
)
from .snapshot import Situation, Snapshot
from .surveys import Survey


class ChangeSurvey(Survey):
    """Of a later state. It looks only where that can have a row that the earlier one lacks."""

    def __init__(self, before: Snapshot, after: Snapshot, time: int | None = None) -> None:
        if before.is_extended != after.is_extended:
            before, after = before.extended(), after.extended()
        super().__init__(after, time)
        self.earlier, self._states = Survey(before, self.present.time), [before, after]
        self.change_here = change_between(self.earlier.here, self.here)

    def earlier_at(self, situation: Situation) -> Snapshot:
        """A new scope was, in effect, the nearest that it is within."""
        before, scope = self.earlier.snapshot, situation.scope
        while scope and not before.holds("scope", scope):
            scope = min(self.snapshot.names("within", scope), default="")
        if situation == self.present:
            return self.earlier.here
        return self.earlier.at(situation._replace(scope=scope))

    @cached_property
    def _change(self) -> Change:
        """It asks no engine what is in force, so what it finds is true of every situation."""
        return change_between(*self._overalls, use_engines=False)

    @cached_property
    def _moved(self) -> set[str]:
        return moved_scopes(*self._states)

    def _present_rows(self, predicate: str, limits: Limits) -> set[Row]:
        return self.change_here.suspects(predicate, limits)

    def _candidates(self, predicate: str) -> Candidates:
        return self._change.candidates(predicate)

    def _owners(self, predicate: str, column: int) -> set[str] | None:
        return self._change.values(predicate, column)

    def _suspects(self, predicate: str, limits: Limits) -> Collection[Row]:
        return change_between(*self._overalls).suspects(predicate, limits)

    def _sessions(self, predicate: str) -> Collection[str]:
        if not self.snapshot.facts["session"]:
            return ()
        for name in ("session", "session_scope"):  # without engines, only an index is followed
            self.snapshot.among(name, 1, [""])
        found = None if self._moved else self._change.values(predicate, 0)
        if found is None:
            return super()._sessions(predicate)
        return found | (self._change.values("session_scope", 0) or set())

    def _changed_rows(self, relation: str) -> list[Row]:
        sides = (self._change.candidates(relation, gained=gained) for gained in (True, False))
        return [row for side in sides for rows in side.values() for row in rows]

    def _region(self, predicate: str) -> Region | None:
        earlier, facts = self.earlier.snapshot.rules.program, self._change.after.facts
        if earlier.definitions.get(predicate) is not self._program.definitions[predicate]:
            return None
        others = self._program.uses(predicate).intersection(facts).difference(WINDOWED)
        if any(map(self._changed_rows, others)):
            return None
        return region_of(row[2:] for name in WINDOWED for row in self._changed_rows(name))

    def _questions(self, predicate: str, limits: Limits) -> list[tuple[Positions, set[Row]]]:
        """A scope that has moved may differ in any row, and so may a new one that a rule sees."""
        scopes = set(self._moved)
        if rests_on(self._program, predicate, ["scope_in_force"]):
            scopes |= self._change.values("scope", 0) or set()
        questions = super()._questions(predicate, limits)
        if scopes:
            region = region_of((scope, ALWAYS, FOREVER) for scope in scopes)
            times = self._session_times(predicate)
            questions.append(((), set(self._shared_situations(predicate, region, times, limits))))
        return questions
