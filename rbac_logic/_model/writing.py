"""Base facts back to policy text."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from typing import Any

from .._datalog.relation import picker
from .._datalog.syntax import Row
from .._language import statements as s
from .._language.layout import render
from .._language.parser import parse_stored
from .._relations import ABOUT_SESSIONS, EXTENSIONS, LABELS, MEMBERS, STORED, Via, references_to
from .._times import now_in_milliseconds
from ..errors import InvalidArgumentError
from . import extended_statements, settings
from .forms import written
from .lapses import has_lapsed
from .snapshot import Snapshot

# Several rows make one statement of these. All others are written by their form in the table.
_COMPOUND = (*settings.VALUES, *MEMBERS, *MEMBERS.values(), *ABOUT_SESSIONS)
_TEXTS = ("policy_rule", "expectation")


def refuse_all_but(handled: Collection[str], snapshot: Snapshot, target: str) -> None:
    """Whatever left out a relation that it does not know could give a wider policy."""
    for name in STORED:
        if name not in handled and name not in LABELS.values() and snapshot.facts[name]:
            raise cannot_hold(target, name, min(snapshot.facts[name]))


def cannot_hold(target: str, relation: str, row: Row) -> InvalidArgumentError:
    other = "; --format rbac and json keep everything" if relation in EXTENSIONS else ""
    return InvalidArgumentError(
        f"{target} cannot hold the policy's `{written(relation, row)}`{other}"
    )


def dumps(snapshot: Snapshot, *, sessions: bool = True) -> str:
    plain = [name for name, stored in STORED.items() if stored.removal]
    refuse_all_but({*plain, *_COMPOUND, *_TEXTS, *EXTENSIONS}, snapshot, "a policy file")
    by_paragraph: dict[int, list[s.Statement]] = defaultdict(list)
    for name in plain:
        by_paragraph[STORED[name].paragraph] += _statements(snapshot, name)
    by_paragraph[STORED["granted"].paragraph] += extended_statements.access(snapshot)
    by_paragraph[STORED["assigned"].paragraph] += [
        *extended_statements.memberships(snapshot),
        *extended_statements.assignments(snapshot),
    ]
    paragraphs: list[Iterable[s.Statement]] = [
        [
            s.Setting("sessions", [snapshot.sessions]),
            s.Setting("hierarchy", [snapshot.hierarchy]),
            s.Setting("inheritance", list(snapshot.reading)),
        ],
        *(by_paragraph[number] for number in sorted(by_paragraph)),
        [*extended_statements.duties(snapshot), *_sets(snapshot)],
        _labels(snapshot),
        lasting_sessions(snapshot) if sessions else (),
        [statement for _, statement in sorted(snapshot.rules.statements.items())],
    ]
    texts = ["\n".join(map(render, statements)) for statements in paragraphs]
    texts.append("\n".join(_expectations(snapshot)))
    return "\n\n".join(filter(None, texts)) + "\n"


def _statements(snapshot: Snapshot, relation: str) -> Iterator[s.Add]:
    """For the rows that no other statement declares."""
    rows: Iterable[Row] = snapshot.rows(relation)
    for name, reference in references_to(relation):
        if reference.declared_via <= Via.STATEMENT:
            rows = set(rows).difference(map(picker(reference.columns), snapshot.rows(name)))
    for column in STORED[relation].lists:
        rows = _listed(rows, column)
    for row in rows:
        yield s.Add(
            relation, tuple([value] if isinstance(value, str) else [*value] for value in row)
        )


def _listed(rows: Iterable[Row], column: int) -> list[Row]:
    """Rows that agree in all other columns become one, which has a tuple in this column."""
    groups: dict[Row, list[Any]] = defaultdict(list)
    for row in rows:
        groups[row[:column] + row[column + 1 :]].append(row[column])
    return [(*key[:column], tuple(sorted(groups[key])), *key[column:]) for key in sorted(groups)]


def _sets(snapshot: Snapshot) -> Iterator[s.Statement]:
    for kind in MEMBERS:
        for name, n in sorted(snapshot.rows(kind)):
            yield s.SetDefinition(kind, name, n, sorted(snapshot.members(kind, name)))


def _labels(snapshot: Snapshot) -> Iterator[s.Label]:
    for kind, relation in reversed(LABELS.items()):
        for name, labels in sorted(snapshot.grouped(relation).items()):
            yield s.Label(kind, [name], sorted(labels))


def lasting_sessions(snapshot: Snapshot) -> Iterator[s.Session]:
    now = now_in_milliseconds()
    for session, user in sorted(snapshot.rows("session")):
        # Declared in a file, it would last for ever, or lose the denials that its groups bring.
        if not (snapshot.holds("session_expiry", session) or snapshot.groups_of(session)):
            roles = sorted(snapshot.names("activated", session))
            roles = [role for role in roles if not has_lapsed(snapshot, session, role, now)]
            yield s.Session(session, user, roles, snapshot.scope_of(session) or None)


def _expectations(snapshot: Snapshot) -> Iterator[str]:
    for text in sorted(snapshot.names("expectation")):
        expectation = parse_stored(text)
        # One that names a role since deleted, or needs sessions since turned off, would not load.
        stale = expectation.roles and (
            snapshot.sessions == "none"
            or not all(snapshot.holds("role", role) for role in expectation.roles)
        )
        yield f"# {text}" if stale else render(expectation)
