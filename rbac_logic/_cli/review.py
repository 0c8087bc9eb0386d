from datetime import datetime

import click

from .._arguments import clean
from .._model.cases import Request
from .._model.forms import written
from .._model.snapshot import Snapshot
from .._names import did_you_mean, show, show_permission
from .._policy.asking import circumstances
from .._policy.inner import Inner
from .._policy.policy import Policy
from .._relations import DENIALS, GRANTS, WINDOWED
from . import clause_views, output
from .options import Opener, json_option, policy_argument, reads_policy
from .request_options import note_missing_scope, situation_options, warn_of_unknown

_FUNCTIONS = {
    "users": "",
    "roles": "",
    "permissions": "",
    "groups": "",
    "scopes": "",
    "assignments": "",
    "grants": "",
    "assigned-users": "ROLE",
    "assigned-roles": "USER",
    "assigned-permissions": "ROLE",
    "authorized-users": "ROLE",
    "authorized-roles": "USER",
    "authorized-permissions": "ROLE",
    "role-permissions": "ROLE",
    "user-permissions": "USER",
    "role-operations-on-object": "ROLE OBJECT",
    "user-operations-on-object": "USER OBJECT",
    "session-user": "SESSION",
    "session-roles": "SESSION",
    "session-permissions": "SESSION",
    "ssd-role-sets": "",
    "ssd-role-set-roles": "SET",
    "ssd-role-set-cardinality": "SET",
    "dsd-role-sets": "",
    "dsd-role-set-roles": "SET",
    "dsd-role-set-cardinality": "SET",
}
_SITUATED = (
    "assigned-users",
    "assigned-roles",
    "authorized-users",
    "authorized-roles",
    "user-permissions",
    "user-operations-on-object",
)
_STATEMENTS = {"assignments": ("assigned", *WINDOWED), "grants": ("granted", *GRANTS, *DENIALS)}
_LISTING = "\b\nFunctions:\n" + "\n".join(f"  {name} {args}" for name, args in _FUNCTIONS.items())


def _complete(context: click.Context, parameter: click.Parameter, start: str) -> list[str]:
    return [name for name in _FUNCTIONS if name.startswith(start)]


@click.command("review", epilog=_LISTING)
@policy_argument()
@click.argument("function", shell_complete=_complete)
@click.argument("arguments", nargs=-1)
@situation_options
@json_option
@reads_policy
def command(
    opener: Opener,
    policy: str,
    function: str,
    arguments: tuple[str, ...],
    scope: str | None,
    time: datetime | None,
    as_json: bool,
) -> None:
    """Run one of the standard's review functions, or list what the policy holds."""
    name = function.replace("_", "-")
    if name not in _FUNCTIONS:
        hint = did_you_mean(name, _FUNCTIONS) or "--help lists them"
        raise click.UsageError(f"there is no review function {show(function)}; {hint}")
    if len(arguments) != len(_FUNCTIONS[name].split()):
        raise click.UsageError(f"{name} takes {_FUNCTIONS[name] or 'no arguments'}")
    if name not in _SITUATED and (scope, time) != (None, None):
        raise click.UsageError(f"--scope and --time go only with {', '.join(_SITUATED)}")
    loaded = opener.policy(policy)
    if name in _STATEMENTS:
        _list_rows(loaded, name, as_json)
        return
    situation = {"scope": scope, "time": time} if name in _SITUATED else {}
    result = getattr(loaded, name.replace("-", "_"))(*arguments, **situation)
    snapshot = Inner(loaded).snapshot()
    warn_of_unknown(snapshot, scope)
    if name in _SITUATED:
        note_missing_scope(snapshot, scope)
    items = sorted(result) if isinstance(result, frozenset) else [result]
    if as_json:
        output.say_json(items)
    elif items:
        shown = (show_permission(x) if isinstance(x, tuple) else show(str(x)) for x in items)
        output.say("\n".join(shown))
    if snapshot.is_extended:
        names = [clean(argument, "argument") for argument in arguments]
        clause_views.say(_clauses(snapshot, name, names, circumstances(scope, time=time)), as_json)


def _clauses(snapshot: Snapshot, function: str, names: list[str], at: Request) -> list[str]:
    obj = names[1] if len(names) > 1 else None
    match function:
        case "user-permissions" | "user-operations-on-object":
            return clause_views.of_user(snapshot, names[0], at, obj)
        case "session-permissions":
            return clause_views.of_session(snapshot, names[0])
        case "assigned-permissions":
            return clause_views.of_role(snapshot, names[0], None, inherited=False)
        case "authorized-permissions" | "role-permissions" | "role-operations-on-object":
            return clause_views.of_role(snapshot, names[0], obj, inherited=True)
    return []


def _list_rows(policy: Policy, function: str, as_json: bool) -> None:
    from .._interchange import json_records

    if not as_json:
        facts = Inner(policy).snapshot().facts
        lines = [
            written(name, row) for name in _STATEMENTS[function] for row in sorted(facts[name])
        ]
        if lines:
            output.say("\n".join(lines))
    elif function == "assignments":
        output.say_json(list(map(json_records.assignment, policy.assignments())))
    else:
        output.say_json([{**json_records.grant(g), "denies": g.denies} for g in policy.grants()])
