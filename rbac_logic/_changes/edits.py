"""The elementary changes. They check names and existence; `judging` checks the outcome."""

from collections.abc import Collection
from typing import Any

from .._datalog.relation import picker
from .._datalog.syntax import Row
from .._limits import MAX_NUMBER
from .._model.forms import filled, with_nulls
from .._model.rows import member_row
from .._model.snapshot import described_name
from .._model.structure import component_error, rules_out
from .._names import show, show_all, show_permission
from .._relations import STORED, Via, declarations, references_to
from ..errors import AlreadyExistsError, InheritedRoleError, InvalidArgumentError, NotFoundError
from .draft import Draft


def _presence(relation: str, row: Row, adverb: str) -> str:
    stored = STORED[relation]
    phrase = stored.presence or f"`{stored.form}` is {{adverb}} there"
    return filled(phrase, stored.columns, row, adverb=adverb)


def require_component(draft: Draft, what: str) -> None:
    if rules_out(draft.facts, what):
        raise component_error(what, draft.facts.sessions)


def _require(draft: Draft, kind: str, name: Row) -> None:
    if len(name) == 1:
        draft.facts.existing(kind, name[0])
    elif not draft.facts.holds(kind, *name):
        raise NotFoundError(f"there is no {kind} {show_permission(name)}", kind=kind, name=name)


def _require_ends(draft: Draft, relation: str, row: Row) -> None:
    if relation == "inherits":
        require_component(draft, "inherits")
    for target, columns, declared_via, _ in STORED[relation].references:
        if declared_via is not Via.CALL and row[columns[0]]:
            _require(draft, target, picker(columns)(row))


def declare(draft: Draft, relation: str, row: Row, via: Via) -> None:
    """Creates the things that a row brings into being when it arrives that way."""
    for reference in declarations(relation, via):
        draft.add(reference.target, *picker(reference.columns)(row))


def require_new(draft: Draft, kind: str, name: str) -> None:
    if draft.facts.holds(kind, name):
        message = f"the {described_name(kind, name)} exists already"
        raise AlreadyExistsError(message, kind=kind, name=name)


def create(draft: Draft, kind: str, name: str) -> None:
    """A user, role, group or scope."""
    require_new(draft, kind, name)
    draft.add(kind, name)


def delete(draft: Draft, kind: str, *name: str) -> None:
    """A thing that has a name, with all that hangs on it."""
    _require(draft, kind, name)
    rows = list(draft.facts.rows(kind, *name))
    if kind == "scope":
        rows = list(zip(draft.facts.names("encloses", *name)))
    remove(draft, kind, rows)


def remove(draft: Draft, relation: str, rows: Collection[Row]) -> None:
    """These rows, and in turn those that name them, but for any that protects what it names."""
    if relation == "session_scope":  # it must not go on as a session with no scope
        sessions = draft.facts.among("session", 0, (session for session, _ in rows))
        draft.discard_rows(relation, rows)
        remove(draft, "session", sessions)
        return
    draft.discard_rows(relation, rows)
    for dependent, reference in references_to(relation) if rows else ():
        if not reference.protects:
            names = (row[: len(reference.columns)] for row in rows)
            remove(draft, dependent, draft.facts.select(dependent, reference.columns, names))


def link(draft: Draft, relation: str, *row: Any, again: bool = False) -> None:
    """Adds a row whose names must exist, such as an assignment. `again` allows a repeat."""
    _require_ends(draft, relation, row)
    if not again and draft.facts.holds(relation, *row):
        message = _presence(relation, row, "already")
        raise AlreadyExistsError(message, kind=relation, name=with_nulls(row))
    draft.add(relation, *row)
    declare(draft, relation, row, Via.CALL)


def unlink(draft: Draft, relation: str, *row: Any) -> None:
    if not draft.facts.holds(relation, *row):
        _require_ends(draft, relation, row)
        message = _presence(relation, row, "not")
        if relation == "inherits" and draft.snapshot().holds("dominates", *row):
            message += "; only an edge that was added can be deleted, not one that is implied"
        raise NotFoundError(message, kind=relation, name=with_nulls(row))
    draft.discard(relation, *row)


def create_scope(draft: Draft, scope: str, outer: str | None) -> None:
    create(draft, "scope", scope)
    if outer is not None:
        link(draft, "within", scope, outer)


def create_set(draft: Draft, kind: str, name: str, members: list[Row], n: object) -> None:
    if kind == "dsd":
        require_component(draft, "dsd")
    require_new(draft, kind, name)
    draft.add(kind, name, _whole_number(n))
    for member in members:
        relation, row = member_row(kind, name, member)
        link(draft, relation, *row, again=True)


def set_cardinality(draft: Draft, kind: str, name: str, n: object) -> None:
    draft.discard(kind, draft.facts.existing(kind, name))
    draft.add(kind, name, _whole_number(n))


def _whole_number(n: object) -> int:
    if not isinstance(n, int) or isinstance(n, bool) or abs(n) > MAX_NUMBER:
        raise InvalidArgumentError("the cardinality must be a whole number of at most 18 digits")
    return int(n)


def create_session(
    draft: Draft,
    session: str,
    user: str,
    roles: list[str],
    scope: str | None,
    expiry: int | None = None,
) -> None:
    require_component(draft, "session")
    require_new(draft, "session", session)
    draft.add("session", session, draft.facts.existing("user", user))
    if scope is not None:
        link(draft, "session_scope", session, scope)
    for role in roles:
        link(draft, "activated", session, role, again=True)
    if expiry is not None:
        draft.add("session_expiry", session, expiry)


def drop_active_role(draft: Draft, session: str, role: str) -> None:
    activated = draft.facts.names("activated", session)
    if role not in activated:
        after = draft.snapshot()
        if seniors := frozenset(s for s in activated if after.holds("activates", s, role)):
            message = (
                f"{show(role)} is active only because {show_all(seniors)} activates it; "
                "drop the senior role instead"
            )
            raise InheritedRoleError(message, role=role, seniors=seniors)
    unlink(draft, "activated", session, role)
