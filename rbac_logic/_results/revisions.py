"""Changes to a store, as `log` and `sync` show them."""

from collections.abc import Callable, Collection, Iterator, Mapping
from datetime import UTC, datetime

from .._datalog.relation import Delta
from .._datalog.syntax import Row
from .._model.forms import filled, with_nulls, word
from .._model.session_ids import digest_of
from .._names import indented, show
from .._relations import STORED
from . import documents
from .base import Result

_SHOWN = 12


class Revision(Result):
    """An entry of a store's log: its `number`, its `time`, its `actor`, and what it changed.

    `added` and `removed` have the rows of each relation, with a digest in the place of a session's
    id. Both are empty for revision 1, which made the store.
    """

    def __init__(self, number: int, made_at: str, actor: str, delta: Delta) -> None:
        self.number, self.actor, self._made_at, self._delta = number, actor, made_at, delta
        self.added, self.removed = _masked(delta.added), _masked(delta.removed)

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
    return {"added": _masked(delta.added), "removed": _masked(delta.removed)}


def delta_text(delta: Delta, everything: bool) -> str:
    lines = [*_lines("-", delta.removed), *_lines("+", delta.added)]
    if not everything and len(lines) > _SHOWN:
        lines[_SHOWN:] = [f"and {len(lines) - _SHOWN:,} more; --all shows them"]
    return "\n".join(lines)


def _masked(
    side: Mapping[str, Collection[Row]], shown: Callable[[Row], Row] = with_nulls
) -> dict[str, list[Row]]:
    """A session's id is a secret. A digest of it still tells sessions apart."""
    return {
        name: [
            shown((digest_of(row[0]), *row[1:]) if stored.columns[0] == "session" else row)
            for row in sorted(side[name])
        ]
        for name, stored in STORED.items()
        if name in side
    }


def _lines(sign: str, side: Mapping[str, Collection[Row]]) -> Iterator[str]:
    for name, rows in _masked(side, tuple).items():
        stored = STORED[name]
        yield from (f"{sign} {filled(stored.form, stored.columns, r, _field)}" for r in rows)


def _field(kind: str, value: str | int) -> object:
    if kind == "time":
        return datetime.fromtimestamp(int(value) // 1000, UTC).isoformat()
    return word(kind, value)
