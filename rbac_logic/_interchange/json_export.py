"""`export --format json`. Its keys are public."""

import json
from collections.abc import Iterable
from typing import Any

from .._datalog.syntax import Row
from .._language.statements import Session
from .._model import records
from .._model.extended_texts import states_an_extension
from .._model.snapshot import Snapshot
from .._model.writing import lasting_sessions, refuse_all_but
from .._records import Assignment, Grant
from .._relations import ABOUT_SESSIONS, EXTENSIONS, LABELS, MEMBERS, STANDARD, TABLES
from . import json_records

Document = dict[str, Any]


def export_json(snapshot: Snapshot, *, sessions: bool) -> str:
    def listed(relation: str, *keys: str) -> list[dict[str, Any]]:
        return [dict(zip(keys, row, strict=True)) for row in sorted(snapshot.rows(relation))]

    refuse_all_but({*STANDARD, *EXTENSIONS, *ABOUT_SESSIONS}, snapshot, "JSON")
    lasting = list(lasting_sessions(snapshot)) if sessions else []
    document: Document = {
        "format": 1,
        "settings": {
            "sessions": snapshot.sessions,
            "hierarchy": snapshot.hierarchy,
            "inheritance": snapshot.reading,
        },
        "users": sorted(snapshot.names("user")),
        "roles": sorted(snapshot.names("role")),
        "permissions": listed("permission", "operation", "object"),
        **{table: listed(relation, *fields) for table, (relation, fields) in TABLES.items()},
        "ssd": _sets(snapshot, "ssd"),
        "dsd": _sets(snapshot, "dsd"),
        "conflicts": _sets(snapshot, "conflict"),
        "sessions": [_session(session) for session in lasting],
        "rules": sorted(snapshot.rules.statements),
        "expectations": sorted(snapshot.names("expectation")),
    }
    if snapshot.is_extended or any(map(states_an_extension, document["expectations"])):
        document |= _extensions(snapshot, document, lasting)
    if labels := _labels(snapshot):
        document["labels"] = labels
    return "{\n" + ",\n".join(_member(*item) for item in document.items()) + "\n}\n"


def _extensions(snapshot: Snapshot, plain: Document, sessions: list[Session]) -> Document:
    """Whatever an extension limits leaves its old key, where a reader would take it for more."""
    assignments = [
        a for a in records.assignments(snapshot, None, None, None, None) if not _is_plain(a)
    ]
    grants = records.grants(snapshot, None)
    denials = [grant for grant in grants if grant.denies]
    # Patterns and ids make it hard to tell which grants a denial overrides, so it is taken for all.
    limited = [g for g in grants if not g.denies and (denials or not _is_literal(g))]
    has_windows = any(a.since or a.until for a in assignments)
    duties = snapshot.grouped("conflict_duty")
    return {
        "format": 2,
        "grants": [] if denials else plain["grants"],
        "conflicts": [each for each in plain["conflicts"] if each["name"] not in duties],
        "sessions": [_session(each) for each in sessions if not (each.scope or has_windows)],
        "groups": _groups(snapshot),
        "scopes": [
            {"name": name, "within": min(snapshot.names("within", name), default=None)}
            for name in sorted(snapshot.names("scope"))
        ],
        "extended_assignments": list(map(json_records.assignment, assignments)),
        "extended_grants": list(map(json_records.grant, limited)),
        "denials": list(map(json_records.grant, denials)),
        "duties": [
            {"name": name, "permissions": _permissions(snapshot.rows("duty_permission", name))}
            for name in sorted(snapshot.names("duty"))
        ],
        "extended_conflicts": [
            {**each, "duties": sorted(duties[each["name"]])}
            for each in plain["conflicts"]
            if each["name"] in duties
        ],
        "extended_sessions": [
            {**_session(each), "scope": each.scope}
            for each in sessions
            if each.scope or has_windows
        ],
    }


def _is_plain(assignment: Assignment) -> bool:
    return not (assignment.group or assignment.scope or assignment.since or assignment.until)


def _is_literal(grant: Grant) -> bool:
    return isinstance(grant.operation, str) and isinstance(grant.obj, str) and not grant.when


def _groups(snapshot: Snapshot) -> list[Document]:
    users, inner = snapshot.grouped("member"), snapshot.grouped("subgroup")
    return [
        {"name": name, "users": sorted(users[name]), "groups": sorted(inner[name])}
        for name in sorted(snapshot.names("group"))
    ]


def _labels(snapshot: Snapshot) -> list[Document]:
    return [
        {"kind": kind, "name": name, "key": key, "value": value}
        for kind, relation in LABELS.items()
        for name, key, value in sorted(snapshot.rows(relation))
    ]


def _session(session: Session) -> Document:
    return {"name": session.name, "user": session.user, "activated": session.roles}


def _permissions(members: Iterable[Row]) -> list[Document]:
    return [{"operation": operation, "object": obj} for _, operation, obj in sorted(members)]


def _sets(snapshot: Snapshot, kind: str) -> list[dict[str, Any]]:
    sets = []
    for name, n in sorted(snapshot.rows(kind)):
        members = sorted(snapshot.rows(MEMBERS[kind], name))
        if kind == "conflict":
            sets.append({"name": name, "n": n, "permissions": _permissions(members)})
        else:
            sets.append({"name": name, "n": n, "roles": [role for _, role in members]})
    return sets


def _member(key: str, value: Any) -> str:
    """One item of a list to a line, which suits diff and grep."""
    if not (value and isinstance(value, list)):
        return f'  "{key}": {json.dumps(value)}'
    return f'  "{key}": [\n' + ",\n".join(f"    {json.dumps(item)}" for item in value) + "\n  ]"
