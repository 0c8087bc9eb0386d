"""Names that stand for the endless ones that patterns match."""

from collections.abc import Collection, Iterable

from .._datalog.syntax import Row
from .._model.matching import named_permissions, patterns
from .._model.situations import placed, present
from .._model.snapshot import Snapshot
from .._names import Permission
from .._patterns import Pattern, example, from_spelling


def examples(pairs: Iterable[Row]) -> set[Permission]:
    """Of spelled operations and objects. A slash tells what `*` matches from what `{word}` does."""
    found = set()
    for pair in pairs:
        operations, objects = (_examples(from_spelling(side)) for side in pair)
        found |= {(operation, obj) for operation in operations for obj in objects}
    return found


def _examples(name: str | Pattern) -> set[str]:
    return {name} if isinstance(name, str) else {example(name), example(name).replace("*", "*/*")}


def with_matches(snapshot: Snapshot, permissions: Iterable[Permission]) -> Snapshot:
    """Its patterns grant and deny these. No condition is known to be true or false."""
    matches = patterns(snapshot).matches(permissions)
    return snapshot.with_tables(
        snapshot.given(matches=matches, possibly=(), is_true=(), is_false=(), instance=())
    )


def types_of(obj: str) -> list[str]:
    """Returns the objects of which `obj` may be an instance, as `doc:7` is of `doc`."""
    return [obj[:i] for i, char in enumerate(obj) if char == ":" and i]


def with_instances(snapshot: Snapshot, permissions: Collection[Permission]) -> Snapshot:
    """Returns a state in which each object with a colon is also an instance of its types.

    Its patterns apply to these permissions and to the types, and every grant counts as true.
    """
    types = {(op, kind, obj) for op, obj in permissions for kind in types_of(obj)}
    state = with_matches(placed(snapshot, present()), {*permissions, *(row[:2] for row in types)})
    return state.with_tables(state.given(possibly=[()], instance={row[1:] for row in types}))


def sampled(snapshot: Snapshot) -> Snapshot:
    """For comparing roles: its patterns apply to what the policy names, and to examples of each."""
    if not snapshot.is_extended:
        return snapshot
    pairs = {row[1:3] for row in snapshot.facts["granted_like"]}
    return with_matches(placed(snapshot, present()), named_permissions(snapshot) | examples(pairs))
