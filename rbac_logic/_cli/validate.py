import click

from .._analysis import lint
from . import output
from .options import Opener, json_option, policy_argument, reads_policy, with_option


@click.command("validate")
@policy_argument()
@click.option("--all", "everything", is_flag=True, help="List repeats instead of summing them up.")
@click.option(
    "--fail-on-warnings", "--strict", "strict", is_flag=True, help="Exit 1 on a warning too."
)
@click.option(
    "--ignore",
    multiple=True,
    type=click.Choice(lint.CODES),
    metavar="CODE",
    help="Leave out this warning; repeatable.",
)
@with_option
@json_option
@reads_policy
def command(
    opener: Opener,
    policy: str,
    everything: bool,
    strict: bool,
    ignore: tuple[str, ...],
    as_json: bool,
) -> None:
    """Find violations, with their causes, and likely mistakes."""
    with output.muted("rbac_logic.tables"):
        found = opener.policy(policy).validate(ignore=ignore)
    output.present(found, as_json, everything)
    output.finish(bool(found) and not (strict and found.warning_counts))
