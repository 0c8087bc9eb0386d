"""`export --format json`. Its keys are public."""

import json
from typing import Any

from .._model.snapshot import Snapshot
from .._model.writing import refuse_all_but
from .._relations import MEMBERS, STANDARD, TABLES

_FORMAT = 1


def export_json(snapshot: Snapshot, *, sessions: bool) -> str:
    def records(relation: str, *keys: str) -> list[dict[str, Any]]:
        return [dict(zip(keys, row, strict=True)) for row in sorted(snapshot.rows(relation))]

    refuse_all_but(STANDARD, snapshot, "JSON")
    document = {
        "format": _FORMAT,
        "settings": {
            "sessions": snapshot.sessions,
            "hierarchy": snapshot.hierarchy,
            "inheritance": snapshot.reading,
        },
        "users": sorted(snapshot.names("user")),
        "roles": sorted(snapshot.names("role")),
        "permissions": records("permission", "operation", "object"),
        **{table: records(relation, *fields) for table, (relation, fields) in TABLES.items()},
        "ssd": _sets(snapshot, "ssd"),
        "dsd": _sets(snapshot, "dsd"),
        "conflicts": _sets(snapshot, "conflict"),
        "sessions": [
            {"name": name, "user": user, "activated": sorted(snapshot.names("activated", name))}
            for name, user in sorted(snapshot.rows("session") if sessions else ())
            if not snapshot.holds("session_expiry", name)
        ],
        "rules": sorted(snapshot.rules.statements),
        "expectations": sorted(snapshot.names("expectation")),
    }
    return "{\n" + ",\n".join(_member(*item) for item in document.items()) + "\n}\n"


def _sets(snapshot: Snapshot, kind: str) -> list[dict[str, Any]]:
    sets = []
    for name, n in sorted(snapshot.rows(kind)):
        members = sorted(snapshot.rows(MEMBERS[kind], name))
        if kind == "conflict":
            permissions = [{"operation": op, "object": obj} for _, op, obj in members]
            sets.append({"name": name, "n": n, "permissions": permissions})
        else:
            sets.append({"name": name, "n": n, "roles": [role for _, role in members]})
    return sets


def _member(key: str, value: Any) -> str:
    """One item of a list to a line, which suits diff and grep."""
    if not (value and isinstance(value, list)):
        return f'  "{key}": {json.dumps(value)}'
    return f'  "{key}": [\n' + ",\n".join(f"    {json.dumps(item)}" for item in value) + "\n  ]"
