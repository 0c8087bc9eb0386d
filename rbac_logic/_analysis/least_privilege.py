"""The smallest legal session that has some permissions."""

from collections.abc import Collection
from typing import NamedTuple

from .._datalog.syntax import Atom
from .._findings import step_lines
from .._model.cases import Case, decided, situated
from .._model.explanations import explain, obstacles
from .._model.matching import possible
from .._model.requests import Request, completed, may_activate
from .._model.snapshot import TRIAL, Situation, Snapshot
from .._names import Permission, show, show_all, show_permission
from .._progress import stage
from .offers import sure_permissions
from .places import holdings
from .samples import examples, with_matches
from .searching import SearchFacts, best_legal_session, best_session, facts_about


class _Aim(NamedTuple):
    goal: Atom
    minimised: list[str]


_STANDARD = _Aim(Atom("sufficient_session", (TRIAL,)), ["avail_session_perms"])
_EXTENDED = _Aim(Atom("allowing_session", (TRIAL,)), ["session_gets", "session_opens"])


class _Problem:
    def __init__(
        self, snapshot: Snapshot, request: Request, wanted: Collection[Permission]
    ) -> None:
        snapshot.require_sessions()
        request = completed(snapshot, request)
        assert request.user is not None
        self.user, self._wanted = request.user, wanted
        self.state = possible(situated(snapshot, request))  # as the constraints see it
        self._aim = _EXTENDED if snapshot.is_extended else _STANDARD
        self._authorized = self.state.names("authorized_users", None, self.user)
        certain = decided(snapshot, request, wanted)
        keys = [(self.user, *permission) for permission in wanted]
        denied = certain.select("barred", (0, 1, 2), keys) if snapshot.is_extended else ()
        self.denied = {row[1:] for row in denied}
        # A role that gives nothing wanted can only add permissions and conflicts.
        self.givers: dict[Permission, set[str]] = {permission: set() for permission in wanted}
        for role, operation, obj in certain.select("activation_permissions", (1, 2), wanted):
            if role in self._authorized and (operation, obj) not in self.denied:
                self.givers[operation, obj].add(role)
        self._options = set().union(*self.givers.values())
        self._request = request
        self.facts = {**facts_about(self.state, self._options), **self._aim_facts(self._options)}

    def _aim_facts(self, roles: Collection[str]) -> SearchFacts:
        state = self.state
        if not state.is_extended:
            return {"wanted": self._wanted}
        gifts = sure_permissions(state, self._request, roles, self._wanted)
        juniors = {junior for _, junior in state.among("wields", 0, roles)}
        samples = examples(row[1:3] for row in state.among("granted_like", 0, juniors))
        return {
            "wanted": self._wanted,
            "offered": [(role, *permission) for role in roles for permission in gifts[role]],
            "opened": with_matches(state, samples).among("opened", 0, roles),
        }

    def solve(self, changed: SearchFacts | None = None) -> frozenset[str] | None:
        """It leaves `forbid` rules aside."""
        if not all(self.givers.values()):
            return None
        facts = {**self.facts, **(changed or {})}
        with stage("searching for the smallest session"):
            return best_session(self.state, self._options, facts, *self._aim)

    def solve_legally(self) -> frozenset[str] | None:
        roles = self.solve()
        if roles is None or may_activate(self.state, self.user, roles):
            return roles
        with stage("searching for the smallest session that is legal"):
            facts = self._aim_facts(self._authorized)
            return best_legal_session(self.state, self.user, facts, *self._aim)


def least_privilege(
    snapshot: Snapshot, request: Request, wanted: Collection[Permission]
) -> frozenset[str] | None:
    """The request gives the user, the scope and the time."""
    return _Problem(snapshot, request, wanted).solve_legally()


def scopes_with_an_answer(
    snapshot: Snapshot, request: Request, wanted: Collection[Permission]
) -> list[str]:
    """Scopes that give the user the same roles, and conditions the same values, share a search."""
    if not (scopes := sorted(snapshot.names("scope"))):
        return []
    request = completed(snapshot, request)
    assert request.user is not None and request.time is not None
    keys = {scope: (request.user, Situation(request.time, scope)) for scope in scopes}
    held, case = holdings(snapshot, keys.values()), Case(snapshot, request, wanted)
    solvable: dict[object, bool] = {}
    found = []
    for scope in scopes:
        there = request._replace(scope=scope)
        kind = held[keys[scope]], case.outcomes(there)
        if kind not in solvable:
            solvable[kind] = _Problem(snapshot, there, wanted).solve() is not None
        if solvable[kind] and (
            not snapshot.rules.session_forbids
            or least_privilege(snapshot, there, wanted) is not None
        ):
            found.append(scope)
    return found


def why_none(snapshot: Snapshot, request: Request, wanted: Collection[Permission]) -> list[str]:
    """Lines that say why `least_privilege` gave None."""
    problem = _Problem(snapshot, request, wanted)
    user, lines = problem.user, []
    for (operation, obj), givers in sorted(problem.givers.items()):
        if not givers:
            verdict = "denied to" if (operation, obj) in problem.denied else "out of reach of"
            lines.append(f"{show_permission((operation, obj))} is {verdict} {show(user)}")
            asked = request._replace(operation=operation, obj=obj)
            lines += step_lines(explain(snapshot, asked).steps)
    if lines:
        return lines
    if (forbidden := problem.solve()) is not None:
        heading = "every session that has all of it is refused by a `forbid` rule or a DSD set"
        return [heading, *_smallest(problem.state, user, forbidden)]
    if snapshot.sessions == "single":
        return ["`sessions single` allows one active role, and no one role gives all of it"] + [
            f"  {show_permission(permission)}: {show_all(givers)}"
            for permission, givers in sorted(problem.givers.items())
        ]
    # Leave out each set that is not needed to block it; those that remain all are.
    blocking = sorted(problem.facts["dsd"])
    for row in list(blocking):
        others = [other for other in blocking if other != row]
        if problem.solve({"dsd": others}) is None:
            blocking = others
    return [
        f"every session that has all of it is blocked by DSD: {show_all(n for n, _ in blocking)}",
        *_smallest(problem.state, user, problem.solve({"dsd": []}) or ()),
    ]


def _smallest(snapshot: Snapshot, user: str, roles: Collection[str]) -> list[str]:
    heading = f"the smallest would activate {show_all(roles)}:"
    return [heading, *step_lines(obstacles(snapshot, user, roles))]
