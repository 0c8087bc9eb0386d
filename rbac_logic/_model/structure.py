"""What no state may have, even with strict=False. Loading and changing both ask here."""

from collections.abc import Iterator
from typing import NamedTuple

from .._datalog.relation import Delta
from .._datalog.syntax import Row
from .._graphs import cycles
from .._names import counted, show, show_all, show_permission
from ..errors import (
    CardinalityError,
    ComponentError,
    CycleError,
    InUseError,
    LimitedHierarchyError,
    RBACError,
)
from .schema import MEMBERS, SET_NOUNS
from .snapshot import Snapshot


class Fault(NamedTuple):
    """`relation` and `row` are the fact to point at."""

    code: str
    error: RBACError
    relation: str
    row: Row
    hint: str


def faults(snapshot: Snapshot, delta: Delta | None = None) -> Iterator[Fault]:
    """All of them, or only those that `delta` can have brought about."""
    yield from _components(snapshot)
    for kind in MEMBERS:
        yield from _cardinalities(snapshot, kind, delta)
    if delta:
        yield from _dangling_members(snapshot, delta)
    if delta is None or delta.relations & {"inherits", "hierarchy"}:
        tangles = list(_cycles(snapshot, delta))
        yield from tangles or _forks(snapshot, delta)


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
                yield Fault("component", error, relation, min(rows), hint)


def _cardinalities(snapshot: Snapshot, kind: str, delta: Delta | None) -> Iterator[Fault]:
    changed = [*delta.rows(kind), *delta.rows(MEMBERS[kind])] if delta else snapshot.rows(kind)
    for name, n in sorted(snapshot.among(kind, 0, (row[0] for row in changed))):
        size = len(snapshot.rows(MEMBERS[kind], name))
        if not 2 <= n <= size:
            message = (
                f"{SET_NOUNS[kind]} {show(name)} cannot forbid {n} of {counted(size, 'member')}: "
                "the number must be from 2 up to the size of the set"
            )
            error = CardinalityError(message, kind=kind, name=name, n=n, size=size)
            hint = "the number is the fewest members that nobody may have together"
            yield Fault("cardinality", error, kind, (name, n), hint)


def _dangling_members(snapshot: Snapshot, delta: Delta) -> Iterator[Fault]:
    for kind, members in MEMBERS.items():
        what = "permission" if kind == "conflict" else "role"
        # A member may have been created, put in a set and deleted, all in one transaction.
        joined = (row[1:] for row in delta.added.get(members, ()))
        missing = (member for member in joined if not snapshot.holds(what, *member))
        for member in sorted({*delta.removed.get(what, ()), *missing}):
            for row in sorted(snapshot.rows(members, None, *member)):
                message = (
                    f"the {what} {show_permission(member)} cannot be deleted while "
                    f"{SET_NOUNS[kind]} {show(row[0])} names it"
                )
                name = member if what == "permission" else member[0]
                error = InUseError(message, kind=what, name=name, used_by=row[0])
                yield Fault("in-use", error, members, row, "take it out of the set first")


def _cycles(snapshot: Snapshot, delta: Delta | None) -> Iterator[Fault]:
    edges = snapshot.facts["inherits"]
    new = delta.added.get("inherits", ()) if delta else edges
    for path in cycles(
        sorted({senior for senior, _ in new}),
        lambda role: [row[1] for row in edges.lookup((0,), (role,))],
    ):
        message = f"inheritance cannot form a cycle: {' > '.join(map(show, path))}"
        error = CycleError(message, path=tuple(path))
        yield Fault("cycle", error, "inherits", tuple(path[-2:]), "remove one of these edges")


def _forks(snapshot: Snapshot, delta: Delta | None) -> Iterator[Fault]:
    if snapshot.hierarchy != "limited":
        return
    if delta and "inherits" not in delta.removed and "hierarchy" not in delta.relations:
        # A new edge can make no pair immediate but itself.
        found = snapshot.among("forks", 0, (senior for senior, _ in delta.added["inherits"]))
    else:
        found = snapshot.rows("forks")
    for (role,) in sorted(found):
        juniors = frozenset(snapshot.names("immediate", role))
        message = (
            "in a limited hierarchy a role has at most one immediate junior, "
            f"but {show(role)} would have {show_all(juniors)}"
        )
        error = LimitedHierarchyError(message, role=role, juniors=juniors)
        hint = "use `hierarchy general`, or put the juniors in a chain"
        yield Fault("limited-hierarchy", error, "inherits", (role, max(juniors)), hint)
