"""The rows of the extensions, gathered into as few statements as will read well."""

from collections import defaultdict
from collections.abc import Iterator

from .._datalog.syntax import Row
from .._language import statements as s
from .._patterns import from_spelling
from .._relations import DENIALS, GRANTS, WITH_PATTERNS
from .._times import show_time
from .forms import with_nulls
from .rows import ASSIGNMENTS, MEMBERSHIPS
from .snapshot import Snapshot


def memberships(snapshot: Snapshot) -> Iterator[s.Statement]:
    members = defaultdict(list)
    for kind, relation in MEMBERSHIPS.items():
        for group, name in sorted(snapshot.rows(relation)):
            members[group].append(s.Party(kind, name))
    return (s.Membership([group], members[group]) for group in sorted(members))


def assignments(snapshot: Snapshot) -> Iterator[s.Statement]:
    parties: dict[Row, list[s.Party]] = defaultdict(list)
    for kind, relation in ASSIGNMENTS.items():
        for name, role, scope, *window in sorted(snapshot.rows(relation)):
            parties[scope, role, *window].append(s.Party(kind, name))
    for key in sorted(parties):
        scope, role, *ends = with_nulls(key)
        since, until = (None if end is None else s.Time(end, show_time(end)) for end in ends)
        yield s.Assignment(parties[key], [role], scope, since, until)


def access(snapshot: Snapshot) -> Iterator[s.Statement]:
    for effect, relations in (("grant", GRANTS), ("deny", DENIALS)):
        for relation in relations:
            read = from_spelling if relation in WITH_PATTERNS else str
            operations = defaultdict(list)
            for role, operation, obj, condition in sorted(snapshot.rows(relation)):
                operations[role, obj, condition].append(read(operation))
            for (role, obj, condition), listed in sorted(operations.items()):
                yield s.Access(effect, listed, [read(obj)], [role], condition or None)


def duties(snapshot: Snapshot) -> Iterator[s.Statement]:
    listed = sorted(snapshot.grouped("duty_permission").items())
    return (s.Duty(name, sorted(permissions)) for name, permissions in listed)
