"""JSON forms that several commands share. Their keys are public."""

from collections.abc import Iterable
from typing import Any

from .._datalog.syntax import Row
from .._diagnostics import Diagnostic
from .._findings import Step, Violation
from .._model.expectations import ExpectationResult
from .._model.session_ids import SecretId, digest_of

Document = dict[str, Any]


def violation(found: Violation, with_matches: bool = False) -> Document:
    fields = {key: _masked(value) for key, value in found._asdict().items()}
    if found.scope or found.time:
        time = found.time and found.time.isoformat(timespec="milliseconds")
        fields |= {"scope": found.scope, "time": time}
    if not with_matches:
        return fields
    return fields | {
        "matches": [
            {
                "values": {name: _masked(value) for name, value in match.values.items()},
                "steps": list(map(step, match.steps)),
            }
            for match in found.matches
        ]
    }


def step(found: Step) -> Document:
    fact = found.fact and list(map(_masked, found.fact))
    keys = ("holds", "file", "line", "column")
    return {"text": found.text, "fact": fact, **{key: getattr(found, key) for key in keys}}


def failed_expectation(result: ExpectationResult) -> Document:
    return {key: getattr(result, key) for key in ("expectation", "file", "line", "reason")}


def _masked(value: object) -> object:
    """A live session stands as its digest, as it does in the log."""
    return digest_of(value) if isinstance(value, SecretId) else value


def warning(found: Diagnostic) -> Document:
    keys = ("code", "message", "hint", "file", "line", "column")
    return {key: getattr(found, key) for key in keys}


def set_users(rows: Iterable[Row]) -> list[Document]:
    return [{"set": name, "user": user} for name, user in rows]
