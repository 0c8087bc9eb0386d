"""A ClusterRole that aggregates others, as a role that inherits them."""

from collections.abc import Mapping

from ..._graphs import components
from ..._names import counted, show_all
from ..remarks import Remarks
from .objects import Key, Requirement, Role, Rule, described


def juniors(roles: Mapping[Key, Role], remarks: Remarks) -> dict[str, list[str]]:
    """Of each role that aggregates. Kubernetes replaces such a role's own rules with theirs."""
    shared = {key.name: role for key, role in roles.items() if not key.namespace}
    selected = {name: _selected(role, shared) - {name} for name, role in shared.items()}
    found: dict[str, list[str]] = {}
    rules: dict[str, set[Rule]] = {}
    for circle in components(sorted(shared), selected.__getitem__):
        # Roles that select one another come to have the same rules, and need no edges between them.
        below = sorted(set[str]().union(*map(selected.__getitem__, circle)).difference(circle))
        if len(circle) > 1:
            message = f"these roles aggregate one another, and so are the same: {show_all(circle)}"
            remarks.note("aggregation", message)
        for name in circle:
            role = shared[name]
            if role.selectors is None:
                rules[name] = set(role.rules)
                continue
            found[name], rules[name] = below, set[Rule]().union(*map(rules.__getitem__, below))
            if lost := [rule for rule in role.rules if rule not in rules[name]]:
                message = (
                    f"left out {counted(len(lost), 'rule')} of {described(Key('', name), 'Role')}: "
                    "it has only those of the roles that it aggregates"
                )
                hint = "if this is a dump of a cluster, import all its ClusterRoles"
                remarks.warn("aggregation", message, lost[0].span, hint)
    return found


def _selected(role: Role, shared: Mapping[str, Role]) -> set[str]:
    return {
        name
        for selector in role.selectors or ()
        for name, other in shared.items()
        if all(_meets(other.labels, requirement) for requirement in selector)
    }


def _meets(labels: Mapping[str, str], requirement: Requirement) -> bool:
    label, operator, values = requirement
    has = labels.get(label) in values if values else label in labels
    return has == (operator in ("In", "Exists"))
