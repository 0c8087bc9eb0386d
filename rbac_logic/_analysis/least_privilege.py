"""The smallest legal session that has some permissions."""

from collections.abc import Collection

from .._datalog.syntax import Atom
from .._findings import step_lines
from .._model.explanations import explain, obstacles
from .._model.requests import Request, may_activate
from .._model.snapshot import TRIAL, Snapshot
from .._names import Permission, show, show_all, show_permission
from .._progress import stage
from .searching import SearchFacts, best_legal_session, best_session, facts_about

_GOAL = Atom("sufficient_session", (TRIAL,))
_MINIMISED = ["avail_session_perms"]


class _Problem:
    def __init__(self, snapshot: Snapshot, user: str, wanted: Collection[Permission]) -> None:
        snapshot.require_sessions()
        self._snapshot = snapshot
        authorized = snapshot.names("authorized_users", None, user)
        # A role that gives nothing wanted can only add permissions and conflicts.
        self.givers: dict[Permission, set[str]] = {permission: set() for permission in wanted}
        for role, operation, obj in snapshot.select("activation_permissions", (1, 2), wanted):
            if role in authorized:
                self.givers[operation, obj].add(role)
        self._options = set().union(*self.givers.values())
        self.facts = {**facts_about(snapshot, self._options), "wanted": wanted}

    def solve(self, changed: SearchFacts | None = None) -> frozenset[str] | None:
        if not all(self.givers.values()):
            return None
        facts = {**self.facts, **(changed or {})}
        with stage("searching for the smallest session"):
            return best_session(self._snapshot, self._options, facts, _GOAL, _MINIMISED)


def least_privilege(
    snapshot: Snapshot, user: str, wanted: Collection[Permission]
) -> frozenset[str] | None:
    roles = _Problem(snapshot, user, wanted).solve()
    if roles is None or may_activate(snapshot, user, roles):
        return roles
    with stage("searching for the smallest session that is legal"):
        return best_legal_session(snapshot, user, {"wanted": wanted}, _GOAL, _MINIMISED)


def why_none(snapshot: Snapshot, user: str, wanted: Collection[Permission]) -> list[str]:
    """Lines that say why `least_privilege` gave None."""
    problem = _Problem(snapshot, user, wanted)
    lines = []
    for permission, givers in sorted(problem.givers.items()):
        if not givers:
            reasons = step_lines(explain(snapshot, Request(user, *permission)).steps)
            lines += [f"{show_permission(permission)} is out of reach of {show(user)}", *reasons]
    if lines:
        return lines
    if (forbidden := problem.solve()) is not None:
        heading = "every session that has all of it is refused by a `forbid` rule or a DSD set"
        return [heading, *_smallest(snapshot, user, forbidden)]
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
        *_smallest(snapshot, user, problem.solve({"dsd": []}) or ()),
    ]


def _smallest(snapshot: Snapshot, user: str, roles: Collection[str]) -> list[str]:
    heading = f"the smallest would activate {show_all(roles)}:"
    return [heading, *step_lines(obstacles(snapshot, user, roles))]
