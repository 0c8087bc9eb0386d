"""Roles that leave sessions: at once because of a change, or later because a window will close."""

from .._datalog.syntax import Row
from .._model.lapses import has_lapsed, lapses
from .._model.situations import change_between
from .._model.surveys import ChangeSurvey
from .._relations import WINDOWED
from .draft import Draft


def drop_lapsed_roles(draft: Draft, session: str, now: int) -> None:
    """They have left already. Only their rows are still there."""
    over = [row for row in draft.facts.rows("activated_until", session) if row[2] <= now]
    draft.discard_rows("activated_until", over)
    for _, role, _ in over:
        draft.discard("activated", session, role)


def follow_authorization(draft: Draft, survey: ChangeSurvey) -> bool:
    """Whether it had to edit the draft."""
    if not survey.snapshot.facts["session"]:
        return False
    edits, now = draft.size, survey.present.time
    lost = _newly_unauthorized(survey)
    sessions = _with_other_windows(survey)
    ends = set(lapses(survey.snapshot, sessions, now))
    # Only now, since the surveyed state follows the edits.
    for session in sessions:
        drop_lapsed_roles(draft, session, now)
    draft.discard_rows("activated", lost)
    ends = {row for row in ends if draft.facts.holds("activated", *row[:2])}
    stored = set(draft.facts.among("activated_until", 0, sessions))
    draft.discard_rows("activated_until", stored - ends)
    for row in ends - stored:
        draft.add("activated_until", *row)
    return draft.size != edits


def _newly_unauthorized(survey: ChangeSurvey) -> list[Row]:
    before, after, now = survey.earlier.snapshot, survey.snapshot, survey.present.time
    lost: list[Row] = []
    for situation, rows in survey.of_sessions("unauthorized_activation", later=False).items():
        if rows:
            earlier = survey.earlier_at(situation)
            lost += rows.difference(earlier.select("unauthorized_activation", (0, 1), rows))
    # A session that was declared anew, for another user or scope, has lost nothing.
    return [
        (session, role)
        for session, role in lost
        if before.holds("activated", session, role)
        and not has_lapsed(before, session, role, now)
        and before.owner(session) == after.owner(session)
        and before.scope_of(session) == after.scope_of(session)
    ]


def _with_other_windows(survey: ChangeSurvey) -> set[str]:
    before, after = survey.earlier.snapshot, survey.snapshot
    timed = (*WINDOWED, "activated_until")
    if not any(after.facts[name] for name in timed):
        return set()
    change, found = change_between(before, after), set[str]()
    for predicate in ("session_window", "activated_until"):
        for gained in (True, False):
            sessions = change.values(predicate, 0, gained=gained)
            found |= after.names("session") if sessions is None else sessions
    return found
