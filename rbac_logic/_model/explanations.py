"""Why a request is allowed or denied. The rules decide; this only finds the words."""

from collections.abc import Iterable
from typing import NamedTuple

from .._names import Permission, closest, show, show_all, show_permission
from ..errors import RBACError
from .routes import Step, assignment_step, edge_steps, grant_step, path_to
from .snapshot import TRIAL, Snapshot
from .violations import Breach, described, session_breaches, set_breaches

# Any kind in force can carry a whole chain; the one that asks least of the user is named.
_PREFERRED = ("permission", "activation", "user")


class Explanation:
    """A decision and its reasons. It is true or false as the decision is."""

    def __init__(self, allowed: bool, heading: str, steps: Iterable[Step]) -> None:
        self.allowed = allowed
        lines = [line for step in steps for line in step.lines("  ")]
        self._text = "\n".join([f"{'allowed' if allowed else 'denied'}: {heading}", *lines])

    def __bool__(self) -> bool:
        return self.allowed

    def __str__(self) -> str:
        return self._text

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Explanation) and self._text == other._text

    def __hash__(self) -> int:
        return hash(self._text)

    def __repr__(self) -> str:
        return f"<Explanation {self._text.splitlines()[0]}>"


class Request(NamedTuple):
    user: str
    permission: Permission
    activate: list[str] | None


def explain(snapshot: Snapshot, request: Request) -> Explanation:
    user, permission, activate = request
    who = show(user)
    if activate is None:
        allowed = snapshot.holds("user_permissions", user, *permission)
        steps = _chain(snapshot, request) if allowed else _lack(snapshot, request)
    else:
        who += f" as {show_all(activate)}" if activate else " with no active role"
        trial = snapshot.with_session(user, activate)
        allowed = trial.holds("session_allows", TRIAL, *permission)
        if allowed:
            steps = _session_chain(snapshot, request, activate)
        else:
            steps = obstacles(snapshot, user, activate) or _inactive(snapshot, request, activate)
    verb = "can" if allowed else "cannot"
    return Explanation(allowed, f"{who} {verb} {show_permission(permission)}", steps)


def obstacles(snapshot: Snapshot, user: str, roles: list[str]) -> list[Step]:
    """Why the user may not activate these roles together; nothing if they may."""
    if unknown := _unknown(snapshot, [("user", user), *(("role", role) for role in roles)]):
        return unknown
    trial = snapshot.with_session(user, roles)
    breaches: set[Breach] = session_breaches(trial, [TRIAL])
    breaches |= set_breaches("dsd", trial.rows("dsd_violation", None, TRIAL))
    steps = [Step(line) for v in described(trial, breaches) for line in v.cause.splitlines()]
    for role in sorted(b.witness[0] for b in breaches if b.witness):
        if path := path_to(snapshot, snapshot.names("assigned", user), [role]):
            text = f"{show(path[0])} inherits {show(role)}, but user inheritance is not in force"
            steps.append(Step(text))
    return steps


def _unknown(snapshot: Snapshot, names: list[tuple[str, str]]) -> list[Step]:
    steps = []
    for kind, name in names:
        try:
            snapshot.existing(kind, name)
        except RBACError as error:
            steps.append(Step(str(error)))
    return steps


def _descent(snapshot: Snapshot, path: list[str], permission: Permission) -> list[Step]:
    kind = next(kind for kind in _PREFERRED if kind in snapshot.reading)
    return [*edge_steps(snapshot, path, kind), grant_step(snapshot, path[-1], permission)]


def _chain(snapshot: Snapshot, request: Request) -> list[Step]:
    user, permission, _ = request
    grantees = snapshot.names("granted", None, *permission)
    path = path_to(snapshot, snapshot.names("assigned", user), grantees)
    return [assignment_step(snapshot, user, path[0]), *_descent(snapshot, path, permission)]


def _session_chain(snapshot: Snapshot, request: Request, activate: list[str]) -> list[Step]:
    user, permission, _ = request
    useful = [
        role for role in activate if snapshot.holds("activation_permissions", role, *permission)
    ]
    down = path_to(snapshot, useful, snapshot.names("granted", None, *permission))
    up = path_to(snapshot, snapshot.names("assigned", user), down[:1])
    return [
        assignment_step(snapshot, user, up[0]),
        *edge_steps(snapshot, up, "user"),
        Step(f"{show(down[0])} is activated"),
        *_descent(snapshot, down, permission),
    ]


def _lack(snapshot: Snapshot, request: Request) -> list[Step]:
    user, permission, _ = request
    wanted = show_permission(permission)
    steps = _unknown(snapshot, [("user", user)])
    if not steps:
        held = snapshot.names("assigned", user)
        steps = [Step(f"{show(user)} is assigned {show_all(held) or 'no role'}")]
    grantees = snapshot.names("granted", None, *permission)
    if not snapshot.holds("permission", *permission):
        match = closest(wanted, map(show_permission, snapshot.rows("permission")))
        return [
            *steps,
            Step(f"there is no permission {wanted}" + f"; did you mean {match}?" * bool(match)),
        ]
    if not grantees:
        return [*steps, Step(f"no role is granted {wanted}")]
    steps.append(Step(f"an assignment to one of these would give it: {show_all(grantees)}"))
    if seniors := snapshot.names("assignment_permissions", None, *permission) - grantees:
        steps.append(Step(f"or to one that inherits it: {show_all(seniors)}"))
    return steps


def _inactive(snapshot: Snapshot, request: Request, activate: list[str]) -> list[Step]:
    """The session is legal, and lacks the permission."""
    user, permission, _ = request
    giving = snapshot.names("activation_permissions", None, *permission)
    held = giving & snapshot.names("authorized_users", None, user)
    if not held:
        return _lack(snapshot, request)
    steps = [Step(f"held but not active, and would give it: {show_all(held)}")]
    role = min(held, key=lambda r: (not snapshot.holds("granted", r, *permission), r))
    if blocked := obstacles(snapshot, user, [*activate, role]):
        steps += [Step(f"{show(role)} cannot be added to this session:"), *blocked]
    return steps
