from typing import Any

import click

from .._names import show
from .._policy.inner import Inner
from . import output
from .options import Opener, json_option, policy_argument, reads_policy
from .request_options import (
    activate_option,
    group_option,
    resource_options,
    time_option,
    warn_of_unknown,
)


@click.command("where-can")
@policy_argument()
@click.argument("user")
@click.argument("operation")
@click.argument("obj", metavar="OBJECT")
@activate_option
@group_option
@time_option
@resource_options
@json_option
@reads_policy
def command(
    opener: Opener,
    policy: str,
    user: str,
    operation: str,
    obj: str,
    activate: tuple[str, ...],
    as_json: bool,
    **asked: Any,
) -> None:
    """List the scopes in which USER can do OPERATION on OBJECT."""
    loaded = opener.policy(policy)
    scopes = sorted(loaded.where_can(user, operation, obj, activate=activate or None, **asked))
    warn_of_unknown(Inner(loaded).snapshot(), None, asked["groups"])
    if not loaded.scopes():
        output.note("warning: the policy has no scopes; use check")
    if as_json:
        output.say_json(scopes)
    elif scopes:
        output.say("\n".join(map(show, scopes)))
