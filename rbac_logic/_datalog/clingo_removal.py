"""Searches with clingo for the cheapest rows to remove.

The search for the optimum has a time limit. If that ends it, a greedy search follows, which only
asks whether some removals end a given set of goals, and so takes little time.
"""

import time
from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import NamedTuple

import clingo

from .._limits import Limits
from .budget import Budget
from .clingo_engine import POLL_SECONDS, Translator, translator_for
from .clingo_grounding import grounded
from .obstacles import Obstacle, Why
from .syntax import Atom, Row, Rule, Var

# Even the greedy search needs a ground program. So grounding may go past the time limit, as long as
# it stays in proportion to the facts.
_FREE_STEPS, _FREE_STEPS_PER_FACT = 50_000, 50
# Without negation, a question of the greedy search takes about one conflict for each option at
# most. With it, a question can be as hard as the pigeonhole problem, and is given up.
_CONFLICTS, _CONFLICTS_PER_OPTION = 2_000, 4
# Each question takes time in proportion to the whole program, so more goals than these are not
# asked about one by one.
_FEW_GOALS = 32


class Problem(NamedTuple):
    rules: Sequence[Rule]
    facts: Mapping[str, Collection[Row]]  # those that stay
    options: Sequence[Collection[tuple[str, Row]]]  # each has the facts that can only go together
    refused: Mapping[str, Sequence[Atom]]  # under a name for each group; none of these may hold
    unwanted: Sequence[Collection[Atom]]  # the goals; each is left if any of its atoms holds
    costs: Mapping[str, int]  # predicates whose rows start with a weight, and their arity
    unbounded: Collection[str]  # predicates whose rules may have joins of any size


class Solution(NamedTuple):
    chosen: list[int]  # of the options
    costs: dict[str, list[Row]]
    left: dict[int, Obstacle]  # by the number of the goal
    is_best: bool
    seconds: float  # spent in the search for the best


class _Model(NamedTuple):
    left: set[int]
    chosen: list[int]
    symbols: Sequence[clingo.Symbol]


def cheapest_removal(problem: Problem, seconds: float, limits: Limits) -> Solution:
    """Return the choice with the fewest goals left, then the fewest options, then the least costs.

    If that takes over `seconds`, the choice still ends every goal that has no obstacle, but may
    have more options than it needs. Raises LimitError if `unbounded` rules make the ground program
    far larger than the facts, and grounding takes longer than `limits` allow.
    """
    program = _Program(problem, limits)
    model, is_best, spent = _optimum(program, seconds) if seconds > 0 else (None, False, 0.0)
    if model and is_best:
        obstacles = dict.fromkeys(model.left, Obstacle(Why.OTHER_GOALS))
        if model.left:
            obstacles |= _Questions(program).lone_obstacles(sorted(model.left))
    else:
        greedy, obstacles = _Questions(program).greedy()
        if not (model and model.left <= greedy.left and _size(model) <= _size(greedy)):
            model = greedy
    left = {goal: obstacles[goal] for goal in model.left}
    return Solution(model.chosen, program.costs(model), left, is_best, spent)


def _size(model: _Model) -> tuple[int, int]:
    return len(model.left), len(model.chosen)


