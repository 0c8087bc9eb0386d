"""Whether a draft may be committed.

The rules say what a violation is. This module only narrows whom to ask them about, so that a
small change to a large policy is cheap.
"""

from collections.abc import Collection

from .._datalog.relation import Delta
from .._datalog.syntax import Row
from .._diagnostics import Diagnostic
from .._language.words import one_line, statement_words
from .._model.schema import MEMBERS
from .._model.snapshot import Snapshot
from .._model.structure import faults
from .._model.violations import Breach, forbid_breaches, refusal, session_breaches, set_breaches
from ..errors import ExpectationError
from .draft import Draft


def settle(draft: Draft) -> Snapshot:
    """Refuses a broken structure, and takes out of sessions the roles that users have lost."""
    after, delta = draft.snapshot(), draft.delta()
    for fault in faults(after, delta):
        raise fault.error
    lapsed = _lapsed_activations(draft.base, after, delta)
    draft.discard_rows("activated", lapsed)
    return draft.snapshot() if lapsed else after


def judge(draft: Draft) -> Delta:
    """What to commit. Only a violation that was not there before is a reason to refuse."""
    after = settle(draft)
    delta = draft.delta()
    if new := _new_breaches(draft.base, after, delta):
        raise refusal(after, new, "refused, because it would add {}:")
    check_expectations(draft, after)
    return delta


def check_expectations(draft: Draft, after: Snapshot) -> None:
    for expectation in draft.expectations:
        from .._model.expectations import run

        for role in expectation.roles or ():
            after.existing("role", role)
        outcome = run(after, expectation)
        if not outcome.passed:
            problem = Diagnostic("expectation", "this would not hold", expectation.span)
            text = one_line(statement_words(expectation))
            raise ExpectationError(f"{problem}\n{outcome.reason}", expectation=text)


def _firsts(rows: Collection[Row]) -> set[str]:
    return {row[0] for row in rows}


def _lapsed_activations(before: Snapshot, after: Snapshot, delta: Delta) -> list[Row]:
    if not after.facts["activated"]:
        return []
    if "inherits" in delta.removed or "inheritance" in delta.removed:
        found = after.rows("unauthorized_activation")
    else:
        sessions = after.among("session", 1, _firsts(delta.removed.get("assigned", ())))
        found = after.among("unauthorized_activation", 0, _firsts(sessions))
    older = [row for row in found if before.holds("activated", *row)]
    # A session that was declared anew, for another user, has lost nothing.
    redeclared = _firsts(delta.added.get("session", ()))
    never = set(before.select("unauthorized_activation", (0, 1), older))
    return [row for row in older if row not in never and row[0] not in redeclared]


def _new_breaches(before: Snapshot, after: Snapshot, delta: Delta) -> set[Breach]:
    new = set()
    everything = not delta.relations.isdisjoint(("inheritance", "sessions"))
    sessions = _firsts([*delta.added.get("activated", ()), *delta.added.get("session", ())])
    users = _firsts(delta.added.get("assigned", ()))
    for kind in MEMBERS:
        predicate = f"{kind}_violation"
        if after.database.is_empty(predicate):
            continue
        if everything:
            rows = set(after.rows(predicate))
        else:
            rows = {
                *after.among(predicate, 0, _touched_sets(after, delta, kind)),
                *after.among(predicate, 1, sessions if kind == "dsd" else users),
            }
        new |= set_breaches(kind, rows.difference(before.select(predicate, (0, 1), rows)))
    if found := session_breaches(after, None if everything else sessions):
        new |= found - session_breaches(before, {breach.name for breach in found})
    return new | new_forbid_breaches(before, after, delta)


def _touched_sets(after: Snapshot, delta: Delta, kind: str) -> set[str]:
    """The sets that were changed, or whose members more people may now reach."""
    members = MEMBERS[kind]
    touched = _firsts([*delta.added.get(kind, ()), *delta.added.get(members, ())])
    juniors = {junior for _, junior in delta.added.get("inherits", ())}
    below = {junior for _, junior in after.among("dominates", 0, juniors)}
    if kind != "conflict":
        return touched | _firsts(after.among(members, 1, below))
    grants = [*delta.added.get("granted", ()), *after.among("granted", 0, below)]
    return touched | _firsts(after.select(members, (1, 2), (grant[1:] for grant in grants)))


def new_forbid_breaches(before: Snapshot, after: Snapshot, delta: Delta) -> set[Breach]:
    new = set()
    earlier = {forbid.statement.text: forbid for forbid in before.rules.forbids}
    for forbid in after.rules.forbids:
        reads = after.rules.program.uses(forbid.predicate) | {"policy_rule"}
        if not reads.isdisjoint(delta.relations) and (found := forbid_breaches(after, forbid)):
            old = earlier.get(forbid.statement.text)
            new |= found - forbid_breaches(before, old) if old else found
    return new
