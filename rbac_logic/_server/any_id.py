"""Whether a request is allowed for every id of its type. On any doubt, it is not."""

from .._model.cases import Case, Clause, Request, evaluated, situated, with_groups
from .._model.requests import permitted
from .._model.snapshot import Snapshot
from .._patterns import Pattern, from_spelling
from .._patterns.pattern import parts_of
from .._relations import DENIALS, WITH_PATTERNS
from .reading import naming


def allows_any_id(snapshot: Snapshot, requests: list[Request]) -> bool:
    """The id is left unknown, so a condition that still has an outcome has it for every id."""
    requests = [naming(each._replace(id=None), "resource", "id", None) for each in requests]
    if _may_deny_some_id(snapshot, requests[-1]):
        return False
    if all(permitted(snapshot, each) for each in requests):
        return True
    # A pattern such as `post:*` gives every id, though not the type. The empty id then tells.
    empty = [each._replace(id="") for each in requests]
    return _stands_for_all(snapshot, empty[-1]) and all(permitted(snapshot, r) for r in empty)


def _may_deny_some_id(snapshot: Snapshot, request: Request) -> bool:
    operation, kind = request.operation, request.obj
    assert operation is not None and kind is not None
    bound = with_groups(situated(snapshot, request), request).names("bound_by", request.user)
    for relation in DENIALS:
        read = from_spelling if relation in WITH_PATTERNS else str
        for row in snapshot.among(relation, 0, bound):
            verb = read(row[1])
            fits = verb == operation if isinstance(verb, str) else verb.matches(operation)
            if fits and _may_start_with(read(row[2]), f"{kind}:"):
                clause = Clause(relation, row, operation, kind, kind)
                if not row[3] or evaluated([clause], request) != (False,):
                    return True
    return False


def _may_start_with(name: str | Pattern, prefix: str) -> bool:
    if isinstance(name, str):
        return name.startswith(prefix)
    start = parts_of(name).literals[0]
    return start.startswith(prefix) or prefix.startswith(start)


def _stands_for_all(snapshot: Snapshot, request: Request) -> bool:
    """Whether every grant that fits its empty id fits all others, and no condition reads the id."""
    operation, kind = request.operation, request.obj
    assert operation is not None and kind is not None
    case = Case(snapshot, request, [(operation, kind)])
    if case.reads("id") or snapshot.holds("granted", None, operation, f"{kind}:"):
        return False
    return all(_is_open_ended(c) for c in case.clauses if c.name != kind and not c.denies)


def _is_open_ended(clause: Clause) -> bool:
    obj = from_spelling(clause.row[2]) if clause.relation in WITH_PATTERNS else ""
    if isinstance(obj, str):
        return False
    literals, wildcards = parts_of(obj)
    return wildcards[-1:] == ("*",) and not literals[-1]
