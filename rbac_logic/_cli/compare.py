import click

from .._analysis.edge_modes import replay
from .._analysis.readings import compare
from .._changes.change_files import changes_in_file
from . import edge_mode_views, output, reading_views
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
    with opener.snapshot(policy) as snapshot:
        if changes is not None:
            replays = replay(snapshot, changes_in_file(changes))
            if as_json:
                output.say_json(edge_mode_views.document(replays))
            else:
                output.say(edge_mode_views.text(snapshot, replays))
            return
        user = None if user is None else snapshot.existing("user", user)
        comparison = compare(snapshot)
        if as_json:
            output.say_json(reading_views.document(snapshot, comparison, user))
        else:
            output.say(reading_views.text(snapshot, comparison, user))
