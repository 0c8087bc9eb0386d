"""Base facts back to policy text."""

from collections import defaultdict
from collections.abc import Iterable, Iterator

from .._datalog.syntax import Row
from .._language import statements as s
from .._language.layout import render
from .._language.parser import parse_stored
from .schema import MEMBERS
from .snapshot import Snapshot


def dumps(snapshot: Snapshot, *, sessions: bool = True) -> str:
    paragraphs: list[Iterable[s.Statement]] = [
        [
            s.Setting("sessions", [snapshot.sessions]),
            s.Setting("hierarchy", [snapshot.hierarchy]),
            s.Setting("inheritance", list(snapshot.reading)),
        ],
        _roles(snapshot),
        _grants(snapshot),
        _assignments(snapshot),
        _sets(snapshot),
        _sessions(snapshot) if sessions else (),
        [statement for _, statement in sorted(snapshot.rules.statements.items())],
    ]
    texts = ["\n".join(map(render, statements)) for statements in paragraphs]
    texts.append("\n".join(_expectations(snapshot)))
    return "\n\n".join(filter(None, texts)) + "\n"


def _grouped(rows: Iterable[Row], column: int) -> list[tuple[Row, list[str]]]:
    """The values of one column, for each combination of the others."""
    groups = defaultdict(list)
    for row in rows:
        groups[row[:column] + row[column + 1 :]].append(row[column])
    return sorted((key, sorted(values)) for key, values in groups.items())


def _roles(snapshot: Snapshot) -> Iterator[s.Statement]:
    if bottom := snapshot.names("role") - snapshot.names("inherits"):
        yield s.Add("role", (sorted(bottom),))
    for (senior,), juniors in _grouped(snapshot.rows("inherits"), 1):
        yield s.Add("inherits", ([senior], juniors))


def _grants(snapshot: Snapshot) -> Iterator[s.Statement]:
    grants = list(snapshot.rows("granted"))
    unused = set(snapshot.rows("permission")).difference(row[1:] for row in grants)
    for (obj,), operations in _grouped(unused, 0):
        yield s.Add("permission", (operations, [obj]))
    by_object = [(role, tuple(ops), obj) for (role, obj), ops in _grouped(grants, 1)]
    for (role, operations), objects in _grouped(by_object, 2):
        yield s.Add("granted", ([role], list(operations), objects))


def _assignments(snapshot: Snapshot) -> Iterator[s.Statement]:
    if idle := snapshot.names("user") - snapshot.names("assigned"):
        yield s.Add("user", (sorted(idle),))
    for (role,), users in _grouped(snapshot.rows("assigned"), 0):
        yield s.Add("assigned", (users, [role]))


def _sets(snapshot: Snapshot) -> Iterator[s.Statement]:
    for kind, members in MEMBERS.items():
        for name, n in sorted(snapshot.rows(kind)):
            yield s.SetDefinition(
                kind, name, n, sorted(r[1:] for r in snapshot.rows(members, name))
            )


def _sessions(snapshot: Snapshot) -> Iterator[s.Statement]:
    for session, user in sorted(snapshot.rows("session")):
        # Declared in a file, a session that was to expire would last for ever.
        if not snapshot.holds("session_expiry", session):
            yield s.Session(session, user, sorted(snapshot.names("activated", session)))


def _expectations(snapshot: Snapshot) -> Iterator[str]:
    for text in sorted(snapshot.names("expectation")):
        expectation = parse_stored(text)
        # One that names a role since deleted, or needs sessions since turned off, would not load.
        stale = expectation.roles and (
            snapshot.sessions == "none"
            or not all(snapshot.holds("role", role) for role in expectation.roles)
        )
        yield f"# {text}" if stale else render(expectation)
