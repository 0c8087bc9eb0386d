import click

from .._names import did_you_mean, show, show_permission
from . import output
from .options import Opener, json_option, policy_argument, reads_policy

_FUNCTIONS = {
    "users": "",
    "roles": "",
    "permissions": "",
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
_LISTING = "\b\nFunctions:\n" + "\n".join(f"  {name} {args}" for name, args in _FUNCTIONS.items())


def _complete(context: click.Context, parameter: click.Parameter, start: str) -> list[str]:
    return [name for name in _FUNCTIONS if name.startswith(start)]


@click.command("review", epilog=_LISTING)
@policy_argument()
@click.argument("function", shell_complete=_complete)
@click.argument("arguments", nargs=-1)
@json_option
@reads_policy
def command(
    opener: Opener, policy: str, function: str, arguments: tuple[str, ...], as_json: bool
) -> None:
    """Run one of the standard's review functions."""
    name = function.replace("_", "-")
    if name not in _FUNCTIONS:
        hint = did_you_mean(name, _FUNCTIONS) or "--help lists them"
        raise click.UsageError(f"there is no review function {show(function)}; {hint}")
    if len(arguments) != len(_FUNCTIONS[name].split()):
        raise click.UsageError(f"{name} takes {_FUNCTIONS[name] or 'no arguments'}")
    result = getattr(opener.policy(policy), name.replace("-", "_"))(*arguments)
    items = sorted(result) if isinstance(result, frozenset) else [result]
    if as_json:
        output.say_json(items)
    elif items:
        shown = (show_permission(x) if isinstance(x, tuple) else show(str(x)) for x in items)
        output.say("\n".join(shown))
