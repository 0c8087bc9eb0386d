"""Why a request is allowed or denied."""

from collections.abc import Collection
from functools import partial
from typing import TYPE_CHECKING, cast

from .._datalog.proofs import Fact
from .._findings import Explanation, Step, Violation
from .._names import Permission, closest, show, show_all, show_permission
from .._times import show_time
from ..errors import RBACError
from .answers import derived, pairs
from .breaches import session_breaches
from .cases import Case, with_groups
from .requests import (
    Request,
    brought_by_groups,
    completed,
    forbidding,
    given_in,
    has_standing,
    is_admissible,
    with_trial,
)
from .reviews import is_allowed
from .snapshot import TRIAL, Snapshot
from .tracing import Tracer
from .violations import described

if TYPE_CHECKING:
    from .hindrances import Hindrances


_THROUGH = {"assignment_permissions": "reaches", "activation_permissions": "wields"}


def explain(snapshot: Snapshot, request: Request) -> Explanation:
    """For a request by a user, about one permission."""
    user, operation, obj, roles = request[:4]
    assert user is not None and operation is not None and obj is not None
    who = show(user)
    if roles is not None:
        who += f" as {show_all(roles)}" if roles else " with no active role"
    what = show_permission((operation, obj)) + circumstances(request)
    if snapshot.is_extended or request.id is not None or request.scope is not None:
        allowed, steps = _extended(snapshot.extended(), request)
    else:
        allowed = is_allowed(snapshot, request)
        steps = _Reasons(snapshot, request).steps(allowed)
    return Explanation(allowed, f"{who} {'can' if allowed else 'cannot'} {what}", steps)


def circumstances(request: Request) -> str:
    parts = [
        "" if request.id is None else f" with id {show(request.id)}",
        "" if request.scope is None else f" in {show(request.scope)}",
        "" if request.time is None else f" at {show_time(request.time)}",
    ]
    return "".join(parts)


def _extended(snapshot: Snapshot, request: Request) -> tuple[bool, list[Step]]:
    from .hindrances import Hindrances

    request, wanted = completed(snapshot, request), [cast(Permission, request[1:3])]
    case = Case(snapshot, request, wanted)
    outcomes = case.outcomes(request)
    state = case.state(snapshot, request, outcomes)
    is_given = has_standing(snapshot, request) and given_in(state, request, wanted)
    hindrances = Hindrances(state, request, case, outcomes)
    reasons = _Reasons(state, request, hindrances)
    if is_given and is_admissible(snapshot, state, request):
        return True, reasons.steps(True)
    steps = unwelcome_groups(snapshot, request) or hindrances.denial() or reasons.steps(False)
    return False, [*hindrances.unknown_scope(), *steps]


def unwelcome_groups(snapshot: Snapshot, request: Request) -> list[Step]:
    if not (breaches := brought_by_groups(snapshot, request)):
        return []
    live = with_groups(snapshot.without_expired_sessions(), request)
    heading = Step("the groups that the request presents would add or worsen a violation:")
    return [heading, *_causes(described(live, breaches))]


def _causes(violations: list[Violation]) -> list[Step]:
    return [Step(line) for violation in violations for line in violation.cause.splitlines()]


def obstacles(snapshot: Snapshot, user: str, roles: Collection[str]) -> list[Step]:
    """Why the user may not activate these roles together; nothing if they may."""
    if unknown := _unknown(snapshot, [("user", user), *(("role", r) for r in sorted(roles))]):
        return unknown
    trial = snapshot.with_session(user, roles)
    illegal = session_breaches(trial, [TRIAL]) if trial.holds("illegal_session", TRIAL) else set()
    violations = described(trial, illegal)
    if forbidden := forbidding(snapshot, user, roles):
        live = with_trial(snapshot.without_expired_sessions(), user, roles)
        violations += described(live, forbidden)
    steps = _causes(violations)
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


