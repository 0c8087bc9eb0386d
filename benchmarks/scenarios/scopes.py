"""The engines on a Tenancy. A request is a user, a permission, a tenant and presented groups."""

from time import time

from rbac_logic import Policy

from ..cedar import entity, reference, references, uid
from . import Scenario
from .peers import authorizer, enforcer, permit
from .tenancy import Tenancy


def build(scopes, count, with_groups=False):
    tenancy = Tenancy(scopes)
    requests, check = tenancy.requests(count, with_groups), Policy.parse(tenancy.text()).check

    def in_scope(user, op, obj, scope, _):
        return check(user, op, obj, scope=scope)

    def presenting(user, op, obj, scope, groups):
        return check(user, op, obj, scope=scope, groups=groups)

    return Scenario(
        presenting if with_groups else in_scope,
        _pycasbin(tenancy, with_groups),
        _cedarpy(tenancy, with_groups, requests),
        lambda: requests,
    )


def _pycasbin(tenancy, with_groups):
    """Each scope is a domain, and each window a condition on a link.

    Such domains cannot nest, so the matcher also tries the region, and each has the hierarchy.
    """
    matcher, fields = "g(r.sub, p.sub, r.dom) || g(r.sub, p.sub, r.region)", "dom, region"
    if with_groups:
        matcher += " || g(r.first, p.sub, r.dom) || g(r.second, p.sub, r.dom)"
        fields += ", first, second"
    rows = [(role, obj, op) for role, op, obj in tenancy.catalogue.grant_rows()]
    found = enforcer(matcher, rows, (), request=fields, link="_, _, _, (_, _)")
    domains = found.cond_rm_map["g"]
    domains.add_matching_func(None)  # the default calls a function to compare any two names
    for scope in {*tenancy.region, *tenancy.region.values()}:
        for senior, junior in tenancy.catalogue.links():
            domains.add_link(senior, junior, scope)
    for member, group in tenancy.group.items():
        domains.add_link(member, group, tenancy.assigned[group][0].scope)
    for name, assignments in tenancy.assigned.items():
        for role, scope, window in assignments:
            domains.add_link(name, role, scope)
            if window:
                # On the one domain: the enforcer's own method would add it to every domain.
                is_open = _clock(*(end.timestamp() for end in window))
                domains.rm_map[scope].add_domain_link_condition_func(name, role, scope, is_open)
    enforce, region = found.enforce, tenancy.region
    return lambda user, op, obj, scope, groups: enforce(
        user, obj, op, scope, region[scope], *groups
    )


def _clock(since, until):
    return lambda: since <= time() < until


def _cedarpy(tenancy, with_groups, requests):
    """Each role in each scope is an entity, and so is each permission in a tenant that is asked."""
    grantees, region = tenancy.catalogue.grantees(), tenancy.region
    entities = [
        entity("Role", f"{role}@{scope}", [uid("Role", f"{junior}@{scope}") for junior in juniors])
        for scope in {*region, *region.values()}
        for role, juniors in tenancy.catalogue.juniors.items()
    ]
    entities += (_cedar_member(tenancy, name) for name in tenancy.assigned)
    for op, obj, tenant in {arguments[1:4] for arguments, _ in requests}:
        roles = [f"{role}@{s}" for role in grantees[op, obj] for s in (tenant, region[tenant])]
        entities.append(
            entity("Permission", f"{op}:{obj}@{tenant}", roles=references("Role", roles))
        )
    condition = """principal in resource.roles || (
        principal has role && principal.role in resource.roles
        && principal.since <= context.now && context.now < principal.until)"""
    context = '{"now": %d}'
    if with_groups:
        condition += " || context.first in resource.roles || context.second in resource.roles"
        group = '{"__entity": {"type": "Group", "id": "%s"}}'
        context = f'{{"now": %d, "first": {group}, "second": {group}}}'
    ask, policies = authorizer(entities), permit(condition)
    return lambda user, op, obj, scope, groups: ask(
        policies, user, f"{op}:{obj}@{scope}", context % (time(), *groups)
    )


def _cedar_member(tenancy, name):
    """Nobody has more than one window, so three attributes hold it."""
    parents, attributes = [uid("Group", tenancy.group[name])] if name in tenancy.group else [], {}
    for role, scope, window in tenancy.assigned[name]:
        if window:
            since, until = (int(end.timestamp()) for end in window)
            attributes = {
                "role": reference("Role", f"{role}@{scope}"),
                "since": since,
                "until": until,
            }
        else:
            parents.append(uid("Role", f"{role}@{scope}"))
    return entity(tenancy.kind(name), name, parents, **attributes)
