"""The edit that makes a state match another policy."""

from collections.abc import Collection, Mapping

from .._datalog.syntax import Row
from .._model.schema import STORED
from .._model.session_ids import is_live_id
from .._model.snapshot import Snapshot
from . import edits
from .draft import Draft
from .judging import new_forbid_breaches, settle

_ABOUT_SESSIONS = [name for name, columns in STORED.items() if columns[0] == "session"]
_ABOUT_USERS = ["user", "assigned", *_ABOUT_SESSIONS]


def sync(draft: Draft, wanted: Mapping[str, Collection[Row]], keep_users: bool) -> None:
    """Live sessions are never taken from `wanted`. Those here stay, as far as they are legal."""
    for relation in STORED:
        if keep_users and relation in _ABOUT_USERS:
            continue
        have, want = set(draft.facts.rows(relation)), set(wanted[relation])
        if relation in _ABOUT_SESSIONS:
            have, want = ({row for row in rows if not is_live_id(row[0])} for rows in (have, want))
        draft.discard_rows(relation, have - want)
        for row in want - have:
            draft.add(relation, *row)
    _remove_what_hangs_loose(draft)
    after = settle(draft)
    for session in _illegal_sessions(draft, after):
        if keep_users or is_live_id(session):
            edits.delete(draft, "session", session)


def _remove_what_hangs_loose(draft: Draft) -> None:
    for session, user in list(draft.facts.rows("session")):
        if draft.facts.sessions == "none" or not draft.facts.holds("user", user):
            edits.delete(draft, "session", session)
    for (role,) in draft.delta().removed.get("role", ()):
        draft.discard("assigned", None, role)
        draft.discard("activated", None, role)


def _illegal_sessions(draft: Draft, after: Snapshot) -> set[str]:
    illegal = after.names("illegal_session")
    if after.facts["session"]:
        for breach in new_forbid_breaches(draft.base, after, draft.delta()):
            named = (name for _, name in breach.witness[1:] if is_live_id(name))
            illegal.update(name for name in named if after.holds("session", name))
    return illegal
