"""How a denial, a condition, a scope or a window stands in the way of a request."""

from .._datalog.proofs import Fact
from .._findings import Step
from .._names import did_you_mean, show, show_all
from .._times import show_time
from .cases import Case, Clause, Outcomes, Request
from .snapshot import Snapshot
from .tracing import Tracer

_MOST_SHOWN = 3


class Hindrances:
    def __init__(self, state: Snapshot, request: Request, case: Case, outcomes: Outcomes) -> None:
        self._state, self._request, self._case, self._outcomes = state, request, case, outcomes
        self._tracer = Tracer(state)

    def denial(self) -> list[Step]:
        proof = self._tracer.prover.proof("barred", *self._request[:3])
        if not proof:
            return []
        used = set(proof.stored_facts())
        clauses = [c for c in self._case.clauses if c.row[3] and Fact(c.relation, c.row) in used]
        steps = [*self._tracer.steps(proof), *map(self._condition, clauses[:1])]
        return [*steps, Step("a denial overrides every grant")]

    def near_misses(self) -> list[Step]:
        """Returns what would allow it, but for a condition, a colon, the scope or the time."""
        return [*self._unmet_conditions(), *self._missed_ids(), *self._assignments_elsewhere()]

    def other_grantees(self) -> list[Step]:
        roles = {clause.role for clause in self._case.clauses if not clause.denies}
        text = f"it is granted to {show_all(roles)}, on a condition that is not true"
        return [Step(text)] if roles else []

    def unknown_scope(self) -> list[Step]:
        scope, state = self._request.scope, self._state
        if scope is None or state.holds("scope", scope):
            return []
        text = f"there is no scope {show(scope)}, so only assignments without one count"
        hint = did_you_mean(scope, state.names("scope"))
        return [Step(f"{text}; {hint}" if hint else text, fact=("scope", scope), holds=False)]

    def _condition(self, clause: Clause) -> Step:
        outcome = self._case.outcome_of(clause, self._outcomes)
        if outcome is not None:
            return Step(f"the condition is {str(outcome).lower()}")
        assert clause.condition
        doubts = clause.condition.doubts(self._request.inputs(clause.operation, clause.obj))
        effect = "the denial applies" if clause.denies else "the grant does not apply"
        return Step(f"the condition is unknown, so {effect}: {'; '.join(doubts)}")

    def _unmet_conditions(self) -> list[Step]:
        usable = self._state.names("can_use", self._request.user)
        unmet = [
            clause
            for clause in sorted(self._case.clauses)
            if not clause.denies
            and clause.role in usable
            and not self._case.outcome_of(clause, self._outcomes)
        ]
        stated = self._tracer.phrases.stored
        return [
            step
            for clause in unmet[:_MOST_SHOWN]
            for step in (stated(Fact(clause.relation, clause.row)), self._condition(clause))
        ]

    def _missed_ids(self) -> list[Step]:
        fitting = {clause.row for clause in self._case.clauses}
        if not (missed := [each for each in self._case.missing_the_id if each.row not in fitting]):
            return []
        usable = self._state.names("can_use", self._request.user)
        steps = []
        for clause in sorted(each for each in missed if each.role in usable)[:_MOST_SHOWN]:
            steps += [
                self._tracer.phrases.stored(Fact(clause.relation, clause.row)),
                Step(f"that pattern has no colon, so it is not tried on {show(clause.name)}"),
            ]
        return steps

    def _assignments_elsewhere(self) -> list[Step]:
        state, request = self._state, self._request
        assert state.situation and request.obj
        wanted = ((request.operation, name) for name in request.names_of(request.obj))
        giving = {row[0] for row in state.select("assignment_permissions", (1, 2), wanted)}
        giving -= state.names("assigned", request.user)
        rows = [row for row in state.rows("assignment", request.user) if row[1] in giving]
        steps, here = [], state.names("situation", "inside")
        for row in sorted(rows, key=lambda row: (row[2] not in here, row))[:_MOST_SHOWN]:
            _, _, scope, since, until = row
            if scope not in here:
                why = f"only in {show(scope)} and the scopes within it"
            elif state.situation.time < since:
                why = f"only from {show_time(since)}"
            else:
                why = f"it ended at {show_time(until)}"
            steps += [
                *self._tracer.trace("assignment", *row),
                Step(f"that would give it, but {why}"),
            ]
        return steps
