import click

from .._analysis.impact import impact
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
    with opener.snapshot(old) as before, opener._replace(at=None).snapshot(new) as after:
        report(impact(before, after), **view)
