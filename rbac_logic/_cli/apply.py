import click

from .._changes.change_files import changes_in_file
from .._limits import Limits
from .._policy.inner import Inner
from .._policy.policy import Policy
from ..errors import ConstraintError
from . import change_views
from .options import actor_option, json_option, limit_options, policy_argument


@click.command("apply")
@click.argument("url")
@policy_argument("changes")
@actor_option
@json_option
@limit_options
def command(
    url: str, changes: str, actor: str | None, as_json: bool, engine: str, limits: Limits
) -> None:
    """Apply a change file to a store, as one transaction.

    The exit status is 1 if a constraint refuses it. `what-if` shows its effect beforehand.
    It removes only what the file says to remove; `sync` makes a store match a policy file.
    """
    with Policy.open(url, actor=actor, engine=engine, limits=limits) as policy:
        try:
            made = Inner(policy).apply(changes_in_file(changes))
        except ConstraintError as error:
            change_views.refused(error, as_json)
        change_views.applied(made, as_json)
