"""Why a request is allowed or denied."""

from collections.abc import Collection

from .._datalog.proofs import Fact
from .._findings import Explanation, Step
from .._names import closest, show, show_all, show_permission
from ..errors import RBACError
from .breaches import session_breaches
from .requests import Request, forbidding, permitted
from .snapshot import TRIAL, Snapshot
from .tracing import Tracer
from .violations import described


def explain(snapshot: Snapshot, request: Request) -> Explanation:
    """For a request by a user, about one permission."""
    user, operation, obj, roles, _ = request
    assert user is not None and operation is not None and obj is not None
    reasons = _Reasons(snapshot, user, operation, obj)
    allowed, who = bool(permitted(snapshot, request)), show(user)
    if roles is None:
        steps = reasons.chain() if allowed else reasons.lack()
    else:
        who += f" as {show_all(roles)}" if roles else " with no active role"
        if allowed:
            steps = reasons.session_chain(roles)
        else:
            steps = obstacles(snapshot, user, roles) or reasons.inactive(roles)
    verb = "can" if allowed else "cannot"
    return Explanation(allowed, f"{who} {verb} {show_permission((operation, obj))}", steps)


def obstacles(snapshot: Snapshot, user: str, roles: Collection[str]) -> list[Step]:
    """Why the user may not activate these roles together; nothing if they may."""
    if unknown := _unknown(snapshot, [("user", user), *(("role", r) for r in sorted(roles))]):
        return unknown
    trial = snapshot.with_session(user, roles)
    illegal = session_breaches(trial, [TRIAL]) if trial.holds("illegal_session", TRIAL) else set()
    violations = described(trial, illegal)
    if forbidden := forbidding(snapshot, user, roles):
        violations += described(trial.without_expired_sessions(), forbidden)
    steps = [Step(line) for violation in violations for line in violation.cause.splitlines()]
    if illegal and "user" not in snapshot.reading:
        held = snapshot.names("assigned", user)
        for role in sorted(trial.names("unauthorized_activation", TRIAL)):
            if seniors := held & snapshot.names("dominates", None, role):
                edge = f"{show(min(seniors))} inherits {show(role)}"
                steps.append(Step(f"{edge}, but user inheritance is not in force"))
    return steps


def _unknown(snapshot: Snapshot, names: list[tuple[str, str]]) -> list[Step]:
    steps = []
    for kind, name in names:
        try:
            snapshot.existing(kind, name)
        except RBACError as error:
            steps.append(Step(str(error), fact=(kind, name), holds=False))
    return steps


class _Reasons:
    def __init__(self, snapshot: Snapshot, user: str, operation: str, obj: str) -> None:
        self._snapshot, self._user, self._permission = snapshot, user, (operation, obj)

    def chain(self) -> list[Step]:
        return Tracer(self._snapshot).trace("user_permissions", self._user, *self._permission)

    def session_chain(self, roles: Collection[str]) -> list[Step]:
        """Each role that the proof activates comes after the proof that the user may do so."""
        tracer, steps = Tracer(self._snapshot.with_session(self._user, roles)), []
        for step in tracer.trace("session_allows", TRIAL, *self._permission):
            if step.fact and step.holds and step.fact[:2] == ("activated", TRIAL):
                role = step.fact[2]
                steps += tracer.trace("authorized_users", role, self._user)
                steps.append(step._replace(text=f"{show(role)} is activated"))
            else:
                steps.append(step)
        return steps

    def lack(self) -> list[Step]:
        snapshot, user, permission = self._snapshot, self._user, self._permission
        wanted, held = show_permission(permission), snapshot.names("assigned", user)
        steps = _unknown(snapshot, [("user", user)])
        steps = steps or [Step(f"{show(user)} is assigned {show_all(held) or 'no role'}")]
        tracer = Tracer(snapshot)
        for blocker in tracer.prover.obstacles(Fact("user_permissions", (user, *permission))):
            because = tracer.trace(blocker.predicate, *blocker.row)
            return [*steps, Step("that would give it, but a rule makes an exception:"), *because]
        if not snapshot.holds("permission", *permission):
            match = closest(wanted, map(show_permission, snapshot.rows("permission")))
            text = f"there is no permission {wanted}" + (
                f"; did you mean {match}?" if match else ""
            )
            return [*steps, Step(text, fact=("permission", *permission), holds=False)]
        if not (grantees := snapshot.names("granted", None, *permission)):
            fact = ("granted", None, *permission)
            return [*steps, Step(f"no role is granted {wanted}", fact=fact, holds=False)]
        steps.append(Step(f"an assignment to one of these would give it: {show_all(grantees)}"))
        if seniors := snapshot.names("assignment_permissions", None, *permission) - grantees:
            steps.append(Step(f"or to one that inherits it: {show_all(seniors)}"))
        return steps

    def inactive(self, roles: Collection[str]) -> list[Step]:
        """The session is legal, and lacks the permission."""
        snapshot, user, permission = self._snapshot, self._user, self._permission
        giving = snapshot.names("activation_permissions", None, *permission)
        held = giving & snapshot.names("authorized_users", None, user)
        if not held:
            return self.lack()
        steps = [Step(f"held but not active, and would give it: {show_all(held)}")]
        role = min(held, key=lambda r: (not snapshot.holds("granted", r, *permission), r))
        if blocked := obstacles(snapshot, user, {*roles, role}):
            steps += [Step(f"{show(role)} cannot be added to this session:"), *blocked]
        return steps
