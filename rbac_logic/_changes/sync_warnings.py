"""The warnings of a sync: denials that it lifts, and what it does to the application's data."""

from collections.abc import Iterable, Iterator

from .._datalog.syntax import Row
from .._diagnostics import Diagnostic
from .._model.forms import written
from .._model.session_ids import is_of_live_session
from .._model.situations import placed, present
from .._model.snapshot import Snapshot, described_name
from .._names import counted, indented, listing, show_all, show_permission
from .._relations import DENIALS, MEMBERS, STORED, WINDOWED
from .merging import extras_of_roles
from .sync_record import Rows, synced_rows

_MOST_LISTED = 20


def lifted_denials(before: Snapshot, after: Snapshot, removed: Rows) -> Iterator[Diagnostic]:
    """Yields a warning if a denial goes, or a row through which one binds somebody."""
    if not any(before.facts[relation] for relation in DENIALS):
        return
    lines = [
        written(relation, row)
        for relation in DENIALS
        for row in sorted(removed.get(relation, ()))
        if not after.holds(relation, *row[:3], "")  # a denial with no condition covers it
    ]
    lines += (
        f"{written(relation, row)}, which brings the denials of {show_all(roles)}"
        for relation, row, roles in _routes_to_denials(before, after, removed)
        if roles
    )
    if lines:
        message = _with_list("this can lift a denial, since it removes:", lines)
        yield Diagnostic("lifted-denial", message, severity="warning")


def _routes_to_denials(
    before: Snapshot, after: Snapshot, removed: Rows
) -> Iterator[tuple[str, Row, set[str]]]:
    """Yields removed rows, each with the roles whose denials it brought to somebody."""
    now = present()
    state = placed(before, now)
    # The rule that leads from one of a row's columns to such roles.
    routes = {
        "inherits": ("role_brings_denial", 1),
        **dict.fromkeys(("assigned", *WINDOWED), ("role_brings_denial", 1)),
        **dict.fromkeys(("member", "subgroup"), ("group_brings_denial", 0)),
        "within": ("scope_brings_denial", 1),
    }
    for relation, (predicate, column) in routes.items():
        rows = sorted(removed.get(relation, ()))
        if relation in WINDOWED:
            rows = [row for row in rows if row[-1] > now.time]
        brought = state.grouped(predicate, {row[column] for row in rows}) if rows else {}
        for row in rows:
            roles = brought[row[column]]
            if roles and relation == "inherits":  # other edges may still lead there
                roles = roles - after.names("dominates", row[0])
            yield relation, row, roles


def lost_data(removed: Rows, last_synced: Rows) -> Iterator[Diagnostic]:
    """Yields a warning if a sync removes rows that did not come from a sync."""
    lines = [
        written(relation, row)
        for relation in STORED
        if relation in removed
        for row in sorted(set(removed[relation]) - synced_rows(last_synced, relation))
        if not is_of_live_session(relation, row)
    ]
    if lines:
        heading = f"this removes {counted(len(lines), 'fact')} added since the last sync:"
        hint = "a merge leaves such facts alone: --merge, or merge=True"
        yield Diagnostic("removed-data", _with_list(heading, lines), None, hint, "warning")


def adopted_names(store: Snapshot, wanted: Rows, last_synced: Rows) -> Iterator[Diagnostic]:
    """Yields a warning if the policy has a new role, set or duty whose name the store has."""
    names = [
        described_name(kind, name)
        for kind in ("role", *MEMBERS, "duty")
        for name in sorted(
            {row[0] for row in wanted[kind] if store.holds(kind, row[0])}
            - {row[0] for row in synced_rows(last_synced, kind)}
        )
    ]
    if names:
        message = (
            "these are new in the policy, but the store has them already, so each becomes one with "
            f"the store's: {listing(names, _MOST_LISTED)}"
        )
        hint = "whoever has such a role gets the policy's grants; rename one if they differ"
        yield Diagnostic("adopted-name", message, None, hint, "warning")


def spared_names(spared: Rows) -> Iterator[Diagnostic]:
    """Yields a warning for the names that a merge keeps though the policy has dropped them."""
    names = [f"{kind} {show_permission(name)}" for kind in spared for name in sorted(spared[kind])]
    if names:
        message = (
            "the policy has dropped these names, which stay because other facts of the store use "
            f"them: {listing(names, _MOST_LISTED)}"
        )
        hint = "`delete` in a change file removes one, with all that uses it"
        yield Diagnostic("kept-name", message, None, hint, "warning")


def no_record(store: Snapshot, wanted: Rows) -> Diagnostic:
    """Returns the warning of a merge that cannot tell the policy's old rows from other rows."""
    message = "the store has no record of an earlier sync, so this merge only adds"
    if extras := [written(relation, row) for relation, row in extras_of_roles(store, wanted)]:
        # In full, since no later merge lists them again.
        message = _with_list(f"{message}; the policy's roles also have:", extras, len(extras))
    hint = (
        "no merge will remove what earlier versions of the policy left, such as dropped roles or "
        "assignments; a dry run without --merge lists all that the policy lacks"
    )
    return Diagnostic("no-sync-record", message, None, hint, "warning")


def _with_list(heading: str, lines: Iterable[str], most: int = _MOST_LISTED) -> str:
    listed = list(lines)
    if len(listed) > most:
        listed[most:] = [f"and {len(listed) - most:,} more"]
    return heading + "\n" + indented("\n".join(listed))
