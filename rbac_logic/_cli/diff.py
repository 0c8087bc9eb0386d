import click

from .impact_views import impact_options, report
from .options import Opener, policy_argument, reads_policy


@click.command("diff")
@policy_argument("old")
@policy_argument("new")
@impact_options
@reads_policy
def command(opener: Opener, old: str, new: str, **view: bool) -> None:
    """Show who gains and loses what from OLD to NEW.

    --at applies to OLD, so the same store given twice shows what has changed since.
    """
    report(opener.policy(old).diff(opener._replace(at=None).policy(new)), **view)
