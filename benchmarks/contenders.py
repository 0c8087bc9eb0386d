"""Each engine, set up as well as it can be. A loader gives `decide(user, operation, object)`."""

from .workloads import CHAIN


def rbac_logic(folder, file="policy.rbac"):
    from rbac_logic import Policy

    return Policy.load(folder / file).check


def _casbin(folder, enforcer_class, **options):
    enforcer = enforcer_class(str(folder / "model.conf"), str(folder / "casbin.csv"), **options)
    enforcer.get_role_manager().max_hierarchy_level = CHAIN + 2  # by default it stops at 10
    return enforcer


def _decider(enforcer):
    return lambda user, operation, obj: enforcer.enforce(user, obj, operation)


def fast_enforcer(folder):
    import casbin

    return _casbin(folder, casbin.FastEnforcer, cache_key_order=[1, 2])


def pycasbin(folder):
    import casbin

    return _decider(_casbin(folder, casbin.Enforcer))


def pycasbin_fast(folder):
    return _decider(fast_enforcer(folder))


def cedarpy(folder):
    from cedarpy import Entities, PolicySet, is_authorized

    rule = "permit (principal, action, resource) when { principal in resource.roles };"
    policies = PolicySet.from_str(rule)
    entities = Entities.from_json_str((folder / "entities.json").read_text())
    action = {"type": "Action", "id": "use"}

    def decide(user, operation, obj):
        request = {
            "principal": {"type": "User", "id": user},
            "action": action,
            "resource": {"type": "Permission", "id": f"{operation}:{obj}"},
        }
        return is_authorized(request, policies, entities).allowed

    return decide


# Each loader, and how many of the requests it gets: the slower, the fewer.
CONTENDERS = {
    "rbac-logic": (rbac_logic, None),
    "pycasbin Enforcer": (pycasbin, 10),
    "pycasbin FastEnforcer": (pycasbin_fast, 3_000),
    "cedarpy": (cedarpy, 10_000),
}
