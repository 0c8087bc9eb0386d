"""The removals that end a policy's violations.

A search knows only the violations that it is given. Each result is applied to a draft, and what the
rules then find goes into the next search, until they find nothing new.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, NamedTuple

from .._changes.change_files import apply_statements, read_changes
from .._changes.draft import Draft
from .._changes.judging import settle
from .._datalog.obstacles import Obstacle, Why
from .._model.breaches import SETS_ON_USERS, Breach
from .._model.change_surveys import ChangeSurvey
from .._model.constraints import worsening
from .._model.session_ids import is_live_id
from .._model.situations import present
from .._model.snapshot import Snapshot
from .._model.surveys import Survey
from .audit import Audit, Key, every
from .losses import Loss
from .removals import ASSIGNMENTS, SESSIONS, Means, Outcome, Removal, Search, Target, Targets

if TYPE_CHECKING:
    from .._tables.waivers import Waiver


class Reason(NamedTuple):
    """Why a violation remains."""

    why: Why
    forbids: tuple[str, ...]  # for Why.REFUSED, the names of the rules that stand in the way
    is_about_sessions: bool  # if so, only the deletion of sessions was tried
    is_of_live_session: bool


class Plan(NamedTuple):
    before: Audit
    removals: list[Removal]
    losses: list[Loss]
    is_best: bool
    state: Snapshot  # with the removals made
    after: Audit
    reasons: dict[Key, Reason]  # for each violation that is open afterwards


def plan(snapshot: Snapshot, waivers: Sequence["Waiver"]) -> Plan:
    """A session loses the roles that its user does, so sessions are looked at afterwards."""
    planner = _Planner(snapshot, waivers)
    before = planner.audit
    first, second = planner.remove(ASSIGNMENTS), planner.remove(SESSIONS)
    removals = sorted(first.removals + second.removals)
    is_best = first.is_best and second.is_best
    reasons = planner.reasons(first.left | second.left)
    return Plan(before, removals, first.losses, is_best, planner.state, planner.audit, reasons)


class _Planner:
    def __init__(self, snapshot: Snapshot, waivers: Sequence["Waiver"]) -> None:
        self._present, self._waivers = present(), waivers
        self._forbids = {forbid.statement.text: forbid for forbid in snapshot.rules.forbids}
        self._seconds = snapshot.limits.seconds
        self.state, self.audit = snapshot, Audit(snapshot, waivers, self._present.time)

    def remove(self, means: Means) -> Outcome:
        def own(breaches: Iterable[Breach]) -> list[Breach]:
            return [b for b in breaches if self._is_about_sessions(b) == (means is SESSIONS)]

        start, now = self.state, self._present.time
        if not (standing := own(every(self.audit.open))):
            return Outcome([], [], True, {})
        search = Search(Survey(start.extended(), now).here, means, self._seconds)
        self._learn(search.unwanted, standing, self._target)
        while True:
            outcome = search.best()
            self.state = _without(start, outcome.removals)
            self.audit = Audit(self.state, self._waivers, now)
            news = [self._learn(search.unwanted, own(every(self.audit.open)), self._target)]
            if self._forbids:  # only these can be broken by a removal
                new, grown = map(own, worsening(ChangeSurvey(start, self.state, now)))
                news += [self._learn(search.refused, new, self._target)]
                news += [self._learn(search.refused, self._moved(start, grown), self._exact)]
            if not any(news):
                self._seconds = search.seconds_left
                return outcome

    def reasons(self, left: Mapping[Target, Obstacle]) -> dict[Key, Reason]:
        """Return the most final reason for each open violation, which may have many matches."""
        names = {forbid.predicate: forbid.name for forbid in self._forbids.values()}

        def reason(breach: Breach) -> Reason:
            why, refused = left.get(self._target(breach), Obstacle(Why.GAVE_UP))
            forbids = sorted({names[predicate] for predicate in refused})
            values = self._target(breach).pattern
            is_live = any(isinstance(value, str) and is_live_id(value) for value in values)
            return Reason(why, tuple(forbids), self._is_about_sessions(breach), is_live)

        return {key: min(map(reason, breaches)) for key, breaches in self.audit.open.items()}

    def _learn(
        self, known: Targets, breaches: Iterable[Breach], target_of: Callable[[Breach], Target]
    ) -> bool:
        """Whether any was new."""
        size = sum(map(len, known.values()))
        for breach in breaches:
            known[target_of(breach)].add(breach.situation or self._present)
        return size < sum(map(len, known.values()))

    def _is_about_sessions(self, breach: Breach) -> bool:
        if breach.kind == "forbid":
            return self._forbids[breach.witness[0]].is_about_sessions
        return breach.kind not in SETS_ON_USERS

    def _target(self, breach: Breach) -> Target:
        kind, name, subject, witness, _ = breach
        if kind in SETS_ON_USERS:
            return Target(f"{kind}_violation", (name, subject), subject)
        if kind != "forbid":
            return Target("illegal_session", (subject if kind == "dsd" else name,))
        forbid, row = self._forbids[witness[0]], witness[1]
        names = (value if i in forbid.names else None for i, value in enumerate(row))
        return Target(forbid.predicate, tuple(names))

    def _exact(self, breach: Breach) -> Target:
        return Target(self._forbids[breach.witness[0]].predicate, breach.witness[1])

    def _moved(self, start: Snapshot, grown: Iterable[Breach]) -> Iterator[Breach]:
        """To refuse a match that is there already would leave nothing to choose."""
        survey = Survey(start.extended(), self._present.time)
        for breach in grown:
            if breach.kind == "forbid":
                predicate, row, _ = self._exact(breach)
                if not survey.at(breach.situation or self._present).holds(predicate, *row):
                    yield breach


def _without(snapshot: Snapshot, removals: list[Removal]) -> Snapshot:
    draft = Draft(snapshot)
    apply_statements(draft, read_changes("".join(f"{each.statement}\n" for each in removals)))
    return settle(draft).snapshot
