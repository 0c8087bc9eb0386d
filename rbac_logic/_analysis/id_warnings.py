"""Warnings about the two ways to name one object: `doc` with the id 7, and `doc:7`."""

import re
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from itertools import product

from .._datalog.syntax import Row
from .._diagnostics import Diagnostic
from .._model.cases import Case, Request
from .._model.matching import is_named, named_permissions, reaches_ids
from .._model.snapshot import Snapshot
from .._names import Permission, show, show_permission
from .._patterns import Pattern, PatternIndex, example, from_spelling, parts_of, spelling
from .._patterns.overlap import common_name
from .._patterns.pattern import escaped
from ..errors import InvalidArgumentError
from .samples import types_of, with_instances

_Name = str | Pattern

_PATH = re.compile(r"[^*]*/")  # a request about a path has no id
_ANY_TYPE = "file"  # for an example, where the policy names no object that will do
_MOST_TYPES = 200  # each is tried against each pattern


def patterns_missing_ids(snapshot: Snapshot) -> Iterator[Diagnostic]:
    """Yields a warning for each grant's pattern that would match some id, if it had a colon."""
    rows = sorted(snapshot.facts["granted_like"])
    suspects = [row for row in rows if not (reaches_ids(row[2]) or _PATH.match(row[2]))]
    if not suspects:
        return
    # Whoever grants both `*.md` and `file:*.md` has thought of ids.
    with_ids = {(row[0], _text(row[2]).partition(":")[2]) for row in rows if reaches_ids(row[2])}
    objects = {obj for _, obj in named_permissions(snapshot) if not re.search("[/:]", obj)}
    types = sorted(objects)[:_MOST_TYPES]
    first = {row[2]: row for row in reversed(suspects) if (row[0], _text(row[2])) not in with_ids}
    for spelled, row in sorted(first.items()):
        pattern = from_spelling(spelled)
        if isinstance(pattern, Pattern) and (found := _missed_id(pattern, types)):
            kind, key = found
            message = (
                f"`{spelled}` has no colon, so it does not grant {show(kind)} with the id "
                f"{show(key)}"
            )
            hint = "to grant ids, start the pattern with their type and a colon, as in file:*.md"
            span = snapshot.origins.pointing_at("granted_like", row)
            yield Diagnostic("pattern-misses-id", message, span, hint)


def _text(spelled: str) -> str:
    return str(from_spelling(spelled))


def _missed_id(pattern: Pattern, types: list[str]) -> tuple[str, str] | None:
    """Returns a type that the pattern does not match, and an id with which it would."""
    literals, wildcards = parts_of(pattern)
    start = literals[0]
    if wildcards == ("*",) and not literals[1]:  # `post*` matches the type itself
        return None
    own = [start] if start[-1:].isalnum() else [] if start else [_ANY_TYPE]
    for kind in (*types, *own):
        if not pattern.matches(kind) and (name := _instance(kind, pattern)):
            return kind, name.removeprefix(f"{kind}:")
    return None


def _instance(kind: str, pattern: Pattern) -> str | None:
    """Returns a name `kind:id` that the pattern matches, if there is one."""
    with suppress(InvalidArgumentError):  # the type is too long to be part of a pattern
        # The first makes the better example: `file:x.md` rather than `file:.md`.
        names = (common_name(Pattern(escaped(kind) + ids), pattern) for ids in (":x*", ":*"))
        return next(filter(None, names), None)
    return None


def denials_escaped_by_ids(snapshot: Snapshot) -> Iterator[Diagnostic]:
    """Yields a warning for each denial on a type that does not bind a granted object `type:id`."""
    if not (permissions := _instances_under_denials(snapshot)):
        return
    escapes = with_instances(snapshot, permissions).select("id_escapes", (0, 1), permissions)
    warned: set[Row] = set()
    named_first = sorted(escapes, key=lambda row: (not is_named(snapshot, row[:2]), row))
    for operation, instance, kind, role, condition in named_first:
        for clause in Case(snapshot, Request(None, None, None), [(operation, kind)]).clauses:
            row = clause.row
            if clause.denies and (row[0], row[3]) == (role, condition) and row not in warned:
                warned.add(row)
                message = (
                    f"{show(role)} is denied {show_permission((operation, kind))}, but not "
                    f"{show_permission((operation, instance))}, which is granted"
                )
                hint = "pass the id apart from the object, as `id`, or deny `TYPE:*` too"
                span = snapshot.origins.pointing_at(clause.relation, row)
                yield Diagnostic("id-escapes-denial", message, span, hint)


def _instances_under_denials(snapshot: Snapshot) -> set[Permission]:
    """Returns permissions on objects `type:id` that the policy speaks of, whose type is denied."""
    denied: dict[str, set[_Name]] = defaultdict(set)  # the operations, by the object as spelled
    for _, operation, obj, _ in snapshot.facts["denied"]:
        denied[spelling(obj)].add(operation)
    for _, operation, obj, _ in snapshot.facts["denied_like"]:
        denied[obj].add(from_spelling(operation))
    if not denied:
        return set()
    index, found = PatternIndex(denied), set[Permission]()
    for operation, instance in _instances(snapshot, [example(from_spelling(o)) for o in denied]):
        for kind in types_of(instance):
            others = (other for obj in index.matching(kind) for other in denied[obj])
            shared = (common_name(operation, other) for other in others)
            found.update((name, instance) for name in shared if name)
    return found


def _instances(snapshot: Snapshot, types: list[str]) -> Iterator[tuple[_Name, str]]:
    """Yields each object with a colon that the policy names or grants, with its operation."""
    yield from (each for each in named_permissions(snapshot) if ":" in each[1])
    pairs = {row[1:3] for row in snapshot.facts["granted_like"] if reaches_ids(row[2])}
    for operation, obj in (map(from_spelling, pair) for pair in pairs):
        names: list[str | None] = [example(obj)]
        if isinstance(obj, Pattern) and ":" not in parts_of(obj).literals[0]:  # as in `*:*.md`
            names += (_instance(kind, obj) for kind in types[:_MOST_TYPES])
        yield from product([operation], filter(None, names))
