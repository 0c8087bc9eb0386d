from typing import Any

import click

from .._policy.inner import Inner
from . import output
from .options import Opener, json_option, policy_argument, reads_policy
from .request_options import (
    activate_option,
    group_option,
    resource_options,
    situation_options,
    warn_of_unknown,
)


@click.command("check")
@policy_argument()
@click.argument("user")
@click.argument("operation")
@click.argument("obj", metavar="OBJECT")
@activate_option
@group_option
@situation_options
@resource_options
@click.option("--explain", is_flag=True, help="Show the chain that allows it, or what is missing.")
@click.option("--allow-violations", is_flag=True, help="Decide even if the policy has violations.")
@json_option
@reads_policy
def command(
    opener: Opener,
    policy: str,
    user: str,
    operation: str,
    obj: str,
    activate: tuple[str, ...],
    explain: bool,
    allow_violations: bool,
    as_json: bool,
    **asked: Any,
) -> None:
    """Decide whether USER may do OPERATION on OBJECT."""
    loaded = opener.policy(policy, strict=not allow_violations)
    warn_of_unknown(Inner(loaded).snapshot(), asked["scope"], asked["groups"])
    if explain:
        explanation = loaded.explain(user, operation, obj, activate=activate or None, **asked)
        allowed, details = explanation.allowed, {"explanation": str(explanation)}
    else:
        allowed = loaded.check(user, operation, obj, activate=activate or None, **asked)
        details = {}
    if as_json:
        output.say_json({"allowed": allowed, **details})
    else:
        output.say(details.get("explanation", "allowed" if allowed else "denied"))
    output.finish(allowed)
