"""Asks clingo what to remove, so that some violations end and others do not arise."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Mapping
from typing import NamedTuple

from .._datalog.budget import UNLIMITED
from .._datalog.lifting import lifted, lifted_name, rests_on
from .._datalog.magic_sets import MagicSlice
from .._datalog.obstacles import Obstacle
from .._datalog.syntax import NAME, NUMBER, Atom, Row, Var
from .._forks import ENGINE_GATE
from .._language import statements as s
from .._language.words import one_line, statement_words
from .._model.moments import VARYING, in_worlds
from .._model.situations import is_declared
from .._model.snapshot import Situation, Snapshot
from .._model.user_rules import OWN
from .._progress import stage
from .._relations import ABOUT_SESSIONS
from .losses import COSTS, Loss, Stakes

_USERS_AT_ONCE = 100
_COST_RULES = ("moment", "had", "still_has", "loses", *COSTS)


class Target(NamedTuple):
    """Rows of a predicate that are not to hold. None in `pattern` is any value."""

    predicate: str
    pattern: Row
    user: str | None = None  # if nobody else's assignments have a part in it


Targets = dict[Target, set[Situation]]


class Removal(NamedTuple):
    user: str
    statement: str


Means = Mapping[
    str, Callable[[Snapshot, Row], Removal | None]
]  # for each relation, a row's removal


def _text(statement: s.Statement) -> str:
    return one_line(statement_words(statement))


def _deassignment(_: Snapshot, row: Row) -> Removal:
    user, role, scope = (*row, "")[:3]
    removal = s.Assignment([s.Party("user", user)], [role], scope or None, removes=True)
    return Removal(user, _text(removal))


def _leaving(_: Snapshot, row: Row) -> Removal:
    group, user = row
    return Removal(user, _text(s.Membership([group], [s.Party("user", user)], removes=True)))


def _ending(state: Snapshot, row: Row) -> Removal | None:
    """A live session's id is a secret, and has no place in a file."""
    if not is_declared(row[0]):
        return None
    return Removal(state.owner(row[0]), _text(s.Remove("session", ([row[0]],))))


ASSIGNMENTS: Means = {"assigned": _deassignment, "assigned_when": _deassignment, "member": _leaving}
SESSIONS: Means = dict.fromkeys(ABOUT_SESSIONS, _ending)


class Outcome(NamedTuple):
    removals: list[Removal]
    losses: list[Loss]
    is_best: bool
    left: dict[Target, Obstacle]  # an obstacle's `refused` are predicates


class Search:
    """One user's removals seldom bear on another's violations, so it takes a few at a time."""

    def __init__(self, state: Snapshot, means: Means, seconds: float) -> None:
        """`state` is as the constraints see it."""
        self._state, self._means, self.seconds_left = state, means, seconds
        self._stakes = Stakes(state)
        self.unwanted: Targets = defaultdict(set)  # each is to end, if it can
        self.refused: Targets = defaultdict(set)  # none holds now, and none may come to

    def best(self) -> Outcome:
        parts, found = list(self._parts()), []
        for number, targets in enumerate(parts, 1):
            with stage(f"searching for a repair, part {number:,} of {len(parts):,}"):
                # A hard part must leave some time to those after it.
                found.append(self._solved(targets, 1 if number == len(parts) else 0.5))
        return Outcome(
            sorted(removal for each in found for removal in each.removals),
            sorted((loss for each in found for loss in each.losses), key=lambda loss: loss.user),
            all(each.is_best for each in found),
            {target: obstacle for each in found for target, obstacle in each.left.items()},
        )

    def _parts(self) -> Iterator[list[Target]]:
        by_user = defaultdict(list)
        for target in sorted({*self.unwanted, *self.refused}, key=repr):
            by_user[target.user].append(target)
        shared = by_user.pop(None, [])
        concerned = {each.user for each in self._options(self._sliced(shared))} if shared else ()
        users = sorted(by_user.keys() - concerned, key=str)
        for first in range(0, len(users), _USERS_AT_ONCE):
            yield [t for user in users[first : first + _USERS_AT_ONCE] for t in by_user[user]]
        if shared:
            yield shared + [t for user in sorted(concerned) for t in by_user.get(user, ())]

    def _atoms(self, target: Target, targets: Targets) -> list[Atom]:
        predicate, pattern, _ = target
        terms = tuple(Var(f"?{i}") if value is None else value for i, value in enumerate(pattern))
        if target not in targets:
            return []
        if not rests_on(self._state.rules.program, predicate, VARYING):
            return [Atom(predicate, terms)]
        return [Atom(lifted_name(predicate), terms + world) for world in sorted(targets[target])]

    def _sliced(self, targets: list[Target]) -> MagicSlice:
        both, state = (self.unwanted, self.refused), self._state
        goals = sorted({target.predicate for target in targets})
        program = lifted(state.rules.program, goals, VARYING, (NUMBER, NAME))
        worlds = {world for target in targets for own in both for world in own.get(target, ())}
        limits = state.limits if any(goal.startswith(OWN) for goal in goals) else UNLIMITED
        part = MagicSlice(in_worlds(state, program, worlds), self._means, limits)
        part.add(atom for target in targets for own in both for atom in self._atoms(target, own))
        return part

    def _options(self, part: MagicSlice) -> dict[Removal, set[tuple[str, Row]]]:
        found = defaultdict(set)
        for relation, removal_of in self._means.items():
            for row in part.facts.get(relation, ()):
                if removal := removal_of(self._state, row):
                    found[removal].add((relation, row))
        return found

    def _solved(self, targets: list[Target], share: float) -> Outcome:
        part = self._sliced(targets)
        removals = sorted(self._options(part))
        if self._means is ASSIGNMENTS:
            self._add_stakes(part, {removal.user for removal in removals})
        options = self._options(part)
        for relation, row in (fact for removal in removals for fact in options[removal]):
            part.facts[relation].discard(row)
        definitions = self._state.rules.program.definitions
        rules, facts = part.restricted()
        rules += (rule for name in _COST_RULES for rule in definitions[name].rules)
        refused = defaultdict[str, list[Atom]](list)
        for target in filter(self.refused.__contains__, targets):
            refused[target.predicate] += self._atoms(target, self.refused)
        with ENGINE_GATE.passage():
            from .._datalog.clingo_removal import Problem, cheapest_removal

            problem = Problem(
                rules,
                facts,
                [options[removal] for removal in removals],
                refused,
                [self._atoms(target, self.unwanted) for target in targets],
                COSTS,
                {rule.head.predicate for rule in rules if rule.head.predicate.startswith(OWN)},
            )
            found = cheapest_removal(problem, self.seconds_left * share, self._state.limits)
        self.seconds_left -= found.seconds
        return Outcome(
            [removals[number] for number in found.chosen],
            list(self._stakes.losses(found.costs["access_lost"], found.costs["denials_lifted"])),
            found.is_best,
            {targets[number]: obstacle for number, obstacle in found.left.items()},
        )

    def _add_stakes(self, part: MagicSlice, users: Collection[str]) -> None:
        facts = self._stakes.facts(users)
        part.facts.update(facts)
        anything = tuple(Var(f"?{i}") for i in range(5))
        part.add(Atom("standing", (user, *anything)) for user in users)
        part.add(Atom("holds_in", (anything[0], row[2])) for row in facts["stood"])
        part.add([Atom("now", anything[:1])])
