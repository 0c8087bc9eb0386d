import hashlib
from collections.abc import Collection, Iterator, Mapping
from datetime import UTC, datetime
from typing import TYPE_CHECKING

import click

from .._datalog.syntax import Row
from .._model.schema import STORED
from .._names import show
from . import documents, output
from .options import json_option

if TYPE_CHECKING:
    from .._store.store import Entry

_SHOWN = 12
_PHRASES = {
    "permission": "permission {} on {}",
    "assigned": "assign {} to {}",
    "granted": "grant {1} on {2} to {0}",
    "inherits": "role {} inherits {}",
    "ssd": "ssd {} forbids {}",
    "ssd_role": "ssd {} includes {}",
    "dsd": "dsd {} forbids {}",
    "dsd_role": "dsd {} includes {}",
    "conflict": "conflict {} forbids {}",
    "conflict_permission": "conflict {} includes {} on {}",
    "session": "session {} of {}",
    "activated": "session {} activates {}",
    "session_expiry": "session {} ends at {}",
}


@click.command("log")
@click.argument("url")
@click.option("--after", type=click.IntRange(0), default=0, metavar="REVISION", help="Only later.")
@click.option("-n", "--last", type=click.IntRange(1), metavar="N", help="Only the latest N.")
@click.option("--all", "everything", is_flag=True, help="Shorten no list.")
@json_option
def command(url: str, after: int, last: int | None, everything: bool, as_json: bool) -> None:
    """Show who changed what in a store, and when."""
    from .._store.store import opened

    with opened(url) as content:
        latest = content.head.revision
        entries = content.entries(after=min(max(after, latest - (last or latest)), latest))
    if as_json:
        output.say_json(list(map(_document, entries)))
        return
    for entry in entries:
        output.say(f"revision {entry.position.revision}  {entry.made_at}  {show(entry.actor)}")
        lines = [*_lines("-", entry.delta.removed), *_lines("+", entry.delta.added)]
        if not everything and len(lines) > _SHOWN:
            lines[_SHOWN:] = [f"and {len(lines) - _SHOWN:,} more; --all shows them"]
        output.say(output.indented("\n".join(lines) or "created the store"))


def _masked(side: Mapping[str, Collection[Row]]) -> dict[str, list[Row]]:
    """A session's id is a secret. A digest of it still tells sessions apart."""
    return {
        name: [
            (hashlib.sha256(row[0].encode()).hexdigest()[:12], *row[1:])
            if columns[0] == "session"
            else row
            for row in side[name]
        ]
        for name, columns in STORED.items()
        if name in side
    }


def _document(entry: "Entry") -> documents.Document:
    return {
        "revision": entry.position.revision,
        "time": entry.made_at,
        "actor": entry.actor,
        "added": _masked(entry.delta.added),
        "removed": _masked(entry.delta.removed),
    }


def _lines(sign: str, side: Mapping[str, Collection[Row]]) -> Iterator[str]:
    for name, rows in _masked(side).items():
        for row in rows:
            fields = [show(field) if isinstance(field, str) else field for field in row]
            if name == "session_expiry":
                fields[1] = datetime.fromtimestamp(row[1] // 1000, UTC).isoformat()
            phrase = _PHRASES.get(name, f"{name} {{}}").format(*fields)
            yield f"{sign} {row[0] if STORED[name] == ('text',) else phrase}"
