from pathlib import Path

import click

from . import output
from .options import Opener, json_option, policy_argument, reads_policy


@click.command("compare")
@policy_argument()
@click.option("--user", metavar="USER", help="Also show what each role of this user would give.")
@click.option(
    "--changes",
    type=click.Path(readable=False),
    help="Instead, replay these edge changes under explicit, ansi and preserve.",
)
@json_option
@reads_policy
def command(
    opener: Opener, policy: str, user: str | None, changes: str | None, as_json: bool
) -> None:
    """Show the policy under every meaning of inheritance."""
    if changes is not None and user is not None:
        raise click.UsageError("--user and --changes are different comparisons; give one")
    loaded = opener.policy(policy)
    found = loaded.compare(user=user) if changes is None else loaded.compare_changes(Path(changes))
    output.present(found, as_json)
