"""Which line of a change file is behind an error that shows only in its outcome."""

from collections.abc import Collection, Iterable
from functools import partial
from typing import TypeVar

from .._datalog.proofs import Absence, Fact, Proof, Prover, Tally
from .._datalog.syntax import Row
from .._diagnostics import Diagnostic, Span
from .._model.breaches import Breach
from .._model.session_ids import without_ids
from .._model.snapshot import Snapshot
from .._model.structure import Fault
from .._model.tracing import usual_cost
from .._model.user_rules import OWN
from .._model.violations import grounds
from ..errors import PolicyError, RBACError
from .draft import Draft

E = TypeVar("E", bound=RBACError)


def reworded(draft: Draft, error: E, text: str) -> E:
    """`text` quotes the change file, which may name a live session."""
    error.args = (without_ids(text, partial(draft.base.holds, "session")),)
    return error


def located(draft: Draft, error: E, span: Span | None) -> E:
    if span is None:
        return error
    heading, *details = str(error).split("\n")
    problem = Diagnostic("change", heading.removesuffix(":"), span)
    return reworded(draft, error, "\n".join([str(problem), *details]))


def for_fault(draft: Draft, fault: Fault) -> RBACError:
    facts = [(fault.relation, fault.row), *fault.accomplices]
    relations = [fault.relation, "hierarchy"] if fault.code == "limited-hierarchy" else []
    return located(draft, fault.error, _culprit(draft, facts, relations))


def for_rules(draft: Draft, error: PolicyError) -> PolicyError:
    """A rule that was sound can be broken by one that the file adds or deletes."""
    files = {span.source for span in draft.stated.values()}
    if all(found.span and found.span.source in files for found in error.diagnostics):
        return error
    span = _culprit(draft, [], ["policy_rule"])
    if span is None:
        return error
    problem = Diagnostic("change", "this leaves the policy's rules unsound", span)
    error.diagnostics = (problem, *error.diagnostics)
    return reworded(draft, error, f"{problem}\n\n{error}")


def for_breaches(draft: Draft, after: Snapshot, breaches: Iterable[Breach], error: E) -> E:
    if not (draft.stated or draft.renamings):
        return error
    after, fact = grounds(after, breaches)
    rule = ("policy_rule", (fact.predicate.removeprefix(OWN),))
    relations = {*after.rules.program.uses(fact.predicate), "policy_rule"}
    facts = [rule, *_rests_on(after, fact)]
    span = _culprit(draft, facts, relations)
    if span is None and draft.renamings:  # a rule had the new name already
        span = draft.renamings[-1].span
    return located(draft, error, span)


def _rests_on(snapshot: Snapshot, goal: Fact) -> set[tuple[str, Row]]:
    """The facts in its proof, with those that are counted and those that are absent."""
    prover = Prover(snapshot.database, usual_cost)
    found: set[tuple[str, Row]] = set()
    goals = [goal]
    while goals:
        parts = [part for proof in prover.prove(goals).values() for part in proof.walk()]
        cases = [case for part in parts if isinstance(part, Tally) for case in part.cases.values()]
        conditions = [condition for case in cases for condition in case]
        found.update(part.fact for part in parts if isinstance(part, Proof))
        found.update(each for each in (*parts, *conditions) if isinstance(each, Absence))
        goals = [each for each in conditions if isinstance(each, Fact) and each not in found]
    return found


def _culprit(
    draft: Draft, facts: Collection[tuple[str, Row]], relations: Collection[str]
) -> Span | None:
    """The last statement that touched one of the facts.

    A removal is in no proof. So failing that, it is the one that touched one of the relations
    in a row that has most in common with the facts.
    """
    latest_first = list(reversed(draft.stated))
    wanted, names = set(facts), {value for _, row in facts for value in row}
    if culprit := next((fact for fact in latest_first if fact in wanted), None):
        return draft.stated[culprit]
    others = [(relation, row) for relation, row in latest_first if relation in relations]

    def suspicion(fact: tuple[str, Row]) -> tuple[bool, int]:
        relation, row = fact
        return row not in draft.facts.facts[relation], len(names.intersection(row))

    return draft.stated[max(others, key=suspicion)] if others else None
