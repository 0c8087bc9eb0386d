"""What is violated in some situation: in one state, or more in one state than in another."""

from collections.abc import Iterable

from .._progress import stage
from .breaches import (
    SETS_ON_USERS,
    Breach,
    Worsening,
    forbid_breaches,
    session_breaches,
    set_breaches,
    worse_forbid,
    worse_sessions,
    worse_sets,
)
from .change_surveys import ChangeSurvey
from .snapshot import Situation, Snapshot
from .surveys import Survey
from .user_rules import Forbid


def all_breaches(snapshot: Snapshot) -> set[Breach]:
    return earliest(breaches_everywhere(snapshot))


def breaches_everywhere(snapshot: Snapshot, time: int | None = None) -> set[Breach]:
    """Whatever is violated in a situation that is left out is so in one that encloses it."""
    with stage("checking constraints"):
        survey, found = Survey(snapshot, time), set[Breach]()
        for situation, rows in survey.of_sessions("illegal_session").items():
            illegal = session_breaches(survey.at(situation), [session for (session,) in rows])
            found |= _in(snapshot, situation, illegal)
        for kind in SETS_ON_USERS:
            found |= violated_sets(survey, kind)
        for forbid in snapshot.rules.forbids:
            found |= forbid_matches(survey, forbid)
        return found


def violated_sets(survey: Survey, kind: str) -> set[Breach]:
    found = survey.rows(f"{kind}_violation").items()
    return _union(_in(survey.snapshot, where, set_breaches(kind, rows)) for where, rows in found)


def forbid_matches(survey: Survey, forbid: Forbid) -> set[Breach]:
    found = survey.rows(forbid.predicate, survey.snapshot.limits).items()
    return _union(_in(survey.snapshot, at, forbid_breaches(forbid, rows)) for at, rows in found)


def worsening(survey: ChangeSurvey) -> Worsening:
    """Asks only about the rows and the situations that the difference can affect."""
    parts: list[tuple[Situation, Worsening]] = []
    for kind in SETS_ON_USERS:
        for where, rows in survey.rows(f"{kind}_violation").items():
            parts.append((where, worse_sets(*_both(survey, where), kind, rows)))
    for where, rows in survey.of_sessions("illegal_session").items():
        if rows:
            parts.append((where, worse_sessions(*_both(survey, where), rows)))
    return _merged(survey, [*parts, *_by_forbids(survey, survey.snapshot.rules.forbids)])


def forbid_worsening(
    before: Snapshot, after: Snapshot, forbids: Iterable[Forbid], time: int | None = None
) -> Worsening:
    survey = ChangeSurvey(before, after, time)
    return _merged(survey, _by_forbids(survey, forbids))


def _by_forbids(
    survey: ChangeSurvey, forbids: Iterable[Forbid]
) -> list[tuple[Situation, Worsening]]:
    return [
        (where, worse_forbid(*_both(survey, where), forbid, rows))
        for forbid in forbids
        for where, rows in survey.rows(forbid.predicate, survey.snapshot.limits).items()
    ]


def _both(survey: ChangeSurvey, situation: Situation) -> tuple[Snapshot, Snapshot]:
    return survey.earlier_at(situation), survey.at(situation)


def _merged(survey: Survey, parts: list[tuple[Situation, Worsening]]) -> Worsening:
    state = survey.snapshot
    new = earliest(_union(_in(state, where, part.new) for where, part in parts))
    return Worsening(new, earliest(_union(_in(state, where, part.grown) for where, part in parts)))


def _in(snapshot: Snapshot, situation: Situation, breaches: set[Breach]) -> set[Breach]:
    if not snapshot.is_extended:
        return breaches
    return {breach._replace(situation=situation) for breach in breaches}


def _union(sets: Iterable[set[Breach]]) -> set[Breach]:
    return set[Breach]().union(*sets)


def earliest(breaches: Iterable[Breach]) -> set[Breach]:
    """For each kind, name and subject, those of one situation."""
    listed = list(breaches)
    first: dict[tuple[object, ...], Situation] = {}
    for breach in listed:
        if breach.situation:
            first[breach[:3]] = min(breach.situation, first.get(breach[:3], breach.situation))
    return {breach for breach in listed if breach.situation == first.get(breach[:3])}