class _Program:
    """A problem as clingo's text, which is ground either to optimise or to ask questions.

    One ground program cannot serve both. The questions need assumptions, and under those the
    core-guided optimiser of clingo 5.8 can loop for ever, where it cannot be interrupted.
    """

    def __init__(self, problem: Problem, limits: Limits) -> None:
        goals = (*problem.refused.values(), *problem.unwanted)
        rules = [*problem.rules, *(Rule(atom, ()) for own in goals for atom in own)]
        tables = [*problem.facts.values(), *([row for _, row in own] for own in problem.options)]
        self.problem, self._limits, self._out = problem, limits, translator_for(rules, tables)
        self._text = "\n".join(_lines(problem, self._out))
        self._free_steps = _FREE_STEPS + _FREE_STEPS_PER_FACT * sum(map(len, tables))

    def to_optimise(self) -> clingo.Control:
        problem, out, top = self.problem, self._out, len(self.problem.costs)
        lines = [f"refusing({number})." for number in range(len(problem.refused))]
        lines.append(f"#minimize{{1@{top + 2},N : left(N); 1@{top + 1},N : removed(N)}}.")
        for priority, (name, arity) in zip(range(top, 0, -1), problem.costs.items(), strict=True):
            terms = [Var(f"X{i}") for i in range(arity)]
            weight, *rest = map(out.term, terms)
            cost = f"{weight}@{priority},{','.join(rest)}"
            lines.append(f"#minimize{{{cost} : {out.atom(name, terms)}}}.")
        return self._grounded(lines, "--opt-strategy=usc")

    def to_question(self) -> clingo.Control:
        """Return a solver in which each `refusing(N)`, and `eager`, is left to be assumed."""
        lines = [f"{{refusing({number})}}." for number in range(len(self.problem.refused))]
        # While `eager` holds, the first model ends as many goals as it readily can.
        lines.append("{eager}. #heuristic left(N) : eager. [2@1,false]")
        conflicts = _CONFLICTS + _CONFLICTS_PER_OPTION * len(self.problem.options)
        return self._grounded(lines, f"--solve-limit={conflicts}")

    def _grounded(self, lines: list[str], option: str) -> clingo.Control:
        text = "\n".join([self._text, *lines])
        budget = Budget(self._limits) if self.problem.unbounded else None
        return grounded(text, ["--heuristic=Domain", option], budget, self._free_steps)

    def costs(self, model: _Model) -> dict[str, list[Row]]:
        out = self._out
        return {
            name: sorted(out.row(each) for each in model.symbols if each.name == out.symbol(name))
            for name in self.problem.costs
        }


def _optimum(program: _Program, seconds: float) -> tuple[_Model | None, bool, float]:
    """Return the best model found in `seconds`, whether it is proven best, and the time taken."""
    control, started = program.to_optimise(), time.monotonic()
    found: list[Sequence[clingo.Symbol]] = []

    def on_model(model: clingo.Model) -> None:
        found[:] = [model.symbols(shown=True)]

    with control.solve(on_model=on_model, async_=True) as handle:
        is_done = False
        while not is_done and (seconds_left := started + seconds - time.monotonic()) > 0:
            is_done = handle.wait(min(POLL_SECONDS, seconds_left))
        if is_done:
            handle.get()  # raises what went wrong in the solver's thread
    return _model(found[0]) if found else None, is_done, time.monotonic() - started


