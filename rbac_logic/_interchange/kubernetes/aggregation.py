"""A ClusterRole that aggregates others, as a role that inherits them."""

from collections.abc import Mapping
from typing import NamedTuple

from ..._graphs import components
from ..._names import counted, show_all
from ..remarks import Remarks
from .objects import Key, Requirement, Role, Rule, described

_IMPORT_A_DUMP = "a dump of all the cluster's ClusterRoles shows what they have"


class Aggregated(NamedTuple):
    """What a role has once Kubernetes' aggregation controller has run."""

    rules: list[Rule]  # that it has itself
    juniors: list[str]  # the ClusterRoles that it inherits


def aggregate(roles: Mapping[Key, Role], remarks: Remarks) -> dict[Key, Aggregated]:
    """Return the rules and juniors of every role. A role comes after its juniors.

    The controller replaces an aggregating role's rules with those of the roles that it selects.
    If those have none it changes nothing, and in a cycle a role can get its own rules back.
    """
    found = {key: Aggregated(role.rules, []) for key, role in roles.items() if key.namespace}
    shared = {key.name: role for key, role in roles.items() if not key.namespace}
    selected = {name: _selected(role, shared) - {name} for name, role in shared.items()}
    held: dict[str, set[Rule]] = {}  # inherited rules included
    for cycle in components(sorted(shared), selected.__getitem__):
        # Roles that select one another all get what any of them selects, and need no edges.
        juniors = sorted(set[str]().union(*map(selected.__getitem__, cycle)).difference(cycle))
        inherited = set[Rule]().union(*map(held.__getitem__, juniors))
        if len(cycle) > 1:
            kept = _kept_in_cycle({name: shared[name] for name in cycle}, inherited, remarks)
        else:
            kept = {name: _kept(name, shared[name], inherited, remarks) for name in cycle}
        for name, rules in kept.items():
            found[Key("", name)], held[name] = Aggregated(rules, juniors), inherited.union(rules)
    return found


def _kept(name: str, role: Role, inherited: set[Rule], remarks: Remarks) -> list[Rule]:
    """Return the rules that a role in no cycle keeps of its own."""
    if role.selectors is None:
        return role.rules
    own = [rule for rule in role.rules if rule not in inherited]
    if own:
        rules = f"{counted(len(own), 'rule')} of {described(Key('', name), 'Role')}"
        if inherited:
            message = f"left out {rules}: it has only those of the roles that it aggregates"
        else:
            message = f"kept {rules}, which will last only until it aggregates a role with rules"
        remarks.warn("aggregation", message, own[0].span, _IMPORT_A_DUMP)
    return [] if inherited else own


def _kept_in_cycle(
    cycle: Mapping[str, Role], inherited: set[Rule], remarks: Remarks
) -> dict[str, list[Rule]]:
    """Return the rules that each role of a cycle has, besides those that it inherits."""
    own = {name: [r for r in role.rules if r not in inherited] for name, role in cycle.items()}
    # A role with no rules overwrites no other's, unless it gets some from outside the cycle.
    rivals = [rules for rules in own.values() if rules or inherited]
    everywhere = set.intersection(*map(set, rivals)) if rivals else set()
    lasting = [rule for rules in rivals[:1] for rule in rules if rule in everywhere]
    if uncertain := [rule for rules in rivals for rule in rules if rule not in everywhere]:
        message = (
            "these roles aggregate one another, and each is imported with its own rules; in a "
            f"cluster, timing decides which of those spread and which are lost: {show_all(cycle)}"
        )
        remarks.warn("aggregation", message, uncertain[0].span, _IMPORT_A_DUMP)
    else:
        message = f"these roles aggregate one another, and so are the same: {show_all(cycle)}"
        remarks.note("aggregation", message)
    return {name: rules or lasting for name, rules in own.items()}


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
