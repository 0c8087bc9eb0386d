"""Who gains and loses what between two states, grouped by the change that causes it."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import NamedTuple

from .._changes.change_files import apply_statements
from .._changes.draft import Draft
from .._changes.judging import check_expectations, settle
from .._datalog.relation import difference
from .._datalog.syntax import Row
from .._language.statements import Statement
from .._model.routes import path_to, show_path
from .._model.schema import MEMBERS, SET_NOUNS
from .._model.snapshot import Snapshot
from .._model.violations import Violation, all_breaches, described
from .._names import Permission, show
from .._progress import stage
from .bypasses import dsd_bypass_routes, dsd_bypasses, ssd_bypass_routes
from .masks import Numbering, union

# What differs: ("assigned", role), ("inherits", senior, junior) or ("granted", role).
Cause = tuple[str, ...]


class Group(NamedTuple):
    """Access that one state gives and the other does not, all through one fact."""

    cause: Cause
    users: list[str]
    permissions: list[Permission]
    pairs: int  # fewer than users times permissions if some have part of it in both states
    route: str  # of the first user to one of the permissions


class Surplus:
    """The user-permission pairs that `having` gives and `lacking` does not."""

    def __init__(self, having: Snapshot, lacking: Snapshot) -> None:
        self._having, self._numbering = having, Numbering()
        self._masks: dict[str, int] = {}
        self.groups: list[Group] = []
        with stage("comparing access"):
            self._find(lacking)

    def pairs(self) -> Iterator[tuple[str, str, str]]:
        listed: dict[int, list[Permission]] = {}
        for user, mask in sorted(self._masks.items()):
            if mask not in listed:
                listed[mask] = self._numbering.permissions(mask)
            yield from ((user, *permission) for permission in listed[mask])

    def _find(self, lacking: Snapshot) -> None:
        having, numbering = self._having, self._numbering
        # A route that only `having` has must use a fact that only it has.
        assignments, edges, grants = (
            _only_in(having, lacking, name) for name in ("assigned", "inherits", "granted")
        )
        above = having.among("reaches", 1, {*edges, *grants})
        users = set(assignments)
        if seniors := {senior for senior, _ in above}:
            users.update(user for user, role in having.rows("assigned") if role in seniors)
        now, then = having.grouped("assigned", users), lacking.grouped("assigned", users)
        roles = set().union(*now.values(), *({j for (j,) in rows} for rows in edges.values()))
        gives = numbering.role_masks(having, having.grouped("reaches", roles))
        gave = numbering.role_masks(
            lacking, lacking.grouped("reaches", set().union(*then.values()))
        )
        granted = {role: numbering.mask(rows) for role, rows in grants.items()}
        causes: dict[str, list[tuple[Cause, int]]] = defaultdict(list)
        for senior, role in sorted(above):
            causes[senior] += ((("inherits", role, j), gives[j]) for (j,) in edges.get(role, ()))
            if role in granted:
                causes[senior].append((("granted", role), granted[role]))
        shared: dict[int, int] = {}  # equal masks are kept once
        shares: dict[Cause, dict[str, int]] = defaultdict(dict)
        for user in users:
            rest = union(gives[r] for r in now[user]) & ~union(gave[r] for r in then[user])
            if not rest:
                continue
            self._masks[user] = shared.setdefault(rest, rest)
            own = [(("assigned", role), gives[role]) for (role,) in assignments.get(user, ())]
            for cause, mask in (*own, *(c for role in sorted(now[user]) for c in causes[role])):
                if share := rest & mask:
                    shares[cause][user] = shared.setdefault(share, share)
                    rest ^= share
        self.groups = sorted(
            (self._group(cause, masks) for cause, masks in shares.items()),
            key=lambda group: (-group.pairs, group.cause),
        )

    def _group(self, cause: Cause, masks: dict[str, int]) -> Group:
        having, user = self._having, min(masks)
        permission = self._numbering.permissions(masks[user])[0]
        path = path_to(having, having.names("assigned", user), cause[1:2])
        if cause[0] != "granted":
            down = path_to(having, cause[-1:], having.names("granted", None, *permission))
            path += down[cause[0] == "assigned" :]
        route = f"{show(user)} > {show_path(path)}: {' on '.join(map(show, permission))}"
        permissions = self._numbering.permissions(union(masks.values()))
        return Group(
            cause, sorted(masks), permissions, sum(map(int.bit_count, masks.values())), route
        )


def _only_in(having: Snapshot, lacking: Snapshot, relation: str) -> dict[str, list[Row]]:
    grouped: dict[str, list[Row]] = {}
    for row in sorted(difference(having.facts[relation], lacking.facts[relation])):
        grouped.setdefault(row[0], []).append(row[1:])
    return grouped


class Bypass(NamedTuple):
    kind: str
    set: str
    user: str
    routes: Callable[[], str]  # put into words only if it is shown


class Impact(NamedTuple):
    gained: Surplus
    lost: Surplus
    new_violations: list[Violation]
    resolved_violations: list[Violation]
    new_bypasses: list[Bypass]
    other_changes: list[str]  # to settings and constraints, which need not show in the above

    @property
    def matters(self) -> bool:
        findings = self.new_violations, self.resolved_violations, self.new_bypasses
        return any((self.gained.groups, self.lost.groups, *findings))


def impact(old: Snapshot, new: Snapshot) -> Impact:
    before, after = all_breaches(old), all_breaches(new)
    come, gone = described(new, after - before), described(old, before - after)
    bypasses, others = list(_new_bypasses(old, new)), list(_other_changes(old, new))
    return Impact(Surplus(new, old), Surplus(old, new), come, gone, bypasses, others)


def _new_bypasses(old: Snapshot, new: Snapshot) -> Iterator[Bypass]:
    """Without these, a violation that has only become a bypass would look like a repair."""
    if ssd := set(new.rows("ssd_bypass")):
        for name, user in sorted(ssd.difference(old.rows("ssd_bypass"))):
            yield Bypass("ssd", name, user, partial(ssd_bypass_routes, new, name, user))
    if dsd := dsd_bypasses(new):
        earlier = {bypass[:2] for bypass in dsd_bypasses(old)}
        for bypass in (each for each in dsd if each[:2] not in earlier):
            yield Bypass("dsd", bypass.set, bypass.user, partial(dsd_bypass_routes, new, bypass))


def after_changes(snapshot: Snapshot, statements: Sequence[Statement]) -> Snapshot:
    """The state that a change file would lead to, even if it has new violations."""
    draft = Draft(snapshot)
    apply_statements(draft, statements)
    after = settle(draft)
    check_expectations(draft, after)
    return after


def _other_changes(old: Snapshot, new: Snapshot) -> Iterator[str]:
    for setting in ("sessions", "hierarchy", "inheritance"):
        was, now = (", ".join(sorted(state.names(setting))) for state in (old, new))
        if was != now:
            yield f"{setting} changes from {was} to {now}"
    for kind, members in MEMBERS.items():
        before, after = ((state.grouped(kind), state.grouped(members)) for state in (old, new))
        for name in sorted({*before[0], *after[0]}):
            verb = (
                "added" if name not in before[0] else "changed" if name in after[0] else "removed"
            )
            if any(b.get(name) != a.get(name) for b, a in zip(before, after, strict=True)):
                yield f"{SET_NOUNS[kind]} {show(name)} is {verb}"
    for verb, having, lacking in (("added", new, old), ("removed", old, new)):
        for text in sorted(having.names("policy_rule") - lacking.names("policy_rule")):
            yield f"{verb}: {text}"
