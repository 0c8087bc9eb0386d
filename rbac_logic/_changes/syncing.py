"""The edit that makes a state match another policy."""

from collections.abc import Collection, Mapping

from .._datalog.syntax import Row
from .._model.constraints import forbid_worsening
from .._model.session_ids import is_live_id
from .._model.snapshot import Snapshot
from .._model.surveys import Survey
from .._relations import ABOUT_SESSIONS, STORED, references_to
from . import edits
from .draft import Draft
from .judging import settle

_ABOUT_USERS = {"user", *(name for name, _ in references_to("user")), *ABOUT_SESSIONS}


def sync(draft: Draft, wanted: Mapping[str, Collection[Row]], keep_users: bool) -> None:
    """Live sessions are never taken from `wanted`. Those here stay, as far as they are legal."""
    spared = _needed_by_users(draft.facts, wanted) if keep_users else {}
    for relation in STORED:
        if keep_users and relation in _ABOUT_USERS:
            continue
        have, want = set(draft.facts.rows(relation)), set(wanted[relation])
        want.update(spared.get(relation, ()))
        if relation in ABOUT_SESSIONS:
            have, want = ({row for row in rows if not is_live_id(row[0])} for rows in (have, want))
        draft.discard_rows(relation, have - want)
        for row in want - have:
            draft.add(relation, *row)
    _remove_what_hangs_loose(draft)
    after = settle(draft).snapshot
    for session in _illegal_sessions(draft, after):
        if keep_users or is_live_id(session):
            edits.delete(draft, "session", session)


def _needed_by_users(
    snapshot: Snapshot, wanted: Mapping[str, Collection[Row]]
) -> dict[str, set[Row]]:
    """An application makes its tenants and groups, and no file need list them."""
    roles, listed = ({name for (name,) in wanted[kind]} for kind in ("role", "scope"))
    parents = dict[str, str](snapshot.rows("within"))
    scopes = set()
    for _, role, scope, *_ in snapshot.rows("assigned_when"):
        # Upwards only as far as a scope that the file has, since the file says where that one is.
        while role in roles and scope and scope not in listed and scope not in scopes:
            scopes.add(scope)
            scope = parents.get(scope)
    return {
        "group": {(group,) for group, _ in snapshot.rows("member")},
        "scope": set(zip(scopes)),
        "within": {(scope, parents[scope]) for scope in scopes if scope in parents},
    }


def _remove_what_hangs_loose(draft: Draft) -> None:
    """Live sessions and the users who are kept may name what is gone."""
    for relation, rows in draft.delta().removed.items():
        for dependent, (_, columns, _, protects) in references_to(relation):
            names = {row[: len(columns)] for row in rows}
            gone = (name for name in names if not draft.facts.holds(relation, *name))
            if not protects:
                edits.remove(draft, dependent, draft.facts.select(dependent, columns, gone))
    if draft.facts.sessions == "none":
        edits.remove(draft, "session", list(draft.facts.rows("session")))


def _illegal_sessions(draft: Draft, after: Snapshot) -> set[str]:
    illegal = {
        row[0] for rows in Survey(after).of_sessions("illegal_session").values() for row in rows
    }
    if after.facts["session"]:
        for breach in forbid_worsening(draft.base, after, after.rules.session_forbids).breaches:
            _, values = breach.witness
            named = (value for value in values if isinstance(value, str) and is_live_id(value))
            illegal.update(name for name in named if after.holds("session", name))
    return illegal
