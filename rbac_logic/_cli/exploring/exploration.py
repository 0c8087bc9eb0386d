"""A policy, and the steps that have been taken from it."""

from typing import NamedTuple

from ..._model.settings import KINDS
from ..._policy.policy import Policy
from ...errors import InvalidArgumentError


class _Step(NamedTuple):
    policy: Policy  # afterwards
    text: str
    is_reading: bool = False


class Exploration:
    """A step works on a copy, so one that fails or is interrupted leaves no trace."""

    def __init__(self, original: Policy) -> None:
        self.original = original
        self.saved = ""  # the change file as it was last written
        self._steps: list[_Step] = []

    @property
    def policy(self) -> Policy:
        return self._steps[-1].policy if self._steps else self.original

    def change(self, text: str) -> None:
        self._steps.append(_Step(changed(self.policy, text), text))

    def read_as(self, reading: str) -> None:
        """Unlike the statement `inheritance`, it is not refused for the violations it brings."""
        policy = self.policy.with_inheritance(reading)
        self._steps.append(_Step(policy, f"reading {reading}", is_reading=True))

    def undo(self) -> str:
        if not self._steps:
            raise InvalidArgumentError("there is nothing to undo")
        return self._steps.pop().text

    def change_file(self) -> str:
        """From the original to the policy as it is now."""
        lines = [step.text.strip("\n") for step in self._steps if not step.is_reading]
        reading = self.policy.inheritance
        has_statement = any("inheritance" in line.lower() for line in lines)
        if any(step.is_reading for step in self._steps) and (
            has_statement or reading != self.original.inheritance
        ):
            lines.append(f"inheritance {', '.join(kind for kind in KINDS if kind in reading)}")
        return "".join(f"{line}\n" for line in lines)


def changed(policy: Policy, text: str) -> Policy:
    copy = policy.with_inheritance(policy.inheritance)
    copy.apply(text + "\n")
    return copy
