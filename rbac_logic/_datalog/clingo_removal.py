"""Searches with clingo for the cheapest rows to remove."""

import math
import time
from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import clingo

from .clingo_engine import POLL_SECONDS, Translator, constants, names_to_order
from .syntax import Atom, Row, Rule, Var


class Problem(NamedTuple):
    rules: Sequence[Rule]
    facts: Mapping[str, Collection[Row]]  # those that stay
    options: Sequence[Collection[tuple[str, Row]]]  # each has the facts that can only go together
    refused: Sequence[Atom]  # none of these may hold
    unwanted: Sequence[Collection[Atom]]  # each counts once if any of its atoms holds
    costs: Mapping[str, int]  # predicates whose rows start with a weight, and their arity


class Solution(NamedTuple):
    chosen: list[int]  # of the options
    costs: dict[str, list[Row]]
    is_best: bool
    seconds: float  # spent in the search for the best


def cheapest_removal(problem: Problem, seconds: float) -> Solution:
    """The fewest unwanted, then the fewest options, then the least of each of the costs in turn.

    When the time is up it gives one from which no option can be dropped.
    """
    goals = (Rule(atom, ()) for own in (problem.refused, *problem.unwanted) for atom in own)
    rules = [*problem.rules, *goals]
    tables = [*problem.facts.values(), *([row for _, row in own] for own in problem.options)]
    numbers = (each for each in constants(rules, tables) if isinstance(each, int))
    out = Translator(names_to_order(rules, tables), numbers)
    control = clingo.Control(["--warn=none", "--opt-strategy=usc", "--heuristic=Domain"])
    control.add("\n".join(_lines(problem, out)))
    control.ground()
    models: list[tuple[list[int], Sequence[clingo.Symbol]]] = []
    started = time.monotonic()
    is_best = seconds > 0 and _solve(control, models, started + seconds)
    spent = time.monotonic() - started
    if not is_best:
        settings: Any = control.configuration
        settings.solver.opt_strategy, settings.solve.models = "bb", 1
        _solve(control, models, math.inf)
    _, symbols = min(reversed(models), key=lambda model: model[0])
    chosen = sorted(each.arguments[0].number for each in symbols if each.name == "removed")
    costs = {
        name: sorted(out.row(s) for s in symbols if s.name == out.symbol(name))
        for name in problem.costs
    }
    return Solution(chosen, costs, is_best, spent)


def _lines(problem: Problem, out: Translator) -> Iterator[str]:
    # Sorted, since the same input gives the same answer.
    yield out.facts({name: sorted(problem.facts[name]) for name in sorted(problem.facts)})
    yield from map(out.rule, problem.rules)
    yield from (f":- {out.literal(atom)}." for atom in problem.refused)
    for number, facts in enumerate(problem.options):
        yield f"{{removed({number})}}. #heuristic removed({number}). [1,false]"
        yield from (f"{out.atom(*fact)} :- not removed({number})." for fact in sorted(facts))
    for number, own in enumerate(problem.unwanted):
        yield from (f"left({number}) :- {out.literal(atom)}." for atom in own)
    top = len(problem.costs)
    yield "#heuristic left(N) : left(N). [2,false]"
    yield f"#minimize{{1@{top + 2},N : left(N); 1@{top + 1},N : removed(N)}}. #show removed/1."
    for priority, (name, arity) in zip(range(top, 0, -1), problem.costs.items(), strict=True):
        terms = [Var(f"X{i}") for i in range(arity)]
        weight, *rest = map(out.term, terms)
        yield f"#minimize{{{weight}@{priority},{','.join(rest)} : {out.atom(name, terms)}}}."
        yield f"#show {out.symbol(name)}/{arity}."


def _solve(control: clingo.Control, models: list[Any], deadline: float) -> bool:
    """Whether it ended in time."""

    def on_model(model: clingo.Model) -> None:
        models[:] = [*models[-1:], (model.cost, model.symbols(shown=True))]

    with control.solve(on_model=on_model, async_=True) as handle:
        while not handle.wait(min(POLL_SECONDS, max(deadline - time.monotonic(), 0))):
            if time.monotonic() >= deadline:
                return False
        handle.get()
    return True
