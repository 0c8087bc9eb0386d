"""What no state may have, even with strict=False. Loading and changing both ask here."""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

from .._datalog.affected import Change
from .._datalog.relation import Delta, picker
from .._datalog.syntax import Row
from .._graphs import cycles
from .._names import counted, show, show_all, show_permission
from .._relations import MEMBERS, SET_NOUNS, STORED
from ..errors import (
    CardinalityError,
    ComponentError,
    ConstraintError,
    CycleError,
    InUseError,
    LimitedHierarchyError,
    RBACError,
)
from .snapshot import Snapshot, described_name


class Fault(NamedTuple):
    """`relation` and `row` are the fact to point at."""

    code: str
    error: RBACError
    relation: str
    row: Row
    hint: str
    accomplices: tuple[tuple[str, Row], ...] = ()  # other facts whose coming or going is to blame


def faults(
    snapshot: Snapshot, delta: Delta | None = None, change: Change | None = None
) -> Iterator[Fault]:
    """All of them, or only those that a change can have brought about."""
    yield from _components(snapshot)
    for kind in MEMBERS:
        yield from _cardinalities(snapshot, kind, delta)
    if delta:
        yield from _dangling_members(snapshot, delta)
    yield from list(_cycles(snapshot, "inherits", delta)) or _forks(snapshot, change)
    yield from _cycles(snapshot, "within", delta)
    yield from _second_parents(snapshot, delta)


_WITHOUT = {
    "activation": "activation inheritance puts several roles in one session, so it needs "
    "`sessions multi`",
    "dsd": "a DSD set limits which roles are active together, so it needs `sessions multi`",
    "session": "a session needs `sessions single` or `sessions multi`",
    "inherits": "a role can inherit another only with `hierarchy limited` or `hierarchy general`",
}


def component_error(what: str, sessions: str) -> ComponentError:
    setting, value = ("hierarchy", "none") if what == "inherits" else ("sessions", sessions)
    message = f"{_WITHOUT[what]}, and this policy has `{setting} {value}`"
    return ComponentError(message, setting=setting)


def rules_out(snapshot: Snapshot, what: str) -> bool:
    if what == "inherits":
        return snapshot.hierarchy == "none"
    return snapshot.sessions == "none" if what == "session" else snapshot.sessions != "multi"


def _components(snapshot: Snapshot) -> Iterator[Fault]:
    for what in _WITHOUT:
        if rules_out(snapshot, what):
            relation, pattern = ("inheritance", [what]) if what == "activation" else (what, [])
            if rows := snapshot.rows(relation, *pattern):
                error = component_error(what, snapshot.sessions)
                hint = f"change the {error.setting} setting, or remove this"
                setting = tuple((error.setting, row) for row in snapshot.rows(error.setting))
                yield Fault("component", error, relation, min(rows), hint, setting)


def _cardinalities(snapshot: Snapshot, kind: str, delta: Delta | None) -> Iterator[Fault]:
    relations = (kind, MEMBERS[kind], "conflict_duty")
    changed = (
        [row for name in relations for row in delta.rows(name)] if delta else snapshot.rows(kind)
    )
    for name, n in sorted(snapshot.among(kind, 0, (row[0] for row in changed))):
        size = len(snapshot.members(kind, name))
        if not 2 <= n <= size:
            message = (
                f"{SET_NOUNS[kind]} {show(name)} cannot forbid {n} of {counted(size, 'member')}: "
                "the number must be from 2 up to the size of the set"
            )
            error = CardinalityError(message, kind=kind, name=name, n=n, size=size)
            hint = "the number is the fewest members that nobody may have together"
            yield Fault("cardinality", error, kind, (name, n), hint)


_PROTECTIONS = [
    (name, reference)
    for name, stored in STORED.items()
    for reference in stored.references
    if reference.protects
]


def _dangling_members(snapshot: Snapshot, delta: Delta) -> Iterator[Fault]:
    for relation, (what, columns, *_) in _PROTECTIONS:
        # A member may have been created, put in a set and deleted, all in one transaction.
        joined = map(picker(columns), delta.added.get(relation, ()))
        missing = (member for member in joined if not snapshot.holds(what, *member))
        for member in sorted({*delta.removed.get(what, ()), *missing}):
            for row in sorted(snapshot.select(relation, columns, [member])):
                thing = f"the {what} {show_permission(member)}"
                holder = described_name(STORED[relation].references[0].target, row[0])
                message = f"{thing} cannot be deleted while {holder} names it"
                name = member if len(member) > 1 else member[0]
                error = InUseError(message, kind=what, name=name, used_by=row[0])
                hint = "take it out of the set first"
                yield Fault("in-use", error, relation, row, hint, ((what, member),))


_CYCLES = {
    "inherits": ("inheritance cannot form a cycle", " > "),
    "within": ("a scope cannot be within itself", " within "),
}


def _cycles(snapshot: Snapshot, relation: str, delta: Delta | None) -> Iterator[Fault]:
    edges, (problem, link) = snapshot.facts[relation], _CYCLES[relation]
    new = delta.added.get(relation, ()) if delta else edges
    if not new:
        return
    for path in cycles(
        sorted({start for start, _ in new}),
        lambda name: [row[1] for row in edges.lookup((0,), (name,))],
    ):
        error = CycleError(f"{problem}: {link.join(map(show, path))}", path=tuple(path))
        circle = tuple((relation, edge) for edge in pairwise(path))
        yield Fault("cycle", error, *circle[-1], "remove one of these edges", circle)


def _second_parents(snapshot: Snapshot, delta: Delta | None) -> Iterator[Fault]:
    new = delta.added.get("within", ()) if delta else snapshot.facts["within"]
    for scope in sorted({inner for inner, _ in new}):
        if len(outer := snapshot.names("within", scope)) > 1:
            message = (
                f"a scope can be within one other, but {show(scope)} is within {show_all(outer)}"
            )
            rows = tuple(("within", (scope, each)) for each in sorted(outer))
            yield Fault("scope", ConstraintError(message), *rows[-1], "remove one of them", rows)


def _forks(snapshot: Snapshot, change: Change | None) -> Iterator[Fault]:
    for (role,) in sorted(change.suspects("forks") if change else snapshot.rows("forks")):
        juniors = frozenset(snapshot.names("immediate", role))
        message = (
            "in a limited hierarchy a role has at most one immediate junior, "
            f"but {show(role)} would have {show_all(juniors)}"
        )
        error = LimitedHierarchyError(message, role=role, juniors=juniors)
        hint = "use `hierarchy general`, or put the juniors in a chain"
        edges = tuple(("inherits", (role, junior)) for junior in sorted(juniors))
        yield Fault(
            "limited-hierarchy", error, "inherits", (role, max(juniors, default="")), hint, edges
        )
