"""An AuthZEN evaluation as questions to a policy."""

import unicodedata
from collections.abc import Callable, Mapping
from typing import Any, TypeVar

from .._arguments import clean_or_none
from .._model.requests import Request
from .._model.snapshot import Snapshot
from .._policy.inner import Inner
from .._policy.policy import Policy
from ..errors import RBACError
from .failures import status_of
from .messages import Context, Decision, Entity, EntityType, Evaluation, Problem

ALLOWED: Decision = {"decision": True}
DENIED: Decision = {"decision": False}

T = TypeVar("T")
Decide = Callable[[Evaluation], Decision]


class WouldBlock(Exception):
    """The answer needs the policy's lock, an engine or the store. Ask again from a thread."""


def failed(error: RBACError) -> Decision:
    problem: Problem = {"status": status_of(error), "message": str(error)}
    return {"decision": False, "context": {"error": problem}}


def roles_in(context: Context) -> frozenset[str] | None:
    """What cannot be a name becomes one that no role has."""
    texts = context.get("roles")
    return None if texts is None else frozenset(clean_or_none(text) or "" for text in texts)


def objects_of(resource: Entity) -> list[str]:
    """The objects whose grants apply. Type `a:b` has none: it would pass for id `b` of `a`."""
    kind = resource["type"]
    texts = () if ":" in kind else (f"{kind}:{resource['id']}", kind)
    return [name for name in map(clean_or_none, texts) if name]


class Decider:
    def __init__(self, policy: Policy, subject_type: str) -> None:
        self.policy, self._inner = policy, Inner(policy)
        self._subject_type = unicodedata.normalize("NFC", subject_type)

    def is_user(self, subject: Entity | EntityType) -> bool:
        return unicodedata.normalize("NFC", subject["type"]) == self._subject_type

    def ask(self, message: Mapping[str, Any], question: Callable[[Snapshot], T]) -> T:
        return self._inner.ask(question, (message.get("context") or {}).get("session"))

    def at_once(self, evaluation: Evaluation) -> Decision:
        """Safe on the event loop: it answers from memory, or raises WouldBlock."""
        request = self._request(evaluation)
        allowed = request is not None and self._inner.decide_at_once(request)
        if allowed is None:
            raise WouldBlock
        return ALLOWED if allowed else DENIED

    def patiently(self, evaluation: Evaluation) -> Decision:
        try:
            request = self._request(evaluation)
            return ALLOWED if request and self._inner.decide(request) else DENIED
        except RBACError as error:
            return failed(error)

    def eventually(self, evaluation: Evaluation) -> Decision:
        try:
            return self.at_once(evaluation)
        except WouldBlock:
            return self.patiently(evaluation)

    def request(self, subject: Entity, context: Context) -> Request | None:
        """For all that the subject may do in this context. None if that is sure to be nothing."""
        user = clean_or_none(subject["id"])
        if user is None or not self.is_user(subject):
            return None
        if "session" in context:
            session = clean_or_none(context["session"])
            return None if session is None else Request(user, None, None, session=session)
        return Request(user, None, None, roles_in(context))

    def _request(self, evaluation: Evaluation) -> Request | None:
        request = self.request(evaluation["subject"], evaluation.get("context") or {})
        operation, resource = clean_or_none(evaluation["action"]["name"]), evaluation["resource"]
        kind = None if ":" in resource["type"] else clean_or_none(resource["type"])
        if request is None or operation is None or kind is None:
            return None
        key = unicodedata.normalize("NFC", resource["id"])
        return request._replace(operation=operation, obj=kind, id=key)
