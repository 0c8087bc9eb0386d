"""The few situations that stand for all, and asking about many of them in one question."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping

from .._datalog.database import Database
from .._datalog.lifting import WORLD, lifted, lifted_name
from .._datalog.program import Program
from .._datalog.relation import Overlay, Relation
from .._datalog.syntax import NAME, NUMBER, Positions, Row
from .._limits import Limits
from .._times import FOREVER
from .situations import enclosing
from .snapshot import Situation, Snapshot

VARYING = ("situation", "now")

Span = Row  # a scope, and the start and the end of a window
Region = Mapping[str, tuple[int, int]]  # scopes, each with those within it, and a window for each
Located = dict[Situation, set[Row]]


class Moments:
    """Between two of them, no assignment comes or goes."""

    def __init__(self, states: Collection[Snapshot], now: int) -> None:
        self._states, self._now = states, now
        self._outer: dict[str, set[str]] = {"": {""}}

    def learn(self, scopes: Iterable[str]) -> set[str]:
        """Call this before `of`. Gives the scopes with all that they are within."""
        wanted = set(scopes)
        new = wanted - self._outer.keys()
        for state in self._states:
            found = enclosing(state, new)
            for scope in new:
                self._outer.setdefault(scope, set()).update(found[scope])
        return {""}.union(*map(self._outer.__getitem__, wanted))

    def of(
        self,
        spans: Iterable[Span],
        scopes: Iterable[str],
        more_times: Collection[int],
        region: Region | None,
    ) -> Iterator[Situation]:
        """In each scope: now, and whenever one of the windows that hold there opens or closes."""
        ends: dict[str, list[int]] = defaultdict(list)
        for scope, *window in spans:
            ends[scope] += (time for time in window if self._now < time < FOREVER)
        for scope in scopes:
            outer = self._outer[scope]
            windows = [region[each] for each in outer if each in region] if region else []
            if region is None or windows:
                for time in {self._now, *more_times}.union(*(ends.get(s, ()) for s in outer)):
                    if region is None or any(since <= time < until for since, until in windows):
                        yield Situation(time, scope)


def region_of(spans: Iterable[Span]) -> Region:
    region: dict[str, tuple[int, int]] = {}
    for scope, since, until in spans:
        first, last = region.get(scope, (since, until))
        region[scope] = min(first, since), max(last, until)
    return region


def located(
    snapshot: Snapshot, predicate: str, bound: Positions, keys: Collection[Row], limits: Limits
) -> Located:
    """Each key has values for the positions `bound`, and then a situation."""
    found: Located = defaultdict(set)
    if not keys:
        return found
    rules = snapshot.rules
    if predicate not in rules.lifted:
        rules.lifted[predicate] = lifted(rules.program, [predicate], VARYING, (NUMBER, NAME))
    database = in_worlds(snapshot, rules.lifted[predicate], {key[-2:] for key in keys})
    width = len(rules.program.types[predicate])
    for row in database.select(lifted_name(predicate), (*bound, width, width + 1), keys, limits):
        found[Situation(*row[width:])].add(row[:width])
    return found


def in_worlds(snapshot: Snapshot, program: Program, worlds: Collection[Row]) -> Database:
    """For a program that is lifted over VARYING. Each world is a situation."""
    outer = enclosing(snapshot, {scope for _, scope in worlds})
    inside = [("inside", each, *world) for world in worlds for each in outer[world[1]]]
    at = [("at", world[1], *world) for world in worlds if world[1]]
    tables = {
        WORLD: _table(2, worlds),
        lifted_name("now"): _table(3, ((world[0], *world) for world in worlds)),
        lifted_name("situation"): _table(4, inside + at),
    }
    return snapshot.database.variant(tables, program)


def first_places(found: Located) -> dict[Row, Situation]:
    """Each row, with the earliest of its situations."""
    places: dict[Row, Situation] = {}
    for situation in sorted(found, reverse=True):
        places |= dict.fromkeys(found[situation], situation)
    return places


def _table(arity: int, rows: Iterable[Row]) -> Overlay:
    """An overlay, since DuckDB keeps its copy of a plain relation from one question to the next."""
    return Overlay(Relation(arity), Relation(arity, rows, primary=(arity - 2, arity - 1)))
