"""The edit that makes a store match a policy, or merges a policy into it."""

from collections.abc import Callable
from typing import NamedTuple

from .._datalog.syntax import Row
from .._diagnostics import Diagnostic
from .._model.constraints import forbid_worsening
from .._model.session_ids import is_live_id
from .._model.snapshot import Snapshot
from .._model.surveys import Survey
from .._relations import ABOUT_SESSIONS, references_to
from . import edits, merging, sync_warnings
from .draft import Draft
from .judging import settle
from .sync_record import Rows, Synced, record_after, with_relations_of

_ABOUT_USERS = {"user", *(name for name, _ in references_to("user")), *ABOUT_SESSIONS}


class Source(NamedTuple):
    """A policy to sync with. Live sessions are never taken from it."""

    rows: Rows
    record: Rows | None  # what a store should remember as its last sync, once it has those rows


def sync(
    draft: Draft,
    source: Source,
    last_synced: Callable[[], Rows | None],
    *,
    keep_users: bool,
    merge: bool,
) -> None:
    """Brings the draft in step with `source`. Live sessions stay, as far as they are legal.

    `last_synced` reads the store's record. It is called here, so under the writers' lock.
    """
    stated = without_live_sessions(source.rows)
    wanted = {name: stated[name] for name in stated if not (keep_users and name in _ABOUT_USERS)}
    record = record_after(draft.sync_events, last_synced)
    warnings = []
    if merge:
        warnings += _merge(draft, wanted, record)
    else:
        _replace(draft, wanted, keep_users)
    _remove_what_hangs_loose(draft)
    after = settle(draft).snapshot
    for session in _illegal_sessions(draft, after):
        if keep_users or is_live_id(session):
            edits.delete(draft, "session", session)
    removed = draft.delta().removed
    if record is not None and not merge:
        warnings += sync_warnings.lost_data(removed, record)
    warnings += sync_warnings.lifted_denials(draft.base, draft.snapshot(), removed)
    remembered = stated if merge else source.record
    if keep_users and remembered is not None:  # the users' rows still are those of an earlier sync
        remembered = with_relations_of(remembered, record or {}, _ABOUT_USERS)
    draft.sync_events.append(Synced(remembered, warnings))


def without_live_sessions(rows: Rows) -> Rows:
    """Returns the rows that a file could state."""
    return {
        name: [row for row in rows[name] if not is_live_id(row[0])]
        if name in ABOUT_SESSIONS
        else rows[name]
        for name in rows
    }


def _merge(draft: Draft, wanted: Rows, record: Rows | None) -> list[Diagnostic]:
    if record is None:
        warnings = [sync_warnings.no_record(draft.facts, wanted)]
    else:
        warnings = list(sync_warnings.adopted_names(draft.facts, wanted, record))
    going, spared = merging.removals(draft.facts, wanted, record or {})
    for relation, rows in wanted.items():
        draft.discard_rows(relation, going[relation])
        for row in rows:
            draft.add(relation, *row)
    return [*warnings, *sync_warnings.spared_names(spared)]


def _replace(draft: Draft, wanted: Rows, keep_users: bool) -> None:
    spared = _needed_by_users(draft.facts, wanted) if keep_users else {}
    stored = without_live_sessions({name: draft.facts.rows(name) for name in wanted})
    for relation in wanted:
        have, want = set(stored[relation]), {*wanted[relation], *spared.get(relation, ())}
        draft.discard_rows(relation, have - want)
        for row in want - have:
            draft.add(relation, *row)


def _needed_by_users(snapshot: Snapshot, wanted: Rows) -> dict[str, set[Row]]:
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
