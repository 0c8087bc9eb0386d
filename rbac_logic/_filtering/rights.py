"""The grants and denials that bear on one user's request about a kind of object, scope by scope.

Which roles count is for the rules to say. This only sorts their statements by condition.
"""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator
from typing import Any, NamedTuple

from .._model.answers import derived, stored
from .._model.cases import Request, known_groups
from .._model.holdings import groups_of, holdings
from .._model.kept import kept
from .._model.requests import has_standing
from .._model.snapshot import Snapshot
from .._model.surveys import depends_on_one_user
from .._patterns import Pattern, from_spelling, parts_of
from .._relations import ABOUT_SESSIONS, DENIALS, GRANTS, STORED, WITH_PATTERNS
from .._state import standings
from .._times import now_in_milliseconds
from ..errors import FilterError

_GRANTS = ("granted", *GRANTS)
_MOST_KEPT = 500_000  # names, in each of the two memories; beyond that it starts again


class Clause(NamedTuple):
    """The rows that the grants, or the denials, with one condition are about."""

    condition: str  # "" for none
    is_for_all: bool
    ids: frozenset[str]
    patterns: tuple[Pattern, ...]  # of `kind:id`


class Rights(NamedTuple):
    grants: tuple[Clause, ...]
    denials: tuple[Clause, ...]


class RightsByScope(NamedTuple):
    within: tuple[tuple[frozenset[str], Rights], ...]
    elsewhere: Rights  # in any other scope, declared or not, and in none


class _Memory(dict[Hashable, Any]):
    size = 0

    def keep(self, key: Hashable, value: object, size: int) -> None:
        if self.size > _MOST_KEPT:
            self.clear()
            self.size = 0
        self[key] = value
        self.size += size + 10


@kept(*STORED.keys() - ABOUT_SESSIONS)
def _by_request(snapshot: Snapshot) -> _Memory:
    return _Memory()


@kept(*_GRANTS, *DENIALS)
def _by_roles(snapshot: Snapshot) -> _Memory:
    return _Memory()


NO_RIGHTS = RightsByScope((), Rights((), ()))


def rights_of(snapshot: Snapshot, request: Request, in_each_scope: bool) -> RightsByScope:
    """In the request's own scope, unless `in_each_scope`."""
    if not snapshot.rules.are_usual:
        raise FilterError("the rules in rules/ have been edited, so only `check` can decide")
    if not has_standing(snapshot, request):
        return NO_RIGHTS
    time = now_in_milliseconds() if request.time is None else request.time
    groups = known_groups(snapshot, request)
    scope = request.scope if (request.scope,) in snapshot.facts["scope"] else None
    request = request._replace(scope=scope, groups=groups, attributes=None, time=None)
    memory, key = _by_request(snapshot), (request, in_each_scope)
    if (entry := memory.get(key)) and entry[0] <= time < entry[1]:
        known: RightsByScope = entry[2]
        return known

    request = request._replace(time=time)
    classes = _alike_scopes(snapshot, request) if in_each_scope else []
    places = [scope, *(scopes[0] for scopes in classes)]
    learned = [standings.derive(snapshot, request._replace(scope=place)) for place in places]
    elsewhere, *others = (_rights(snapshot, request, each) for each in learned)
    found = RightsByScope(tuple(zip(map(frozenset, classes), others, strict=True)), elsewhere)
    if not (snapshot.rules.session_forbids and (groups or request.is_in_session)):
        since, until = max(each.since for each in learned), min(each.until for each in learned)
        size = sum(map(len, classes)) + sum(map(_size, {elsewhere, *others})) // 10
        memory.keep(key, (since, until, found), size)
    return found


def _alike_scopes(snapshot: Snapshot, request: Request) -> list[list[str]]:
    """The scopes in which the answer may differ from that in none, by who must get the same."""
    user, time, groups = request.user, request.time, request.groups
    assert user is not None and time is not None
    rules = snapshot.rules
    is_judged_alike = not (request.is_in_session and rules.session_forbids) and all(
        depends_on_one_user(snapshot, forbid.predicate) for forbid in rules.forbids if groups
    )
    # Presented groups are judged by what they add, so the roles without them matter too.
    roles: dict[str, set[tuple[str, bool]]] = defaultdict(set)
    for presented in {groups, frozenset[str]()}:
        held = holdings(snapshot, [user], groups_of(snapshot, user, presented), time).by_scope
        if "" in held and not is_judged_alike:
            return [[scope] for scope in sorted(snapshot.names("scope"))]
        outer_scopes = held.keys() - {""}
        derived(snapshot, "encloses", 0, outer_scopes)  # in one question
        for outer in outer_scopes:
            for inner in derived(snapshot, "encloses", 0, [outer]):
                roles[inner].update((role, bool(presented)) for role in held[outer])
    alike = defaultdict(list)
    for scope in sorted(roles):
        alike[frozenset(roles[scope]) if is_judged_alike else scope].append(scope)
    return list(alike.values())


def _rights(snapshot: Snapshot, request: Request, standing: standings.Learned) -> Rights:
    operation, kind = request.operation, request.obj
    assert operation is not None and kind is not None
    closure = "wields" if request.is_in_session else "reaches"
    giving = frozenset(derived(snapshot, closure, 0, standing.using))
    binding = frozenset(derived(snapshot, "dominates", 0, standing.binding))
    memory, key = _by_roles(snapshot), (giving, binding, operation, kind)
    if not (rights := memory.get(key)):
        rights = Rights(
            _clauses(_statements(snapshot, _GRANTS, giving, operation), kind),
            _clauses(_statements(snapshot, DENIALS, binding, operation), kind),
        )
        memory.keep(key, rights, len(giving) + len(binding) + _size(rights))
    return rights


def _size(rights: Rights) -> int:
    return sum(len(each.ids) + len(each.patterns) for each in (*rights.grants, *rights.denials))


def _statements(
    snapshot: Snapshot, relations: Iterable[str], roles: frozenset[str], wanted: str
) -> Iterator[tuple[str | Pattern, str]]:
    """The object and the condition of each that is about the operation."""
    for relation in relations:
        for operation, obj, *condition in stored(snapshot.facts[relation], 0, roles):
            if relation in WITH_PATTERNS:
                operation, obj = from_spelling(operation), from_spelling(obj)
            if _fits(operation, wanted):
                yield obj, "".join(condition)


def _fits(stated: str | Pattern, name: str) -> bool:
    return stated.matches(name) if isinstance(stated, Pattern) else stated == name


def _clauses(statements: Iterable[tuple[str | Pattern, str]], kind: str) -> tuple[Clause, ...]:
    prefix = f"{kind}:"
    for_all: set[str] = set()
    ids: dict[str, set[str]] = defaultdict(set)
    patterns: dict[str, set[Pattern]] = defaultdict(set)
    for obj, condition in statements:
        if _fits(obj, kind):
            for_all.add(condition)
        elif isinstance(obj, str):
            if obj.startswith(prefix):
                ids[condition].add(obj.removeprefix(prefix))
        else:
            literals, wildcards = parts_of(obj)
            if wildcards[-1:] == ("*",) and not literals[-1] and obj.matches(prefix):
                for_all.add(condition)
            elif literals[0].startswith(prefix) or (wildcards and prefix.startswith(literals[0])):
                patterns[condition].add(obj)
    return tuple(
        Clause(c, c in for_all, frozenset(ids[c]), tuple(sorted(patterns[c], key=str)))
        for c in sorted({*for_all, *ids, *patterns})
    )
