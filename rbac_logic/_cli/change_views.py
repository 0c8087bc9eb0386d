"""What `apply`, `sync` and `log` print about a change to a store."""

from collections.abc import Collection, Iterator, Mapping
from datetime import UTC, datetime
from typing import NoReturn

from .._datalog.relation import Delta
from .._datalog.syntax import Row
from .._model.schema import STORED
from .._model.session_ids import digest_of
from .._names import show
from .._policy.stored import StoredPolicy
from ..errors import ConstraintError, ViolationError
from . import documents, output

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


def applied(store: StoredPolicy, as_json: bool, details: documents.Document | None = None) -> None:
    made = store._state.last_made
    revision = made.position.revision if made else store.revision
    if as_json:
        output.say_json({"applied": True, "revision": revision, **(details or {})})
    else:
        output.say(f"revision {revision}" if made else f"no change; revision {revision}")


def refused(error: ConstraintError, as_json: bool) -> NoReturn:
    output.complain(error)
    if as_json:
        found = error.violations if isinstance(error, ViolationError) else ()
        output.say_json({"applied": False, "violations": list(map(documents.violation, found))})
    output.finish(False)


def document(delta: Delta) -> documents.Document:
    return {"added": _masked(delta.added), "removed": _masked(delta.removed)}


def text(delta: Delta, everything: bool) -> str:
    lines = [*_lines("-", delta.removed), *_lines("+", delta.added)]
    if not everything and len(lines) > _SHOWN:
        lines[_SHOWN:] = [f"and {len(lines) - _SHOWN:,} more; --all shows them"]
    return "\n".join(lines)


def _masked(side: Mapping[str, Collection[Row]]) -> dict[str, list[Row]]:
    """A session's id is a secret. A digest of it still tells sessions apart."""
    return {
        name: [
            (digest_of(row[0]), *row[1:]) if columns[0] == "session" else row
            for row in sorted(side[name])
        ]
        for name, columns in STORED.items()
        if name in side
    }


def _lines(sign: str, side: Mapping[str, Collection[Row]]) -> Iterator[str]:
    for name, rows in _masked(side).items():
        for row in rows:
            fields = [show(field) if isinstance(field, str) else field for field in row]
            if name == "session_expiry":
                fields[1] = datetime.fromtimestamp(row[1] // 1000, UTC).isoformat()
            phrase = _PHRASES.get(name, f"{name} {{}}").format(*fields)
            yield f"{sign} {row[0] if STORED[name] == ('text',) else phrase}"
