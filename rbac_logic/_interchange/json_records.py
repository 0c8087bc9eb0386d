"""Stored assignments and grants as JSON, for `export` and `review`. The keys are public."""

from datetime import datetime
from typing import Any

from .._patterns import Pattern
from .._records import Assignment, Grant


def assignment(record: Assignment) -> dict[str, Any]:
    return {**record._asdict(), "since": _time(record.since), "until": _time(record.until)}


def grant(record: Grant) -> dict[str, Any]:
    operation, obj = _name(record.operation), _name(record.obj)
    return {"role": record.role, "operation": operation, "object": obj, "when": record.when}


def _time(moment: datetime | None) -> str | None:
    return None if moment is None else moment.isoformat(timespec="milliseconds")


def _name(name: str | Pattern) -> str | dict[str, str]:
    """A pattern is no text, so that a literal star cannot pass for one."""
    return name if isinstance(name, str) else {"pattern": name.text}
