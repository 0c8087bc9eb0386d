"""Changes to a store, as `log` and `sync` show them."""

from collections.abc import Collection, Iterator, Mapping
from datetime import UTC, datetime
from typing import Any

from .._datalog.relation import Delta
from .._datalog.syntax import Row
from .._model.forms import filled, with_nulls, word
from .._model.session_ids import digest_of
from .._names import indented, show
from .._relations import STORED
from .._times import as_datetime
from . import documents
from .base import Result

_SHOWN = 12


class Revision(Result):
    """An entry of a store's log: its `number`, its `time`, its `actor`, and what it changed.

    `added` and `removed` have the rows of each relation, with a digest in the place of a session's
    id, ISO text for the end of a window, and None for no scope, end or condition. Both are empty
    for revision 1, which made the store.
    """

    def __init__(self, number: int, made_at: str, actor: str, delta: Delta) -> None:
        self.number, self.actor, self._made_at, self._delta = number, actor, made_at, delta
        self.added, self.removed = _public(delta.added), _public(delta.removed)

    @property
    def time(self) -> datetime:
        """When it was made, by the clock of the process that made it."""
        return datetime.fromisoformat(self._made_at)

    def _text(self, everything: bool) -> str:
        changes = delta_text(self._delta, everything) or "created the store"
        return f"revision {self.number}  {self._made_at}  {show(self.actor)}\n{indented(changes)}"

    def _document(self, everything: bool) -> documents.Document:
        details = {"revision": self.number, "time": self._made_at, "actor": self.actor}
        return {**details, "added": self.added, "removed": self.removed}


def delta_document(delta: Delta) -> documents.Document:
    return {"added": _public(delta.added), "removed": _public(delta.removed)}


def delta_text(delta: Delta, everything: bool) -> str:
    lines = [*_lines("-", delta.removed), *_lines("+", delta.added)]
    if not everything and len(lines) > _SHOWN:
        lines[_SHOWN:] = [f"and {len(lines) - _SHOWN:,} more; --all shows them"]
    return "\n".join(lines)


def _public(side: Mapping[str, Collection[Row]]) -> dict[str, list[Row]]:
    return {
        name: [tuple(map(_value, STORED[name].columns, with_nulls(row))) for row in rows]
        for name, rows in _masked(side).items()
    }


def _value(kind: str, value: Any) -> Any:
    if kind in ("since", "until") and value is not None:
        return as_datetime(value).isoformat(timespec="milliseconds")
    return value


def _masked(side: Mapping[str, Collection[Row]]) -> dict[str, list[Row]]:
    """A session's id is a secret. A digest of it still tells sessions apart."""
    return {
        name: [
            (digest_of(row[0]), *row[1:]) if stored.columns[0] == "session" else row
            for row in sorted(side[name])
        ]
        for name, stored in STORED.items()
        if name in side
    }


def _lines(sign: str, side: Mapping[str, Collection[Row]]) -> Iterator[str]:
    for name, rows in _masked(side).items():
        stored = STORED[name]
        yield from (f"{sign} {filled(stored.form, stored.columns, r, _field)}" for r in rows)


def _field(kind: str, value: str | int) -> object:
    if kind == "time":
        return datetime.fromtimestamp(int(value) // 1000, UTC).isoformat()
    return word(kind, value)
