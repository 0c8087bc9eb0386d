"""Whether a draft may be committed."""

from collections.abc import Collection
from typing import NamedTuple

from .._datalog.relation import Delta
from .._diagnostics import Diagnostic
from .._model.change_surveys import ChangeSurvey
from .._model.constraints import worsening
from .._model.snapshot import Snapshot
from .._model.structure import faults
from .._model.violations import refusal
from .._relations import ABOUT_SESSIONS
from ..errors import ComponentError, ExpectationError, NotFoundError, PolicyError
from . import blame, edits
from .draft import Draft
from .leaving import follow_authorization
from .renaming import baseline, matches_made, renamed_in
from .screening import is_surely_harmless
from .side_effects import side_effects
from .sync_record import Event, warnings_of


class Verdict(NamedTuple):
    delta: Delta  # what to commit
    warnings: list[Diagnostic]
    sync_events: list[Event]


def settle(draft: Draft, before: Snapshot | None = None) -> ChangeSurvey:
    """Refuses a broken structure, and takes out of sessions the roles that users have lost."""
    try:
        after = draft.snapshot()
    except PolicyError as error:
        raise blame.for_rules(draft, error) from None
    before, delta = before or baseline(draft), draft.delta()
    survey = ChangeSurvey(before, after)
    for fault in faults(after, delta, survey.change_here):
        raise blame.for_fault(draft, fault)
    # A change to sessions alone takes no authorization away, though a new role may have an end.
    if delta.relations.issubset(ABOUT_SESSIONS) and not after.is_extended:
        return survey
    has_edited = follow_authorization(draft, survey)
    return ChangeSurvey(before, draft.snapshot(), survey.present.time) if has_edited else survey


def judge(draft: Draft, expired: Collection[str] = ()) -> Verdict:
    """Only a violation that is new or has grown is a reason to refuse.

    The `expired` sessions go with any change, which is not to blame for what follows from that.
    """
    for session in expired:
        if draft.facts.holds("session_expiry", session):
            edits.delete(draft, "session", session)
    if is_surely_harmless(draft, delta := draft.delta()):
        return _verdict(draft, delta, [])
    renamed = baseline(draft)
    survey = settle(draft, renamed.without_sessions(expired))
    after, found = survey.snapshot, worsening(survey)
    found.new.update(matches_made(draft, renamed, after))
    if breaches := found.breaches:
        verb = "add" if not found.grown else "add or worsen" if found.new else "worsen"
        error = refusal(after, breaches, f"refused, because it would {verb} {{}}:")
        raise blame.for_breaches(draft, after, breaches, error)
    check_expectations(draft, after)
    delta = draft.delta()
    return _verdict(draft, delta, side_effects(draft.base, after, delta.removed))


def _verdict(draft: Draft, delta: Delta, warnings: list[Diagnostic]) -> Verdict:
    return Verdict(delta, warnings + warnings_of(draft.sync_events), draft.sync_events)


def check_expectations(draft: Draft, after: Snapshot) -> None:
    for expectation, earlier_renamings in draft.expectations:
        from .._model.expectations import run

        for kind, old, new, _ in draft.renamings[earlier_renamings:]:
            expectation = renamed_in(expectation, kind, {old: new})
        try:
            if expectation.roles:
                after.require_sessions()
            for role in expectation.roles or ():
                after.existing("role", role)
        except (ComponentError, NotFoundError) as error:
            raise blame.located(draft, error, expectation.span) from None
        outcome = run(after, expectation)
        if not outcome.passed:
            problem = Diagnostic("expectation", "this would not hold", expectation.span)
            raise ExpectationError(f"{problem}\n{outcome.reason}", expectation=outcome.expectation)
