"""The three searches. Each finds exactly the names for which an evaluation is true."""

from collections.abc import Callable, Collection
from typing import NamedTuple

from .._model.cases import Case
from .._model.requests import Request, completed, permitted
from .._model.snapshot import Snapshot
from .._names import Permission
from ..errors import ComponentError, InvalidArgumentError
from .any_id import allows_any_id
from .decider import Decider
from .messages import ActionSearch, ResourceSearch, SubjectSearch
from .reading import Message, naming
from .subjects import allowed_users


class Found(NamedTuple):
    names: list[str]  # sorted
    any_id: bool = False


def subjects(decider: Decider, search: SubjectSearch) -> Found:
    return _search(decider, {**search, "subject": _without_id(search["subject"])}, _users)


def resources(decider: Decider, search: ResourceSearch) -> Found:
    """Ids are endless. Those that the policy names are listed."""
    return _search(decider, {**search, "resource": _without_id(search["resource"])}, _ids)


def actions(decider: Decider, search: ActionSearch) -> Found:
    return _search(decider, {k: v for k, v in search.items() if k != "action"}, _operations)


def _without_id(entity: Message) -> Message:
    return {key: value for key, value in entity.items() if key != "id"}


def _search(
    decider: Decider, message: Message, find: Callable[[Snapshot, list[Request]], Found]
) -> Found:
    def question(snapshot: Snapshot) -> Found:
        try:
            requests = decider.reading.requests(snapshot, message)
        except InvalidArgumentError:  # every evaluation is false
            return Found([])
        # So that all names are tried at one time.
        requests = [completed(snapshot, r) if r.session is None else r for r in requests]
        try:
            return find(snapshot, requests) if requests else Found([])
        except ComponentError:  # it needs sessions, in a policy without them
            return Found([])

    return decider.ask(message, question)


def _allowed(
    snapshot: Snapshot, requests: list[Request], among: Collection[Permission] | None = None
) -> set[Permission]:
    return set.intersection(*(set(permitted(snapshot, each, among)) for each in requests))


def _users(snapshot: Snapshot, requests: list[Request]) -> Found:
    if (session := requests[0].session) is None:
        return Found(sorted(allowed_users(snapshot, requests[0])))
    owner = snapshot.owner(session)
    asked = [naming(each._replace(user=owner), "subject", "id", owner) for each in requests]
    return Found([owner] if owner and _allowed(snapshot, asked) else [])


def _operations(snapshot: Snapshot, requests: list[Request]) -> Found:
    if not snapshot.is_extended:
        return Found(sorted({operation for operation, _ in _allowed(snapshot, requests)}))
    from . import candidates

    request = requests[-1]
    assert request.obj is not None
    wanted = [(name, request.obj) for name in candidates.operations(snapshot, request)]
    if not Case(snapshot, request, wanted).reads("action"):
        return Found(sorted(operation for operation, _ in _allowed(snapshot, requests, wanted)))

    def is_allowed(name: str) -> bool:
        asked = [naming(each._replace(operation=name), "action", "name", name) for each in requests]
        return bool(_allowed(snapshot, asked))

    return Found(sorted(name for name, _ in wanted if is_allowed(name)))


def _ids(snapshot: Snapshot, requests: list[Request]) -> Found:
    if not snapshot.is_extended:
        return _plain_ids(snapshot, requests[0])
    from . import candidates

    answers: dict[object, bool] = {}
    found = []
    for key in sorted(candidates.ids(snapshot, requests[-1])):
        asked = [naming(each._replace(id=key), "resource", "id", key) for each in requests]
        if (grounds := _grounds(snapshot, asked[-1])) not in answers:
            answers[grounds] = bool(_allowed(snapshot, asked))
        if answers[grounds]:
            found.append(key)
    return Found(found, allows_any_id(snapshot, requests))


def _plain_ids(snapshot: Snapshot, request: Request) -> Found:
    objects = {obj for _, obj in permitted(snapshot, request._replace(obj=None))}
    if any_id := request.obj in objects:
        objects = {obj for _, obj in snapshot.rows("permission")}
    prefix = f"{request.obj}:"
    return Found(sorted(o.removeprefix(prefix) for o in objects if o.startswith(prefix)), any_id)


def _grounds(snapshot: Snapshot, request: Request) -> object:
    """All that its id brings to a decision. Ids with the same grounds share a question."""
    operation, kind = request.operation, request.obj
    assert operation is not None and kind is not None
    case = Case(snapshot, request, [(operation, kind)])
    outcomes = case.outcomes(request)
    return (
        frozenset(snapshot.names("granted", None, operation, f"{kind}:{request.id}")),
        frozenset((c.role, c.denies, case.outcome_of(c, outcomes)) for c in case.clauses),
    )
