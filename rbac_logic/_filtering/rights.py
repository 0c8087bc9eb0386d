"""The grants and denials that bear on one user's request about a kind of object, scope by scope.

Which roles count is for the rules to say. This only sorts their statements by condition.
"""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator
from typing import Any, NamedTuple

from .._model.answers import derived, stored
from .._model.cases import Request, known_groups
from .._model.holdings import Holdings, groups_of, holdings
from .._model.kept import kept
from .._model.matching import reaches_ids
from .._model.requests import has_standing
from .._model.snapshot import Snapshot
from .._model.surveys import depends_on_one_user
from .._patterns import Pattern, from_spelling, parts_of
from .._relations import ABOUT_SESSIONS, DENIALS, GRANTS, STORED, WITH_PATTERNS
from .._state import standings
from .._state.standings import Learned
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

    def with_every_row_granted(self) -> "RightsByScope":
        every_row = (Clause("", True, frozenset(), ()),)
        within = tuple((scopes, Rights(every_row, each.denials)) for scopes, each in self.within)
        return RightsByScope(within, Rights(every_row, self.elsewhere.denials))

    def is_narrower_in_some_scope(self) -> bool:
        """Returns whether a scope may deny a row that would be allowed elsewhere."""
        grants, denials = self.elsewhere
        # A scope only adds roles, unless a constraint refuses the request there and leaves none.
        return bool(grants) and any(
            rights.denials != denials or not rights.grants for _, rights in self.within
        )


Place = tuple[list[str], Learned]  # some scopes, and the user's roles there


class _Memory(dict[Hashable, Any]):
    size = 0

    def keep(self, key: Hashable, value: object, size: int) -> None:
        if self.size > _MOST_KEPT:
            self.clear()
            self.size = 0
        self[key] = value
        self.size += size + 10


@kept(*STORED.keys() - ABOUT_SESSIONS)
def _by_asker(snapshot: Snapshot) -> _Memory:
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
    request = request._replace(scope=scope, groups=groups, attributes=None, time=time)
    if groups or request.is_in_session:
        places = _kept_places(snapshot, request, in_each_scope)
    elif in_each_scope:
        places = _places(snapshot, request)
    else:
        places = [([], standings.derive(snapshot, request))]
    (_, elsewhere), *within = (
        (frozenset(scopes), _rights(snapshot, request, standing)) for scopes, standing in places
    )
    return RightsByScope(tuple(within), elsewhere)


def _kept_places(snapshot: Snapshot, request: Request, in_each_scope: bool) -> list[Place]:
    """An engine may have to judge the roles to activate, or the presented groups."""
    memory, time = _by_asker(snapshot), request.time
    key = request.user, request.scope, request.groups, request.roles, in_each_scope
    places: list[Place] = memory.get(key, [])
    assert time is not None
    if places and all(standing.since <= time < standing.until for _, standing in places):
        return places
    alike = _judged_alike(snapshot, request) if in_each_scope else []
    places = [
        (scopes, standings.derive(snapshot, request._replace(scope=min(scopes))))
        for scopes in alike
    ]
    places.insert(0, ([], standings.derive(snapshot, request)))
    if not snapshot.rules.session_forbids:
        memory.keep(key, places, sum(len(scopes) + len(each.binding) for scopes, each in places))
    return places


def _places(snapshot: Snapshot, request: Request) -> list[Place]:
    """The first is for no scope. Each other is for the scopes that add the same roles to that."""
    by_scope, since, until = _held(snapshot, request, frozenset())
    alike: dict[frozenset[str], list[str]] = {frozenset(): []}
    for scope, roles in _spread(snapshot, by_scope).items():
        alike.setdefault(frozenset(roles), []).append(scope)
    everywhere = by_scope.get("", set())
    return [
        (scopes, Learned(everywhere | roles, everywhere | roles, since, until, True))
        for roles, scopes in alike.items()
    ]


def _judged_alike(snapshot: Snapshot, request: Request) -> list[list[str]]:
    """The scopes whose verdict may differ from that in none, by those that must get the same."""
    rules, groups = snapshot.rules, request.groups
    goes_by_roles = not (request.is_in_session and rules.session_forbids) and all(
        depends_on_one_user(snapshot, forbid.predicate) for forbid in rules.forbids if groups
    )
    # Groups are judged by what they add, so the roles without them matter too.
    held, own = (_held(snapshot, request, each).by_scope for each in (groups, frozenset[str]()))
    roles, own_roles = _spread(snapshot, held), _spread(snapshot, own)
    alike = defaultdict(list)
    for scope in snapshot.names("scope") if "" in held and not goes_by_roles else list(roles):
        by_roles = frozenset(roles[scope]), frozenset(own_roles[scope])
        alike[by_roles if goes_by_roles else scope].append(scope)
    return list(alike.values())


def _held(snapshot: Snapshot, request: Request, presented: frozenset[str]) -> Holdings:
    user, time = request.user, request.time
    assert user is not None and time is not None
    return holdings(snapshot, [user], groups_of(snapshot, user, presented), time)


def _spread(snapshot: Snapshot, by_scope: dict[str, set[str]]) -> dict[str, set[str]]:
    """For each scope, the roles that are assigned in it or around it."""
    roles: dict[str, set[str]] = defaultdict(set)
    if len(outer_scopes := by_scope.keys() - {""}) > 1:
        derived(snapshot, "encloses", 0, outer_scopes)  # in one question
    for outer in outer_scopes:
        for inner in derived(snapshot, "encloses", 0, [outer]):
            roles[inner] |= by_scope[outer]
    return roles


def _rights(snapshot: Snapshot, request: Request, standing: Learned) -> Rights:
    if not standing.using:
        return NO_RIGHTS.elsewhere
    operation, kind = request.operation, request.obj
    assert operation is not None and kind is not None
    closure = "wields" if request.is_in_session else "reaches"
    giving = frozenset(derived(snapshot, closure, 0, standing.using))
    binding = frozenset(derived(snapshot, "dominates", 0, standing.binding))
    memory, key = _by_roles(snapshot), (giving, binding, operation, kind)
    if not (rights := memory.get(key)):
        rights = Rights(
            _clauses(_statements(snapshot, _GRANTS, giving, operation), kind, denies=False),
            _clauses(_statements(snapshot, DENIALS, binding, operation), kind, denies=True),
        )
        size = sum(len(each.ids) + len(each.patterns) for each in (*rights.grants, *rights.denials))
        memory.keep(key, rights, len(giving) + len(binding) + size)
    return rights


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


def _clauses(
    statements: Iterable[tuple[str | Pattern, str]], kind: str, *, denies: bool
) -> tuple[Clause, ...]:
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
        elif denies or reaches_ids(obj.text):
            literals, wildcards = parts_of(obj)
            if wildcards[-1:] == ("*",) and not literals[-1] and obj.matches(prefix):
                for_all.add(condition)
            elif literals[0].startswith(prefix) or (wildcards and prefix.startswith(literals[0])):
                patterns[condition].add(obj)
    return tuple(
        Clause(c, c in for_all, frozenset(ids[c]), tuple(sorted(patterns[c], key=str)))
        for c in sorted({*for_all, *ids, *patterns})
    )
