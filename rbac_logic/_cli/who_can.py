import click

from .._arguments import clean_permission
from .._names import show, show_permission
from . import output
from .options import Opener, json_option, policy_argument, reads_policy


@click.command("who-can")
@policy_argument()
@click.argument("operation")
@click.argument("obj", metavar="OBJECT")
@json_option
@reads_policy
def command(opener: Opener, policy: str, operation: str, obj: str, as_json: bool) -> None:
    """List the users who can do OPERATION on OBJECT."""
    loaded, permission = opener.policy(policy), clean_permission(operation, obj)
    users = sorted(loaded.who_can(*permission))
    if not users and permission not in loaded.permissions():
        output.note(f"warning: there is no permission {show_permission(permission)}")
    if as_json:
        output.say_json(users)
    elif users:
        output.say("\n".join(map(show, users)))
