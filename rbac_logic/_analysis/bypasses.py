"""Separation of duty that holds on paper and fails in fact."""

from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

from .._datalog.syntax import Atom, Row
from .._model.matching import possible
from .._model.moments import Located
from .._model.requests import forbidding
from .._model.situations import placed, whereabouts
from .._model.snapshot import TRIAL, Situation, Snapshot
from .._model.tracing import Tracer, descent, route, show_path
from .._model.violations import set_heading, without_membership
from .._names import show, show_all
from .._progress import stage
from .places import (
    Placed,
    Roles,
    SetUser,
    found_in,
    holdings,
    rules_read_scope,
    set_users,
    situations_of,
    state_of,
    surveyed,
)
from .searching import best_legal_session, best_session


class _DsdBypassFields(NamedTuple):
    set: str
    user: str
    activate: tuple[str, ...]


class DsdBypass(_DsdBypassFields, Placed):
    """A DSD `set`, a `user` who can get round it, and as few roles to `activate` as will do that.

    `scope` and `time` give one situation in which they can, as those of a violation do.
    """


class _Profile(NamedTuple):
    """All that matters about a role in the search for one set. Numbers stand for the names."""

    covers: tuple[int, ...]  # the members it dominates
    limited_by: tuple[tuple[int, int], ...]  # the DSD sets that name it, with their N


def ssd_bypasses(snapshot: Snapshot, time: int | None = None) -> list[SetUser]:
    """In any scope, from `time` on. Each set and user comes once, in its earliest situation."""
    return set_users(snapshot, surveyed(snapshot, "ssd_bypass", time))


def dsd_bypasses(snapshot: Snapshot, suspects: Located | None = None) -> list[DsdBypass]:
    """Likewise. `suspects` are the rows of dsd_suspect, if the caller has them already."""
    with stage("searching for DSD bypasses"):
        if suspects is None:
            suspects = surveyed(snapshot, "dsd_suspect")
        users: dict[str, dict[str, list[Situation]]] = defaultdict(lambda: defaultdict(list))
        for situation in sorted(suspects):
            for name, user in suspects[situation]:
                users[name][user].append(situation)
        held = holdings(snapshot, {(u, at) for at, rows in suspects.items() for _, u in rows})
        options = snapshot.grouped("dsd_option", users)
        dominated = snapshot.grouped("dsd_dominated", users)
        solved: dict[object, list[_Profile] | None] = {}
        found = []
        for name in users:
            search = _SetSearch(snapshot, name, options[name], dominated[name], solved)
            for user, situations in users[name].items():
                at = next((at for at in situations if search.witness(held[user, at])), None)
                if at and snapshot.rules.session_forbids:
                    found += _unforbidden(snapshot, search, name, user, min(suspects).time)
                elif at:
                    bypass = DsdBypass(name, user, search.witness(held[user, at]))
                    found.append(found_in(snapshot, at, bypass))
        return sorted(found)


def _unforbidden(
    snapshot: Snapshot, search: "_SetSearch", name: str, user: str, time: int
) -> list[DsdBypass]:
    """One at most. A `forbid` rule can read any role of the user's, and the scope."""
    scopes = snapshot.names("scope") if rules_read_scope(snapshot) else ()
    situations = situations_of(snapshot, user, time, scopes)
    held = holdings(snapshot, [(user, situation) for situation in situations])
    for situation in situations:
        if roles := search.witness(held[user, situation]):
            state = possible(placed(snapshot, situation))
            if forbidding(state, user, roles):
                roles = _unforbidden_witness(state, name, user)
            if roles:
                return [found_in(snapshot, situation, DsdBypass(name, user, roles))]
    return []


def _unforbidden_witness(snapshot: Snapshot, name: str, user: str) -> tuple[str, ...]:
    facts = {relation: snapshot.rows(relation, name) for relation in ("dsd", "dsd_dominated")}
    goal = Atom("dsd_bypassing", (name, TRIAL))
    return tuple(sorted(best_legal_session(snapshot, user, facts, goal) or ()))


