"""Every grant has a condition on the resource, which depends on its operation."""

import json
from random import Random
from typing import NamedTuple

from rbac_logic import Policy

from ..cedar import entity, references
from . import Scenario, organisation
from .peers import authorizer, enforcer, permit

_MOST = 1_000


class Condition(NamedTuple):
    ours: str
    pycasbin: str
    cedarpy: str


_CONDITIONS = {
    "create": Condition(
        f"resource.amount <= {_MOST}", f"r.res['amount'] <= {_MOST}", f"context.amount <= {_MOST}"
    ),
    "read": Condition(
        "resource.owner = user or resource.public",
        "(r.res['owner'] == r.sub || r.res['public'])",
        "(context.owner == principal.name || context.public)",
    ),
    "update": Condition(
        "resource.owner = user", "r.res['owner'] == r.sub", "context.owner == principal.name"
    ),
    "delete": Condition(
        "resource.owner = user and not resource.locked",
        "r.res['owner'] == r.sub && !r.res['locked']",
        "context.owner == principal.name && !context.locked",
    ),
}


def build(count):
    workload, random = organisation(), Random("conditions")
    lines = [*workload.role_lines(), *workload.set_lines("ssd"), *workload.assignment_lines()]
    lines += (
        f"grant {op} on {obj} to {role} when {_CONDITIONS[op].ours}"
        for role, op, obj in workload.grant_rows()
    )
    check = Policy.parse("\n".join(lines)).check
    # Half are allowed, a quarter have no grant, and a quarter fail the condition.
    asked = workload.requests(count * 2)
    granted, lacking = ([each[:3] for each in asked if each[3] is has] for has in (True, False))
    cases = [(*each, number % 3 > 0, True) for number, each in enumerate(granted[: count * 3 // 4])]
    cases += ((*each, True, False) for each in lacking[: count // 4])
    random.shuffle(cases)

    def requests():
        return [
            ((user, op, obj, _resource(random, user, op, holds)), holds and is_granted)
            for user, op, obj, holds, is_granted in cases
        ]

    return Scenario(
        lambda user, op, obj, resource: check(user, op, obj, attributes={"resource": resource}),
        _pycasbin(workload),
        _cedarpy(workload),
        requests,
    )


def _resource(random, user, operation, holds):
    """Only what the condition reads, since Cedar pays for each attribute."""
    while True:
        owner = random.choice([user, f"user{random.randrange(10**6)}"])
        amount, flag = random.randrange(2 * _MOST), random.random() < 0.5
        resource, outcome = {
            "create": ({"amount": amount}, amount <= _MOST),
            "read": ({"owner": owner, "public": flag}, owner == user or flag),
            "update": ({"owner": owner}, owner == user),
            "delete": ({"owner": owner, "locked": flag}, owner == user and not flag),
        }[operation]
        if outcome == holds:
            return resource


def _pycasbin(workload):
    """An enforcer for each condition, which is quicker than `eval` in one matcher."""
    enforcers = {
        operation: enforcer(
            f"{condition.pycasbin} && g(r.sub, p.sub)",
            [(role, obj, op) for role, op, obj in workload.grant_rows() if op == operation],
            workload.links(),
            request="res",
        )
        for operation, condition in _CONDITIONS.items()
    }
    return lambda user, op, obj, resource: enforcers[op].enforce(user, obj, op, resource)


def _cedarpy(workload):
    """A policy set for each condition, so that a request meets only its own."""
    members = [each | {"attrs": {"name": each["uid"]["id"]}} for each in workload.cedar_members()]
    permissions = [
        entity("Permission", f"{op}:{obj}", roles=references("Role", roles))
        for (op, obj), roles in workload.grantees().items()
    ]
    ask = authorizer(members + permissions)
    policies = {
        operation: permit(f"{condition.cedarpy} && principal in resource.roles")
        for operation, condition in _CONDITIONS.items()
    }
    return lambda user, op, obj, res: ask(policies[op], user, f"{op}:{obj}", json.dumps(res))
