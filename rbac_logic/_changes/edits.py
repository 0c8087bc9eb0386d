"""The elementary changes. They check names and existence; `judging` checks the outcome."""

from .._datalog.syntax import Row
from .._limits import MAX_NUMBER
from .._model.schema import MEMBERS, STORED
from .._model.snapshot import described_name
from .._model.structure import component_error, rules_out
from .._names import show, show_all, show_permission
from ..errors import AlreadyExistsError, InheritedRoleError, InvalidArgumentError, NotFoundError
from .draft import Draft

# How to say that a row is, or is not, there.
_PHRASES = {
    "assigned": "{0} is {} assigned {1}",
    "granted": "{0} is {} granted {1} on {2}",
    "inherits": "an edge from {0} to {1} is {} there",
    "activated": "{1} is {} activated in this session",
    "ssd_role": "{1} is {} in SSD set {0}",
    "dsd_role": "{1} is {} in DSD set {0}",
}
# What goes with a deleted thing: each relation, and the column in which it stands there.
_DEPENDENTS = {
    "user": [("assigned", 0)],
    "role": [("assigned", 1), ("granted", 0), ("inherits", 0), ("inherits", 1), ("activated", 1)],
    "permission": [("granted", 1)],
    "session": [("activated", 0), ("session_expiry", 0)],
    **{kind: [(members, 0)] for kind, members in MEMBERS.items()},
}


def _phrase(relation: str, row: Row, word: str) -> str:
    return _PHRASES[relation].replace("{}", word).format(*map(show, row))


def require_component(draft: Draft, what: str) -> None:
    if rules_out(draft.facts, what):
        raise component_error(what, draft.facts.sessions)


def _require_ends(draft: Draft, relation: str, row: Row) -> None:
    if relation == "inherits":
        require_component(draft, "inherits")
    for kind, name in zip(STORED[relation], row, strict=True):
        if kind in ("user", "role", "session", "set"):
            draft.facts.existing(relation[:3] if kind == "set" else kind, name)


def require_new(draft: Draft, kind: str, name: str) -> None:
    if draft.facts.holds(kind, name):
        message = f"the {described_name(kind, name)} exists already"
        raise AlreadyExistsError(message, kind=kind, name=name)


def create(draft: Draft, kind: str, name: str) -> None:
    """A user or a role."""
    require_new(draft, kind, name)
    draft.add(kind, name)


def delete(draft: Draft, kind: str, *name: str) -> None:
    """A user, role, permission, session or set, with all that hangs on it."""
    if kind != "permission":
        draft.facts.existing(kind, name[0])
    elif not draft.facts.holds(kind, *name):
        raise NotFoundError(f"there is no permission {show_permission(name)}", kind=kind, name=name)
    if kind == "user":
        for session in draft.facts.names("session", None, *name):
            delete(draft, "session", session)
    for relation, column in [(kind, 0), *_DEPENDENTS[kind]]:
        draft.discard(relation, *[None] * column, *name)


def link(draft: Draft, relation: str, *row: str, again: bool = False) -> None:
    """Adds an assignment, grant, edge, activation or set member. `again` allows a repeat."""
    _require_ends(draft, relation, row)
    if not again and draft.facts.holds(relation, *row):
        raise AlreadyExistsError(_phrase(relation, row, "already"), kind=relation, name=row)
    draft.add(relation, *row)
    if relation == "granted":
        draft.add("permission", *row[1:])


def unlink(draft: Draft, relation: str, *row: str) -> None:
    if not draft.facts.holds(relation, *row):
        _require_ends(draft, relation, row)
        message = _phrase(relation, row, "not")
        if relation == "inherits" and draft.snapshot().holds("dominates", *row):
            message += "; only an edge that was added can be deleted, not one that is implied"
        raise NotFoundError(message, kind=relation, name=row)
    draft.discard(relation, *row)


def set_roles(draft: Draft, user: str, roles: list[str]) -> None:
    draft.add("user", user)
    draft.discard("assigned", user)
    for role in roles:
        link(draft, "assigned", user, role)


def create_set(draft: Draft, kind: str, name: str, members: list[Row], n: object) -> None:
    if kind == "dsd":
        require_component(draft, "dsd")
    require_new(draft, kind, name)
    draft.add(kind, name, _whole_number(n))
    for member in members:
        if kind != "conflict":
            draft.facts.existing("role", member[0])
        elif not draft.facts.holds("permission", *member):
            message = f"there is no permission {show_permission(member)}"
            raise NotFoundError(message, kind="permission", name=member)
        draft.add(MEMBERS[kind], name, *member)


def set_cardinality(draft: Draft, kind: str, name: str, n: object) -> None:
    draft.discard(kind, draft.facts.existing(kind, name))
    draft.add(kind, name, _whole_number(n))


def _whole_number(n: object) -> int:
    if not isinstance(n, int) or isinstance(n, bool) or abs(n) > MAX_NUMBER:
        raise InvalidArgumentError("the cardinality must be a whole number of at most 18 digits")
    return int(n)


def create_session(
    draft: Draft, session: str, user: str, roles: list[str], expiry: int | None = None
) -> None:
    require_component(draft, "session")
    require_new(draft, "session", session)
    draft.add("session", session, draft.facts.existing("user", user))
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
