import json

import click

from .._policy.stored import as_revisions
from . import output
from .options import json_option


@click.command("log")
@click.argument("url")
@click.option("--after", type=click.IntRange(0), default=0, metavar="REVISION", help="Only later.")
@click.option("-n", "--last", type=click.IntRange(1), metavar="N", help="Only the latest N.")
@click.option("--all", "everything", is_flag=True, help="Shorten no list.")
@json_option
def command(url: str, after: int, last: int | None, everything: bool, as_json: bool) -> None:
    """Show who changed what in a store, and when."""
    from .._store.store import look_at

    entries, is_cut = look_at(url, lambda content: content.latest_entries(after, last))
    revisions = as_revisions(entries)
    if is_cut:
        left = f"starts at revision {revisions[0].number}" if revisions else "is empty"
        output.note(f"note: the log has been pruned, and {left}")
    if as_json:
        output.say_json([json.loads(revision.to_json()) for revision in revisions])
        return
    for revision in revisions:
        output.say(revision.to_text(everything=everything))
