"""The patterns, conditions and denials behind an answer, which a list of names cannot show."""

from collections.abc import Iterable, Iterator

from .._model.cases import Case, Request, situated, with_groups
from .._model.forms import written
from .._model.requests import completed
from .._model.snapshot import Snapshot
from .._names import indented
from .._patterns import from_spelling
from .._relations import DENIALS, GRANTS, WITH_PATTERNS
from . import output


def of_request(snapshot: Snapshot, request: Request) -> list[str]:
    """Those that fit its permission, whichever role has them."""
    assert request.operation is not None and request.obj is not None
    clauses = Case(snapshot, request, [(request.operation, request.obj)]).clauses
    found = {(clause.denies, written(clause.relation, clause.row)) for clause in clauses}
    return [statement for _, statement in sorted(found)]


def of_user(snapshot: Snapshot, user: str, at: Request, obj: str | None) -> list[str]:
    state = situated(snapshot, at)
    return _of_roles(snapshot, state.names("can_use", user), state.names("bound_by", user), obj)


def of_session(snapshot: Snapshot, session: str) -> list[str]:
    request = completed(snapshot, Request(None, None, None, session=session))
    state = with_groups(situated(snapshot, request), request)
    bound = state.names("bound_by", snapshot.owner(session))
    return _of_roles(snapshot, state.names("session_can_use", session), bound, None)


def of_role(snapshot: Snapshot, role: str, obj: str | None, *, inherited: bool) -> list[str]:
    granting = snapshot.names("carries", role) if inherited else {role}
    return _of_roles(snapshot, granting, snapshot.names("dominates", role), obj)


def _of_roles(
    snapshot: Snapshot, granting: set[str], denying: set[str], obj: str | None
) -> list[str]:
    return [
        *sorted(_statements(snapshot, GRANTS, granting, obj)),
        *sorted(_statements(snapshot, DENIALS, denying, obj)),
    ]


def _statements(
    snapshot: Snapshot, relations: Iterable[str], roles: set[str], obj: str | None
) -> Iterator[str]:
    for relation in relations:
        for row in snapshot.among(relation, 0, roles):
            stated = from_spelling(row[2]) if relation in WITH_PATTERNS else row[2]
            if obj is None or (stated == obj if isinstance(stated, str) else stated.matches(obj)):
                yield written(relation, row)


def say(statements: list[str], as_json: bool) -> None:
    """Beside JSON they go to standard error, so that the document stays a plain list."""
    if statements:
        listed = indented("\n".join(statements))
        output.say(f"patterns, conditions and denials that apply:\n{listed}", err=as_json)
