"""JSON forms that several commands share. Their keys are public."""

from collections.abc import Iterable
from datetime import datetime
from typing import TYPE_CHECKING, Any

from .._diagnostics import Diagnostic
from .._findings import Step, Violation
from .._model.expectations import ExpectationResult
from .._model.session_ids import SecretId, digest_of

if TYPE_CHECKING:
    from .._analysis.bypasses import DsdBypass
    from .._analysis.places import SetUser

Document = dict[str, Any]


def place(scope: str | None, time: datetime | None) -> Document:
    """Nothing where there is neither, as in a policy without extensions."""
    if not (scope or time):
        return {}
    return {"scope": scope, "time": time and time.isoformat(timespec="milliseconds")}


def violation(found: Violation, with_matches: bool = False) -> Document:
    fields = {key: masked(value) for key, value in found._asdict().items()}
    fields |= place(found.scope, found.time)
    if not with_matches:
        return fields
    return fields | {
        "matches": [
            {
                "values": {name: masked(value) for name, value in match.values.items()},
                "steps": list(map(step, match.steps)),
            }
            for match in found.matches
        ]
    }


def step(found: Step) -> Document:
    fact = found.fact and list(map(masked, found.fact))
    keys = ("holds", "file", "line", "column")
    return {"text": found.text, "fact": fact, **{key: getattr(found, key) for key in keys}}


def failed_expectation(result: ExpectationResult) -> Document:
    return {key: getattr(result, key) for key in ("expectation", "file", "line", "reason")}


def masked(value: object) -> object:
    """A live session stands as its digest, as it does in the log."""
    return digest_of(value) if isinstance(value, SecretId) else value


def warning(found: Diagnostic) -> Document:
    keys = ("code", "message", "hint", "file", "line", "column")
    return {key: getattr(found, key) for key in keys}


def set_users(pairs: Iterable["SetUser"]) -> list[Document]:
    return [{"set": pair[0], "user": pair[1], **place(pair.scope, pair.time)} for pair in pairs]


def dsd_bypasses(bypasses: Iterable["DsdBypass"]) -> list[Document]:
    return [bypass._asdict() | place(bypass.scope, bypass.time) for bypass in bypasses]
