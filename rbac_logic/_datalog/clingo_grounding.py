"""Grounds a clingo program silently, and within a time limit.

clingo can interrupt solving but not grounding. It does give up when a callback raises, so the
clock is read in two callbacks: for each ground rule, and for each `TICK` in the body of a rule.
"""

from collections.abc import Sequence

import clingo

from .budget import Budget

# A literal that always holds. With some variables put in, it calls `_Watch.tick` for each of their
# bindings, so that a join which yields no ground rule can be stopped too.
TICK = "0 = @tick({})"
_ZERO = clingo.Number(0)


class _OutOfTime(Exception):
    """Ends grounding. clingo builds an exception anew, which would lose a LimitError's fields."""


class _Watch(clingo.Observer):
    """Counts the steps of grounding, and ends it once the time and the free steps are used up."""

    def __init__(self, budget: Budget | None, free_steps: int) -> None:
        self.budget, self._free_steps = budget, free_steps

    def rule(self, choice: bool, head: Sequence[int], body: Sequence[int]) -> None:
        self._spend(1)

    def weight_rule(
        self, choice: bool, head: Sequence[int], lower_bound: int, body: Sequence[tuple[int, int]]
    ) -> None:
        self._spend(len(body))

    def tick(self, *values: clingo.Symbol) -> clingo.Symbol:
        self._spend(1)
        return _ZERO

    def _spend(self, steps: int) -> None:
        self._free_steps -= steps
        if self._free_steps < 0 and self.budget and self.budget.seconds_left < 0:
            raise _OutOfTime


def grounded(
    text: str, options: Sequence[str], budget: Budget | None, free_steps: int = 0
) -> clingo.Control:
    """Return a solver for the program `text`, with clingo's command-line `options`.

    Raises LimitError if `budget` runs out of time, but not within the first `free_steps` steps. A
    step is a ground rule, an element of a ground count, or a `TICK`.
    """
    # --warn covers only the grounder. Without a logger, the solver writes to standard error.
    control = clingo.Control(["--warn=none", *options], logger=lambda code, message: None)
    watch = _Watch(budget, free_steps)
    if budget:
        control.register_observer(watch)
    control.add(text)
    try:
        control.ground(context=watch)
    except _OutOfTime:
        assert budget is not None
        raise budget.out_of_time() from None
    watch.budget = None  # an observer cannot be removed, and solving may call it too
    return control
