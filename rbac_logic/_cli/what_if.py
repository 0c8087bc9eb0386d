from pathlib import Path

import click

from .impact_views import impact_options, report
from .options import Opener, policy_argument, reads_policy


@click.command("what-if")
@policy_argument()
@policy_argument("changes")
@impact_options
@reads_policy
def command(opener: Opener, policy: str, changes: str, **view: bool) -> None:
    """Show what a change file would do, without applying it.

    It also runs the policy's expect lines on the outcome.
    """
    report(opener.policy(policy).what_if(Path(changes)), **view)
