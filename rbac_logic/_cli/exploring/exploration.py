"""A policy, and the steps that have been taken from it."""

from typing import NamedTuple

from ..._changes.change_files import read_changes
from ..._language.statements import Setting
from ..._policy.inner import Inner
from ..._policy.policy import Policy
from ...errors import InvalidArgumentError


class _Step(NamedTuple):
    name: str
    policy: Policy  # afterwards
    changes: str  # all so far
    reading: str | None  # one that it is only looked at under


class Exploration:
    """A step works on a copy, so one that fails or is interrupted leaves no trace.

    The policy is always the original with all the changes as one transaction, as a saved file
    would give it. One at a time, they could take a role out of a session for good.
    """

    def __init__(self, original: Policy) -> None:
        self.original = original
        self.saved = ""  # the change file as it was last written
        self._steps = [_Step("", original, "", None)]

    @property
    def now(self) -> _Step:
        return self._steps[-1]

    def change(self, text: str, name: str) -> None:
        text = text.strip("\n") + "\n"
        changed(self.now.policy, text)  # to refuse it, if need be
        settings = [each.name for each in read_changes(text) if isinstance(each, Setting)]
        reading = None if {"inheritance", "sessions"}.intersection(settings) else self.now.reading
        self._take(name, self.now.changes + text, reading)

    def read_as(self, reading: str) -> None:
        self._take(f"reading {reading}", self.now.changes, reading)

    def _take(self, name: str, changes: str, reading: str | None) -> None:
        policy = Inner(self.original).outcome(read_changes(changes))
        if reading is not None:
            other = policy.with_inheritance(reading)
            policy, reading = other, None if other.inheritance == policy.inheritance else reading
        self._steps.append(_Step(name, policy, changes, reading))

    def undo(self) -> str:
        if len(self._steps) == 1:
            raise InvalidArgumentError("there is nothing to undo")
        return self._steps.pop().name


def changed(policy: Policy, text: str) -> Policy:
    copy = policy.with_inheritance(policy.inheritance)
    copy.apply(text)
    return copy