class _Questions:
    """Asks which goals can end, by solving one ground program under different assumptions."""

    def __init__(self, program: _Program) -> None:
        self._control = program.to_question()
        atoms = self._control.symbolic_atoms
        left = {atom.symbol.arguments[0].number: atom for atom in atoms.by_signature("left", 1)}
        # An atom has the literal 0 if grounding has shown it to be false.
        self._left = {goal: atom.literal for goal, atom in left.items() if atom.literal}
        self._always_left = {goal for goal, atom in left.items() if atom.is_fact}
        (self._eager,) = (atom.literal for atom in atoms.by_signature("eager", 0))
        names = list(program.problem.refused)
        self._refusals = {
            atom.literal: names[atom.symbol.arguments[0].number]
            for atom in atoms.by_signature("refusing", 1)
        }

    def greedy(self) -> tuple[_Model, dict[int, Obstacle]]:
        """Return a model from which no option can be dropped, and why it leaves each goal.

        It tries all goals at once, which nearly always works. A batch that fails is halved.
        """
        obstacles = self.lone_obstacles(sorted(self._left))
        ended: list[int] = []
        model = None
        batches = [sorted(self._left.keys() - obstacles.keys())]
        while batches:
            batch = batches.pop()
            found, core = self._attempt([*self._refusals, *self._all_end([*ended, *batch])])
            if found is not None:
                model, ended = _model(found), [*ended, *batch]
            elif len(batch) > 1:
                batches += _halves(batch)
            elif batch:
                obstacles[batch[0]] = Obstacle(Why.GAVE_UP if core is None else Why.OTHER_GOALS)
        # To remove nothing is always a model, since no refused atom holds to begin with.
        return model or _model(self._attempt([*self._refusals])[0] or ()), obstacles

    def lone_obstacles(self, goals: list[int]) -> dict[int, Obstacle]:
        """Return the obstacles of the `goals` that could not end even if there were no others."""
        impossible = self._always_left.intersection(goals)
        cores = dict(self._unsatisfiable([g for g in goals if g not in impossible], self._refusals))
        impossible.update(goal for goal, _ in self._unsatisfiable(sorted(cores), ()))
        found = dict.fromkeys(impossible, Obstacle(Why.IMPOSSIBLE))
        for goal in cores.keys() - impossible:
            names = sorted(name for each, name in self._refusals.items() if each in cores[goal])
            found[goal] = Obstacle(Why.REFUSED, tuple(names)) if names else Obstacle(Why.IMPOSSIBLE)
        return found

    def _unsatisfiable(
        self, goals: list[int], refusals: Collection[int]
    ) -> Iterator[tuple[int, Sequence[int]]]:
        """Yield each goal that provably cannot end under `refusals`, with an unsatisfiable core."""
        if len(goals) > _FEW_GOALS:
            eager, _ = self._attempt([*refusals, self._eager])
            goals = goals if eager is None else sorted(_model(eager).left.intersection(goals))
        batches = [goals] if goals else []
        while batches:
            batch = batches.pop()
            found, core = self._attempt([*refusals, *self._all_end(batch)])
            if found is not None:
                continue
            if len(batch) > _FEW_GOALS:
                _, core = self._attempt([*refusals, self._one_ends(batch)])
            elif len(batch) > 1:
                core = None  # it shows only that they cannot all end
            if core is not None:
                yield from ((goal, core) for goal in batch)
            elif len(batch) > 1:
                batches += _halves(batch)

    def _all_end(self, goals: list[int]) -> list[int]:
        """Return the assumptions that all the `goals` end."""
        return [-self._left[goal] for goal in goals]

    def _one_ends(self, goals: list[int]) -> int:
        """Return a new assumption, that at least one of the `goals` ends."""
        with self._control.backend() as backend:
            atom: int = backend.add_atom()
            backend.add_rule([atom], choice=True)
            backend.add_rule([], [atom, *(self._left[goal] for goal in goals)])
        return atom

    def _attempt(
        self, assumptions: list[int]
    ) -> tuple[Sequence[clingo.Symbol] | None, Sequence[int] | None]:
        """Return a model, or else an unsatisfiable core. If the solver gives up, neither.

        The heuristic tries to keep each option first, so the model's options are subset-minimal.
        """
        if self._eager not in assumptions:
            assumptions = [*assumptions, -self._eager]
        with self._control.solve(assumptions, yield_=True) as handle:
            if (model := handle.model()) is not None:
                return model.symbols(shown=True), None
            return None, handle.core() if handle.get().unsatisfiable else None


def _halves(batch: list[int]) -> list[list[int]]:
    """Return the two halves for a stack, so the first half comes last."""
    middle = len(batch) // 2
    return [batch[middle:], batch[:middle]]


def _model(symbols: Sequence[clingo.Symbol]) -> _Model:
    numbers: dict[str, list[int]] = {"left": [], "removed": []}
    for symbol in symbols:
        if (name := symbol.name) in numbers:
            numbers[name].append(symbol.arguments[0].number)
    return _Model(set(numbers["left"]), sorted(numbers["removed"]), symbols)


def _lines(problem: Problem, out: Translator) -> Iterator[str]:
    # Sorted, since the same input gives the same answer.
    yield out.facts({name: sorted(problem.facts[name]) for name in sorted(problem.facts)})
    for rule in problem.rules:
        yield out.rule(rule, ticks=rule.head.predicate in problem.unbounded)
    for number, atoms in enumerate(problem.refused.values()):
        yield from (f":- refusing({number}), {out.literal(atom)}." for atom in atoms)
    for number, facts in enumerate(problem.options):
        yield f"{{removed({number})}}. #heuristic removed({number}). [1,false]"
        yield from (f"{out.atom(*fact)} :- not removed({number})." for fact in sorted(facts))
    for number, own in enumerate(problem.unwanted):
        yield from (f"left({number}) :- {out.literal(atom)}." for atom in own)
    yield "#show left/1. #show removed/1."
    yield from (f"#show {out.symbol(name)}/{arity}." for name, arity in problem.costs.items())
