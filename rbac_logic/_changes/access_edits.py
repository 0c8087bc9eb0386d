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


def set_roles(draft: Draft, user: str, roles: list[str], scope: str | None) -> None:
    party = Party("user", user)
    if scope is not None:
        draft.facts.existing("scope", scope)
    draft.add("user", user)
    found, now = _assignments(draft, party, None, scope), now_in_milliseconds()
    # Saving the same roles again must not make a temporary one permanent.
    rows = found["assigned_when"]
    kept = {role for _, role, _, since, until in rows if since <= now < until}.intersection(roles)
    kept.difference_update(role for _, role in found.get("assigned", ()))
    found["assigned_when"] = [row for row in rows if row[1] not in kept]
    _discard(draft, found)
    for role in roles:
        if role not in kept:
            relation, row = assignment_row(party, role, scope, None, None)
            link(draft, relation, *row)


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
