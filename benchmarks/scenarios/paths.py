"""Path patterns, two for each service, each granted to one role."""

import json
import re
from functools import cache
from random import Random

from rbac_logic import Policy

from . import Scenario, organisation
from .peers import authorizer, enforcer, permit

_METHODS = ("GET", "POST", "PUT", "DELETE")
# After a service's prefix: each pattern with the form of its paths.
_ROUTES = {"{id}/items/*": "{}/items/{}/v{}", "{id}/notes/{note}": "{}/notes/{}"}
_NO_ROUTE = "{}/other/{}"
_PARAMETER = re.compile(r"\{(\w+)\}")


def build(patterns, count):
    workload, random = organisation(), Random("paths")
    grants = [
        (random.choice(workload.roles), random.choice(_METHODS), f"x{number}", route)
        for number in range(patterns // len(_ROUTES))
        for route in _ROUTES
    ]
    lines = [*workload.role_lines(), *workload.set_lines("ssd"), *workload.assignment_lines()]
    lines += (f"grant {op} on /api/{name}/{route} to {role}" for role, op, name, route in grants)
    cases = _cases(workload, grants, random, count)

    def requests():
        return [
            ((user, op, form.format(*(random.getrandbits(40) for _ in range(3)))), allowed)
            for user, op, form, allowed in cases
        ]

    return Scenario(
        Policy.parse("\n".join(lines)).check,
        _pycasbin(workload, grants),
        _cedarpy(workload, grants),
        requests,
    )


def _cases(workload, grants, random, count):
    """Half are allowed, three eighths match a pattern of another role, and the rest match none."""
    users, by_role, found = list(workload.assigned), {}, []
    for grant in grants:
        by_role.setdefault(grant[0], []).append(grant)
    while len(found) < count:
        user, kind = random.choice(users), len(found) % 8
        reach = workload.reach(workload.assigned[user])
        is_own = kind < 5
        choices = by_role.get(random.choice(sorted(reach))) if is_own else grants
        if choices:
            role, op, service, route = random.choice(choices)
            if (role in reach) == is_own:
                form = _NO_ROUTE if kind == 4 else _ROUTES[route]
                found.append((user, op, f"/api/{service}/{form}", kind < 4))
    random.shuffle(found)
    return found


def _service(path):
    """The peers have no index of patterns, so their caller picks the rows by this part."""
    return path.split("/", 3)[2]


def _pycasbin(workload, grants):
    rows = [
        (role, service, op, _PARAMETER.sub(r":\1", f"/api/{service}/{route}"))
        for role, op, service, route in grants
    ]
    matcher = "g(r.sub, p.sub) && keyMatch2(r.path, p.path)"
    enforce = enforcer(matcher, rows, workload.links(), request="path", policy="path").enforce
    return lambda user, op, path: enforce(user, _service(path), op, path)


def _cedarpy(workload, grants):
    """Cedar's `*` also matches `/`, so it is wider than `{id}`. No request tells them apart."""
    clauses = {}
    for role, op, service, route in grants:
        like = _PARAMETER.sub("*", f"/api/{service}/{route}")
        clause = f'(principal in Role::"{role}" && context.path like "{like}")'
        clauses.setdefault((service, op), []).append(clause)
    ask = authorizer(workload.cedar_members())

    @cache
    def policies(service, op):
        return permit(" || ".join(clauses[service, op]))

    return lambda user, op, path: ask(
        policies(_service(path), op), user, op, json.dumps({"path": path})
    )
