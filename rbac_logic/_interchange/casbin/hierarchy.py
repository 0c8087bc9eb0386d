"""Roles that differ from one domain to another, as roles that have no scope.

In Casbin each domain has its own grants and links under the same role names. A role that is the
same wherever it is used stays one role. Any other becomes a role for each domain that adds to it.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping

from ..._diagnostics import Span
from .accesses import Access

Place = tuple[str, str | None]  # a role in one domain, or with None in any other
Owned = Mapping[Place, Mapping[Access, Span]]
Edges = Mapping[Place, Mapping[str, Span]]  # to juniors in the same domain


class Hierarchy:
    """What a role has under None, it has in every domain."""

    def __init__(self, owned: Owned, edges: Edges, held: Iterable[Place]) -> None:
        self._owned, self._edges = owned, edges
        self._added: dict[str, set[str]] = defaultdict(set)  # the domains that add to each role
        self._find_additions()
        self._used: dict[str, set[str | None]] = defaultdict(set)
        self._use(place for role, domain in held for place in self._places(role, domain))
        self._use((role, domain) for role, domains in self._added.items() for domain in domains)
        self._use([place for place in (*owned, *edges) if place[0] not in self._used])
        self._split = self._differing()

    def roles(self) -> set[Place]:
        return {self._role(place) for place in self._used_places()} | {
            (role, None) for role, domain in self._owned if domain is None
        }

    def grants(self) -> Iterator[tuple[Place, Access, Span]]:
        for place, accesses in self._owned.items():
            role = self._role(place)
            yield from ((role, access, span) for access, span in accesses.items())

    def edges(self) -> Iterator[tuple[Place, Place, Span | None]]:
        for place in self._used_places():
            role, everywhere = self._role(place), (place[0], None)
            for junior, span in self._juniors(place).items():
                yield role, self._role((junior, place[1])), span
            if role != everywhere and everywhere in self._owned:
                yield role, everywhere, None

    def assignments(self, role: str, domain: str | None) -> list[tuple[Place, str | None]]:
        """The roles and scopes that stand for holding the role there."""
        places = self._places(role, domain)
        if (role, None) in places and role not in self._split:
            return [((role, None), None)]
        return [(self._role(place), place[1]) for place in places]

    def confined(self) -> set[str]:
        """The whole roles that give less in Casbin, if they are assigned in some other domain."""
        domains = {domain for used in self._used.values() for domain in used} - {None}
        return {role for role, own in self._added.items() if own != domains} - self._split

    def _places(self, role: str, domain: str | None) -> list[Place]:
        if domain is not None or role not in self._added:
            return [(role, domain)]
        everywhere: Place = role, None
        places: list[Place] = [(role, each) for each in sorted(self._added[role])]
        has_more = everywhere in self._owned or everywhere in self._edges
        return [everywhere, *places] if has_more else places

    def _role(self, place: Place) -> Place:
        role, domain = place
        return (
            place if role in self._split and domain in self._added.get(role, ()) else (role, None)
        )

    def _juniors(self, place: Place) -> Mapping[str, Span]:
        return {**self._edges.get((place[0], None), {}), **self._edges.get(place, {})}

    def _used_places(self) -> Iterator[Place]:
        return ((role, domain) for role, domains in self._used.items() for domain in domains)

    def _find_additions(self) -> None:
        seniors = _seniors((place, self._edges[place]) for place in self._edges if place[1] is None)
        starts = (place for place in (*self._owned, *self._edges) if place[1] is not None)
        for role, domain in _reached(starts, lambda p: ((s, p[1]) for s in seniors.get(p[0], ()))):
            assert domain is not None
            self._added[role].add(domain)

    def _use(self, places: Iterable[Place]) -> None:
        for role, domain in _reached(places, lambda p: ((j, p[1]) for j in self._juniors(p))):
            self._used[role].add(domain)

    def _differing(self) -> set[str]:
        def content(role: str, domain: str | None) -> object:
            own = () if domain is None else self._owned.get((role, domain), ())
            return frozenset(own), frozenset(self._juniors((role, domain)))

        several = {role: domains for role, domains in self._used.items() if len(domains) > 1}
        places = [(role, domain) for role, domains in several.items() for domain in domains]
        seniors = _seniors((place, self._juniors(place)) for place in places)
        differing: list[Place] = [
            (role, None)
            for role, domains in several.items()
            if len({content(role, domain) for domain in domains}) > 1
        ]
        above = _reached(differing, lambda p: ((s, None) for s in seniors.get(p[0], ())))
        return {role for role, _ in above}


def _seniors(edges: Iterable[tuple[Place, Iterable[str]]]) -> dict[str, set[str]]:
    seniors = defaultdict(set)
    for (senior, _), juniors in edges:
        for junior in juniors:
            seniors[junior].add(senior)
    return seniors


def _reached(starts: Iterable[Place], following: Callable[[Place], Iterable[Place]]) -> set[Place]:
    found = set(starts)
    pending = list(found)
    while pending:
        new = set(following(pending.pop())) - found
        found |= new
        pending += new
    return found
