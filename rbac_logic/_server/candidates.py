"""The ids and the operations that a search tries: those that the policy names."""

from collections.abc import Iterator

from .._arguments import clean_or_none
from .._conditions import syntax as c
from .._conditions.compiling import value_of
from .._conditions.values import as_name, elements, plain, read
from .._language.condition_parser import parse_condition
from .._model.cases import Request
from .._model.kept import kept
from .._model.matching import named_permissions
from .._model.snapshot import Snapshot
from .._patterns import from_spelling
from .._relations import DENIALS, GRANTS, WITH_PATTERNS

_ID = (c.Field("id"), c.Path(("resource", "id")))
_OPERATION = (c.Field("operation"), c.Path(("action", "name")))


def ids(snapshot: Snapshot, request: Request) -> set[str]:
    prefix = f"{request.obj}:"
    named = (obj.removeprefix(prefix) for obj in _named(snapshot, 1) if obj.startswith(prefix))
    return {*named, *_compared_with(_ID, snapshot, request)}


def operations(snapshot: Snapshot, request: Request) -> set[str]:
    compared = map(clean_or_none, _compared_with(_OPERATION, snapshot, request))
    return {*_named(snapshot, 0), *filter(None, compared)}


def _named(snapshot: Snapshot, side: int) -> set[str]:
    """Literal operations for side 0, and objects for 1, even where the other is a pattern."""
    rows = (row for relation in WITH_PATTERNS for row in snapshot.facts[relation])
    beside = (from_spelling(row[1 + side]) for row in rows)
    names = {permission[side] for permission in named_permissions(snapshot)}
    return names.union(name for name in beside if isinstance(name, str))


@kept(*GRANTS, *DENIALS)
def _comparisons(snapshot: Snapshot) -> list[c.Comparison]:
    texts = {row[3] for relation in (*GRANTS, *DENIALS) for row in snapshot.facts[relation]}
    trees = (parse_condition(text).tree for text in texts if text)
    nodes = (node for tree in trees for level in c.levels(tree) for node in level)
    return [node for node in nodes if isinstance(node, c.Comparison)]


def _compared_with(
    operands: tuple[c.Node, ...], snapshot: Snapshot, request: Request
) -> Iterator[str]:
    """As 17 is in `id = 17`, or the user's name in `id = user`."""
    for _, left, right in _comparisons(snapshot):
        for one, other in ((left, right), (right, left)):
            if isinstance(one, c.Field | c.Path) and one in operands:
                for value in _values(other, request):
                    if isinstance(name := as_name(plain(value)), str):
                        yield name


def _values(node: c.Node, request: Request) -> list[object]:
    if isinstance(node, c.Path) and (found := elements(read(request.attributes, node.steps))):
        return list(found)
    inputs = request.inputs(request.operation or "", request.obj or "")
    return [
        value_of(part)(inputs) for part in (node.parts if isinstance(node, c.Items) else [node])
    ]
