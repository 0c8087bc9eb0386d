"""Every role is denied one permission that it would otherwise have."""

from random import Random

from rbac_logic import Policy

from ..cedar import entity, references
from . import Scenario, organisation
from .peers import authorizer, enforcer, permit


def build(count):
    workload, random = organisation(), Random("denials")
    denials = {role: random.choice(sorted(workload.permissions([role]))) for role in workload.roles}
    lines = [*workload.catalogue_lines(), *workload.assignment_lines()]
    lines += (f"deny {op} on {obj} to {role}" for role, (op, obj) in denials.items())
    requests = _requests(workload, denials, random, count)
    return Scenario(
        Policy.parse("\n".join(lines)).check,
        _pycasbin(workload, denials),
        _cedarpy(workload, denials),
        lambda: requests,
    )


def _requests(workload, denials, random, count):
    """About half are allowed. Of the rest, half have no grant and half meet a denial."""
    found = []
    for user, op, obj, is_granted in workload.requests(count * 2):
        denied = sorted(denials[role] for role in workload.reach(workload.assigned[user]))
        if is_granted and (op, obj) not in denied:
            found.append(((user, op, obj), True))
        elif not is_granted:
            found.append(((user, *random.choice([(op, obj), random.choice(denied)])), False))
    return found[:count]


def _pycasbin(workload, denials):
    rows = [(role, obj, op, "allow") for role, op, obj in workload.grant_rows()]
    rows += ((role, obj, op, "deny") for role, (op, obj) in denials.items())
    enforce = enforcer("g(r.sub, p.sub)", rows, workload.links(), policy="eft").enforce
    return lambda user, op, obj: enforce(user, obj, op)


def _cedarpy(workload, denials):
    denied = {}
    for role, permission in denials.items():
        denied.setdefault(permission, []).append(role)
    permissions = [
        entity(
            "Permission",
            f"{op}:{obj}",
            roles=references("Role", roles),
            denied=references("Role", denied.get((op, obj), ())),
        )
        for (op, obj), roles in workload.grantees().items()
    ]
    ask = authorizer(workload.cedar_members() + permissions)
    policies = permit("principal in resource.roles && !(principal in resource.denied)")
    return lambda user, op, obj: ask(policies, user, f"{op}:{obj}")
