import click

from .._analysis.impact import after_changes, impact
from .._changes.change_files import changes_in_file
from .impact_views import impact_options, report
from .options import Opener, policy_argument, reads_policy


@click.command("what-if")
@policy_argument()
@policy_argument("changes")
@impact_options
@reads_policy
def command(opener: Opener, policy: str, changes: str, **view: bool) -> None:
    """Show what a change file would do, without applying it."""
    statements = changes_in_file(changes)
    with opener.snapshot(policy) as before:
        report(impact(before, after_changes(before, statements)), **view)
