"""Keeps one question within its limits."""

import math
import time

from .._limits import Limits
from ..errors import LimitError

UNLIMITED = Limits(math.inf, 2**62)


class TooBroad(Exception):
    """The question has outgrown row-at-a-time evaluation; the bulk engine should take it."""


class Budget:
    def __init__(self, limits: Limits, steps: float = math.inf) -> None:
        self.limits = limits
        self.steps = steps
        self._deadline = time.monotonic() + limits.seconds

    @property
    def seconds_left(self) -> float:
        return self._deadline - time.monotonic()

    def spend(self, steps: int, rows: int = 0) -> None:
        """Accounts for work done, and for the size of a result under construction."""
        self.steps -= steps
        if self.steps < 0:
            raise TooBroad
        if rows > self.limits.rows:
            raise LimitError(
                f"stopped at the limit of {self.limits.rows:,} rows; narrow the question, "
                "or raise the limit with --max-rows or Limits(rows=...)",
                limit="rows",
            )
        if self.seconds_left < 0:
            raise self.out_of_time()

    def out_of_time(self) -> LimitError:
        return LimitError(
            f"stopped at the time limit of {self.limits.seconds:g} s, without an answer; "
            "raise it with --time-limit or Limits(seconds=...)",
            limit="seconds",
        )
