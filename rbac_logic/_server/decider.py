"""An AuthZEN evaluation as questions to a policy."""

import unicodedata
from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager
from typing import Any, NoReturn

from .._model.snapshot import Snapshot
from .._names import clean_or_none
from .._policy.decisions import Decisions
from .._policy.policy import Policy
from ..errors import RBACError
from .failures import status_of
from .messages import Decision, Entity, EntityType, Evaluation, Problem

ALLOWED: Decision = {"decision": True}
DENIED: Decision = {"decision": False}

Decide = Callable[[Evaluation], Decision]


class WouldBlock(Exception):
    """The answer needs the policy's lock, an engine or the store. Ask again from a thread."""


class _CachedChecks(Decisions):
    """A policy's checks, without the slow paths that they fall back on."""

    def __init__(self, policy: Policy) -> None:
        self._state = policy._state

    def _check(self, *arguments: Any) -> NoReturn:
        raise WouldBlock

    def _check_access(self, *arguments: Any) -> NoReturn:
        raise WouldBlock


def failed(error: RBACError) -> Decision:
    problem: Problem = {"status": status_of(error), "message": str(error)}
    return {"decision": False, "context": {"error": problem}}


def objects_of(resource: Entity) -> tuple[str, ...]:
    """The objects whose grants apply. Type `a:b` has none: it would pass for id `b` of `a`."""
    kind = resource["type"]
    return () if ":" in kind else (f"{kind}:{resource['id']}", kind)


class Decider:
    def __init__(self, policy: Policy, subject_type: str) -> None:
        self.policy = policy
        self._subject_type = unicodedata.normalize("NFC", subject_type)
        self._cached = _CachedChecks(policy)

    def is_user(self, subject: Entity | EntityType) -> bool:
        return unicodedata.normalize("NFC", subject["type"]) == self._subject_type

    def reading(self, request: Mapping[str, Any]) -> AbstractContextManager[Snapshot]:
        return self.policy._reading_about((request.get("context") or {}).get("session"))

    def at_once(self, request: Evaluation) -> Decision:
        """Safe on the event loop: it answers from memory, or raises WouldBlock."""
        state = self.policy._state
        before = state.fast
        allowed = self._allows(self._cached, request)
        # A decision is several look-ups, and they must all be of one state.
        if before is None or state.fast is not before:
            raise WouldBlock
        return ALLOWED if allowed else DENIED

    def patiently(self, request: Evaluation) -> Decision:
        try:
            with self.reading(request):
                return ALLOWED if self._allows(self.policy, request) else DENIED
        except RBACError as error:
            return failed(error)

    def eventually(self, request: Evaluation) -> Decision:
        try:
            return self.at_once(request)
        except WouldBlock:
            return self.patiently(request)

    def _allows(self, checks: Decisions, request: Evaluation) -> bool:
        if not self.is_user(request["subject"]):
            return False
        user, operation = request["subject"]["id"], request["action"]["name"]
        objects, context = objects_of(request["resource"]), request.get("context") or {}
        if "session" in context:
            session = context["session"]
            return (
                any(checks.check_access(session, operation, obj) for obj in objects)
                and (clean_or_none(session), clean_or_none(user))
                in self.policy._state.relations["session"]
            )
        roles = context.get("roles")
        return any(checks.check(user, operation, obj, activate=roles) for obj in objects)
