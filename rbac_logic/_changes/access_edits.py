"""Taking away assignments and grants, which may be held in several rows."""

from .._datalog.syntax import Row
from .._language.statements import Party
from .._model.rows import ASSIGNMENTS, access_row, assignment_row
from .._names import show_all
from .._patterns import Pattern
from .._times import now_in_milliseconds
from ..errors import NotFoundError
from .draft import Draft
from .edits import link, unlink


def _assignments(
    draft: Draft, party: Party, role: str | None, scope: str | None
) -> dict[str, list[Row]]:
    """Of exactly that scope, or of none, in any window."""
    relation = ASSIGNMENTS[party.kind]
    rows = draft.facts.rows(relation, party.name)
    found = {relation: [row for row in rows if role in (None, row[1]) and row[2] == (scope or "")]}
    if party.kind == "user" and scope is None:
        found["assigned"] = list(draft.facts.rows("assigned", party.name, role))
    return found


def _discard(draft: Draft, found: dict[str, list[Row]]) -> bool:
    for relation, rows in found.items():
        draft.discard_rows(relation, rows)
    return any(found.values())


def deassign(draft: Draft, party: Party, role: str, scope: str | None) -> None:
    if _discard(draft, _assignments(draft, party, role, scope)):
        return
    relation, row = assignment_row(party, role, scope, None, None)
    try:
        unlink(draft, relation, *row)
    except NotFoundError as error:
        rows = draft.facts.rows(ASSIGNMENTS[party.kind], party.name, role)
        if others := {row[2] for row in rows} - {""}:
            error.args = (f"{error}; there is such an assignment in {show_all(others)}",)
        raise


def set_roles(
    draft: Draft,
    user: str,
    roles: list[str],
    scope: str | None,
    since: int | None,
    until: int | None,
) -> None:
    """Replaces the user's own assignments in exactly `scope`."""
    party = Party("user", user)
    if scope is not None:
        draft.facts.existing("scope", scope)
    draft.add("user", user)
    found = _assignments(draft, party, None, scope)
    # Saving the same roles again, with no window, must not make a temporary one permanent.
    kept = _in_force_by_a_window(found) & set(roles) if since is None and until is None else set()
    found["assigned_when"] = [row for row in found["assigned_when"] if row[1] not in kept]
    _discard(draft, found)
    for role in roles:
        if role not in kept:
            relation, row = assignment_row(party, role, scope, since, until)
            link(draft, relation, *row)


def _in_force_by_a_window(assignments: dict[str, list[Row]]) -> set[str]:
    """Returns the roles that have an open window among these rows, and no plain assignment."""
    now, windowed = now_in_milliseconds(), assignments["assigned_when"]
    roles = {role for _, role, _, since, until in windowed if since <= now < until}
    return roles.difference(role for _, role in assignments.get("assigned", ()))


def withdraw(
    draft: Draft,
    effect: str,
    role: str,
    operation: str | Pattern,
    obj: str | Pattern,
    condition: str | None,
) -> None:
    """A grant or a denial. With no condition, under every condition."""
    relation, row = access_row(effect, role, operation, obj, condition)
    relations = (relation, "granted_if") if relation == "granted" else (relation,)
    every = {name: list(draft.facts.rows(name, *row[:3])) for name in relations}
    if condition is not None or not _discard(draft, every):
        unlink(draft, relation, *row)