def _tracer(snapshot: Snapshot) -> Tracer:
    closures = ("dominates", "authorizes", "wields", "reaches") if snapshot.rules.are_usual else ()
    return Tracer(snapshot, kept=dict.fromkeys(closures, partial(pairs, snapshot)))


class _Reasons:
    def __init__(
        self, snapshot: Snapshot, request: Request, hindrances: "Hindrances | None" = None
    ) -> None:
        user, operation, obj, self._roles = request[:4]
        assert user is not None and operation is not None and obj is not None
        self._snapshot, self._user, self._permission = snapshot, user, (operation, obj)
        self._with_instance = [(operation, name) for name in request.names_of(obj)]
        self._hindrances = hindrances

    def steps(self, allowed: bool) -> list[Step]:
        roles = self._roles
        if roles is None:
            return self.chain() if allowed else self.lack()
        if allowed:
            return self.session_chain(roles)
        return obstacles(self._snapshot, self._user, roles) or self.inactive(roles)

    def chain(self) -> list[Step]:
        goal = "allowed" if self._snapshot.is_extended else "user_permissions"
        return _tracer(self._snapshot).trace(goal, self._user, *self._permission)

    def _roles_with(self, relation: str) -> set[str]:
        if relation in _THROUGH and self._snapshot.rules.are_usual:
            return derived(self._snapshot, _THROUGH[relation], 1, self._roles_with("granted"))
        return {row[0] for row in self._snapshot.select(relation, (1, 2), self._with_instance)}

    def session_chain(self, roles: Collection[str]) -> list[Step]:
        """Each role that the proof activates comes after the proof that the user may do so."""
        tracer, steps = _tracer(self._snapshot.with_session(self._user, roles)), []
        goal = "allowed_in_session" if self._snapshot.is_extended else "session_allows"
        for step in tracer.trace(goal, TRIAL, *self._permission):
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
        has_others = snapshot.is_extended and snapshot.names("assignment", user) - held
        steps, here = _unknown(snapshot, [("user", user)]), " here and now" if has_others else ""
        steps = steps or [Step(f"{show(user)} is assigned {show_all(held) or 'no role'}{here}")]
        tracer = Tracer(snapshot)
        for blocker in tracer.prover.obstacles(Fact("user_permissions", (user, *permission))):
            because = tracer.trace(blocker.predicate, *blocker.row)
            return [*steps, Step("that would give it, but a rule makes an exception:"), *because]
        grantees, hindrances = self._roles_with("granted"), self._hindrances
        if hindrances and (
            misses := hindrances.near_misses() or ([] if grantees else hindrances.other_grantees())
        ):
            return [*steps, *misses]
        if not (grantees or snapshot.holds("permission", *permission)):
            match = closest(wanted, map(show_permission, snapshot.rows("permission")))
            text = f"there is no permission {wanted}" + (
                f"; did you mean {match}?" if match else ""
            )
            return [*steps, Step(text, fact=("permission", *permission), holds=False)]
        if not grantees:
            fact = ("granted", None, *permission)
            return [*steps, Step(f"no role is granted {wanted}", fact=fact, holds=False)]
        steps.append(Step(f"an assignment to one of these would give it: {show_all(grantees)}"))
        if seniors := self._roles_with("assignment_permissions") - grantees:
            steps.append(Step(f"or to one that inherits it: {show_all(seniors)}"))
        return steps

    def inactive(self, roles: Collection[str]) -> list[Step]:
        """The session is legal, and lacks the permission."""
        snapshot, user, permission = self._snapshot, self._user, self._permission
        giving = self._roles_with("activation_permissions")
        held = giving & snapshot.names("authorized_users", None, user)
        if not held:
            return self.lack()
        steps = [Step(f"held but not active, and would give it: {show_all(held)}")]
        role = min(held, key=lambda r: (not snapshot.holds("granted", r, *permission), r))
        if blocked := obstacles(snapshot, user, {*roles, role}):
            steps += [Step(f"{show(role)} cannot be added to this session:"), *blocked]
        return steps
