import click

from .._changes.change_files import apply_statements, changes_in_file
from .._limits import Limits
from .._policy.policy import Policy
from ..errors import ConstraintError, ViolationError
from . import documents, output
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
    """
    with Policy.open(url, actor=actor, engine=engine, limits=limits) as policy:
        try:
            policy._change(apply_statements, changes_in_file(changes))
        except ConstraintError as error:
            output.complain(error)
            if as_json:
                found = error.violations if isinstance(error, ViolationError) else ()
                violations = list(map(documents.violation, found))
                output.say_json({"applied": False, "violations": violations})
            output.finish(False)
        made = policy._state.last_made
        if as_json:
            output.say_json({"applied": True, "revision": made or policy.revision})
        else:
            output.say(f"revision {made}" if made else f"no change; revision {policy.revision}")
