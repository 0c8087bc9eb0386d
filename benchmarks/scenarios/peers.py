"""Setting up the peers."""

import json

import casbin
from casbin.model import FastModel
from cedarpy import Entities, PolicySet, is_authorized

from ..cedar import uid

_MODEL = """\
[request_definition]
r = {request}
[policy_definition]
p = {policy}
[role_definition]
g = {link}
[policy_effect]
e = some(where (p.eft == allow)){unless}
[matchers]
m = {matcher}
"""
_KEYS = [1, 2]


def enforcer(matcher, rows, links, request="", policy="", link="_, _"):
    """A FastEnforcer whose requests and rows start with a subject, an object and an action.

    It finds the rows by the last two, so the matcher is spared comparing them. `request` and
    `policy` name further fields.
    """
    model = FastModel(_KEYS)
    model.load_model_from_text(
        _MODEL.format(
            request=f"sub, obj, act, {request}".rstrip(", "),
            policy=f"sub, obj, act, {policy}".rstrip(", "),
            link=link,
            unless=" && !some(where (p.eft == deny))" if policy == "eft" else "",
            matcher=matcher,
        )
    )
    found = casbin.FastEnforcer(model, cache_key_order=_KEYS)
    # As its file adapter does; add_policy would search all the rows for each.
    for row in rows:
        model["p"]["p"].policy.append(list(row))
    model["g"]["g"].policy += map(list, links)
    model.build_role_links(found.rm_map)
    model.build_conditional_role_links(found.cond_rm_map)
    return found


def permit(condition):
    return PolicySet.from_str(f"permit (principal, action, resource) when {{ {condition} }};")


def authorizer(entities):
    """Gives `ask(policies, user, permission, context)`. The context is JSON text, or None."""
    parsed, action = Entities.from_json_str(json.dumps(entities)), uid("Action", "use")

    def ask(policies, user, permission, context=None):
        request = {
            "principal": {"type": "User", "id": user},
            "action": action,
            "resource": {"type": "Permission", "id": permission},
        }
        if context:
            request["context"] = context
        return is_authorized(request, policies, parsed).allowed

    return ask
