"""JSON forms that several commands share. Their keys are public."""

from collections.abc import Iterable
from typing import Any

from .._datalog.syntax import Row
from .._diagnostics import Diagnostic
from .._model.session_ids import SecretId, digest_of
from .._model.violations import Violation

Document = dict[str, Any]


def violation(found: Violation) -> Document:
    """A live session stands as its digest, as it does in the log."""
    return {
        key: digest_of(value) if isinstance(value, SecretId) else value
        for key, value in found._asdict().items()
    }


def warning(found: Diagnostic) -> Document:
    keys = ("code", "message", "hint", "file", "line", "column")
    return {key: getattr(found, key) for key in keys}


def set_users(rows: Iterable[Row]) -> list[Document]:
    return [{"set": name, "user": user} for name, user in rows]
