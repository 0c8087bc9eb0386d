"""Deciding an AuthZEN evaluation."""

import unicodedata
from collections.abc import Callable
from typing import TypeVar

from .._model.requests import Request, permitted
from .._model.snapshot import Snapshot
from .._policy.inner import Inner
from .._policy.policy import Policy
from ..errors import InvalidArgumentError, RBACError
from .failures import status_of
from .messages import Decision, Evaluation, Problem
from .places import USUAL_PLACES, Places
from .reading import Message, Reading

ALLOWED: Decision = {"decision": True}
DENIED: Decision = {"decision": False}

T = TypeVar("T")
Decide = Callable[[Evaluation], Decision]


class WouldBlock(Exception):
    """The answer needs the policy's lock, an engine or the store. Ask again from a thread."""


def failed(error: RBACError) -> Decision:
    problem: Problem = {"status": status_of(error), "message": str(error)}
    return {"decision": False, "context": {"error": problem}}


def _without_session(message: Message) -> Message:
    """Returns the message without its session, which may be unknown and so give no request."""
    context = {k: v for k, v in (message.get("context") or {}).items() if k != "session"}
    return {**message, "context": context}


class Decider:
    def __init__(self, policy: Policy, subject_type: str, places: Places = USUAL_PLACES) -> None:
        self.policy, self._inner = policy, Inner(policy)
        self.reading = Reading(unicodedata.normalize("NFC", subject_type), places)

    def ask(self, message: Message, question: Callable[[Snapshot], T]) -> T:
        session = (message.get("context") or {}).get("session")
        try:
            requests = self.reading.requests(self._inner.glance(), _without_session(message))
        except InvalidArgumentError:  # the question will say so
            requests = []
        return self._inner.ask(question, session, about=requests[0] if requests else None)

    def at_once(self, evaluation: Evaluation) -> Decision:
        """Safe on the event loop: it answers from memory, or raises WouldBlock."""
        allowed = self._without_a_lock(evaluation, self._inner.decide_at_once)
        if allowed is None:
            raise WouldBlock
        return ALLOWED if allowed else DENIED

    def patiently(self, evaluation: Evaluation) -> Decision:
        def question(snapshot: Snapshot) -> bool:
            requests = self.reading.requests(snapshot, evaluation)
            return bool(requests) and all(permitted(snapshot, each) for each in requests)

        try:
            allowed = self._without_a_lock(evaluation, self._inner.decide)
            if allowed is None:
                allowed = self.ask(evaluation, question)
        except RBACError as error:
            return failed(error)
        return ALLOWED if allowed else DENIED

    def eventually(self, evaluation: Evaluation) -> Decision:
        try:
            return self.at_once(evaluation)
        except WouldBlock:
            return self.patiently(evaluation)

    def whereabouts(self, message: Message | None) -> dict[str, object]:
        """Its `scope` and `groups`, as far as it has any that the policy reads."""
        snapshot = self._inner.glance()
        if message is None or not snapshot.is_extended:
            return {}
        try:
            request = self.reading.circumstances(snapshot, message)
        except InvalidArgumentError:
            return {}
        found = {"scope": request.scope, "groups": sorted(request.groups) or None}
        return {key: value for key, value in found.items() if value is not None}

    def _without_a_lock(
        self, evaluation: Evaluation, decide: Callable[[Request], bool | None]
    ) -> bool | None:
        """None unless the state that decided is sure to read the message as it was read here."""
        seen = self._inner.glance()
        if not seen.is_extended:
            requests = self.reading.requests(seen, evaluation)
            allowed = decide(requests[0]) if requests else False
            return None if self._inner.glance().is_extended else allowed
        try:
            requests = self.reading.requests(seen, evaluation)
        except InvalidArgumentError:
            return None
        allowed = None  # with no requests: a store may not have heard of the session yet
        for request in requests:
            if not (allowed := decide(request)):
                break
        return allowed if self._inner.glance() is seen else None
