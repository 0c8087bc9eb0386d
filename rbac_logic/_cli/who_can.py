from datetime import datetime
from typing import Any

import click

from .._model.cases import is_known
from .._names import show, show_permission
from .._policy.asking import about, circumstances
from .._policy.inner import Inner
from . import clause_views, output
from .options import Opener, json_option, policy_argument, reads_policy
from .request_options import (
    note_missing_scope,
    resource_options,
    situation_options,
    warn_of_unknown,
)


@click.command("who-can")
@policy_argument()
@click.argument("operation")
@click.argument("obj", metavar="OBJECT")
@situation_options
@resource_options
@json_option
@reads_policy
def command(
    opener: Opener,
    policy: str,
    operation: str,
    obj: str,
    scope: str | None,
    time: datetime | None,
    id: str | None,
    attributes: dict[str, Any] | None,
    as_json: bool,
) -> None:
    """List the users who can do OPERATION on OBJECT."""
    loaded = opener.policy(policy)
    found = loaded.who_can(operation, obj, scope=scope, id=id, attributes=attributes, time=time)
    snapshot, request = Inner(loaded).snapshot(), about(circumstances(id=id), operation, obj)
    warn_of_unknown(snapshot, scope)
    note_missing_scope(snapshot, scope)
    if not found and not is_known(snapshot, request):
        permission = show_permission(map(str, (request.operation, request.obj)))
        output.note(f"warning: there is no permission {permission}")
    if as_json:
        output.say_json(sorted(found))
    elif found:
        output.say("\n".join(map(show, sorted(found))))
    clause_views.say(clause_views.of_request(snapshot, request), as_json)
