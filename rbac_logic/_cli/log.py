import json

import click

from .._results.revisions import Revision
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

    entries = look_at(url, lambda content: content.latest_entries(after, last))
    revisions = [Revision(e.position.revision, e.made_at, e.actor, e.delta) for e in entries]
    if as_json:
        output.say_json([json.loads(revision.to_json()) for revision in revisions])
        return
    for revision in revisions:
        output.say(revision.to_text(everything=everything))