class _SetSearch:
    """Users with the same relevant roles share a search. So do all problems of the same shape."""

    def __init__(
        self,
        snapshot: Snapshot,
        name: str,
        options: Iterable[Row],
        dominated: Iterable[Row],
        solved: dict[object, list[_Profile] | None],
    ) -> None:
        self._snapshot, self._solved = snapshot, solved
        self._n = snapshot.cardinality("dsd", name)
        self._options, covers = defaultdict(set), defaultdict(list)
        for assigned, option in options:
            self._options[assigned].add(option)
        members = {role: i for i, role in enumerate(sorted(snapshot.names("dsd_role", name)))}
        for role, member in dominated:
            covers[role].append(members[member])
        self._covers = {role: tuple(sorted(numbers)) for role, numbers in covers.items()}
        self._sets = {role: sorted(snapshot.names("dsd_role", None, role)) for role in covers}
        self._witnesses: dict[frozenset[str], tuple[str, ...]] = {}

    def witness(self, assigned: Roles) -> tuple[str, ...]:
        relevant = frozenset(role for role in assigned if role in self._options)
        if relevant not in self._witnesses:
            self._witnesses[relevant] = self._search(relevant)
        return self._witnesses[relevant]

    def _search(self, assigned: frozenset[str]) -> tuple[str, ...]:
        options = set().union(*(self._options[role] for role in assigned))
        numbers: dict[str, int] = {}
        roles: dict[_Profile, str] = {}  # one of each profile is enough
        for role in sorted(options, key=lambda r: (self._covers[r], r not in assigned, r)):
            limits = tuple(
                (numbers.setdefault(name, len(numbers)), self._snapshot.cardinality("dsd", name))
                for name in self._sets[role]
            )
            roles.setdefault(_Profile(self._covers[role], limits), role)
        # A role that no set names is at least as good as any other that covers the same.
        profiles = sorted(p for p in roles if not p.limited_by or (p.covers, ()) not in roles)
        shape = (self._n, *profiles)
        if shape not in self._solved:
            self._solved[shape] = self._solve(profiles)
        return tuple(sorted(roles[profile] for profile in self._solved[shape] or ()))

    def _solve(self, profiles: list[_Profile]) -> list[_Profile] | None:
        roles = {f"role {i}": profile for i, profile in enumerate(profiles)}
        limits = [(f"set {i}", n, role) for role, p in roles.items() for i, n in p.limited_by]
        facts: dict[str, Iterable[Row]] = {
            "role": zip(roles),
            "dsd": {("target", self._n), *((name, n) for name, n, _ in limits)},
            "dsd_role": [(name, role) for name, _, role in limits],
            "dsd_dominated": [("target", r, str(i)) for r, p in roles.items() for i in p.covers],
        }
        chosen = best_session(
            self._snapshot, roles, facts, Atom("dsd_bypassing", ("target", TRIAL))
        )
        return None if chosen is None else [roles[role] for role in chosen]


def _tracer_for(tracer: Tracer, bypass: Placed) -> Tracer:
    return Tracer(state_of(tracer.snapshot, bypass)) if bypass.situation else tracer


def ssd_bypass_routes(tracer: Tracer, bypass: SetUser) -> str:
    """The tracer's snapshot needs no situation, here or for a DSD bypass."""
    (name, user), tracer = bypass, _tracer_for(tracer, bypass)
    roles = sorted(tracer.snapshot.names("ssd_dominated", name, user))
    lines = [
        f"{set_heading(tracer.snapshot, 'ssd', name)}, yet {show(user)} can use {len(roles)}"
        + whereabouts(bypass.situation)
    ]
    for role in roles:
        steps = without_membership(tracer.trace("ssd_dominated", name, user, role))
        lines.append(f"    {show(role)}: {route(steps)}")
    return "\n".join(lines)


def dsd_bypass_routes(tracer: Tracer, bypass: DsdBypass) -> str:
    (name, user, activate), tracer = bypass, _tracer_for(tracer, bypass)
    rows = tracer.snapshot.select("dsd_dominated", (0, 1), ((name, role) for role in activate))
    traces = [
        (row, without_membership(tracer.trace("dsd_dominated", *row))) for row in sorted(rows)
    ]
    routes: dict[str, str] = {}
    for (_, top, role), steps in sorted(traces, key=lambda trace: len(trace[1])):
        path = descent(steps, top)
        routes.setdefault(role, f"activated {show_path(path)}" if path else route(steps))
    heading = (
        f"{set_heading(tracer.snapshot, 'dsd', name)}, yet {show(user)} can use {len(routes)} "
        f"by activating {show_all(activate)}{whereabouts(bypass.situation)}"
    )
    return "\n".join([heading, *(f"    {show(role)}: {routes[role]}" for role in sorted(routes))])
