from typing import TYPE_CHECKING

import click

from .._names import show
from . import change_views, documents, output
from .options import json_option

if TYPE_CHECKING:
    from .._store.content import Content, Entry


@click.command("log")
@click.argument("url")
@click.option("--after", type=click.IntRange(0), default=0, metavar="REVISION", help="Only later.")
@click.option("-n", "--last", type=click.IntRange(1), metavar="N", help="Only the latest N.")
@click.option("--all", "everything", is_flag=True, help="Shorten no list.")
@json_option
def command(url: str, after: int, last: int | None, everything: bool, as_json: bool) -> None:
    """Show who changed what in a store, and when."""
    from .._store.store import look_at

    def wanted(content: "Content") -> list["Entry"]:
        latest = content.head.revision
        return content.entries(after=min(max(after, latest - (last or latest)), latest))

    entries = look_at(url, wanted)
    if as_json:
        output.say_json(list(map(_document, entries)))
        return
    for entry in entries:
        output.say(f"revision {entry.position.revision}  {entry.made_at}  {show(entry.actor)}")
        changes = change_views.text(entry.delta, everything)
        output.say(output.indented(changes or "created the store"))


def _document(entry: "Entry") -> documents.Document:
    return {
        "revision": entry.position.revision,
        "time": entry.made_at,
        "actor": entry.actor,
        **change_views.document(entry.delta),
    }
