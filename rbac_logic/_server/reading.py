"""An AuthZEN message as requests to a policy."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from .._arguments import clean_or_none
from .._model.requests import Request
from .._model.snapshot import Snapshot
from .._unicode import nfc
from .places import Places

Message = Mapping[str, Any]


class Reading(NamedTuple):
    """What a message means depends on the policy, so each method takes the state to decide it.

    They raise InvalidArgumentError for a malformed scope or groups that the policy would read.
    """

    subject_type: str  # in NFC
    places: Places

    def is_about_users(self, message: Message) -> bool:
        return nfc(message["subject"]["type"]) == self.subject_type

    def circumstances(self, snapshot: Snapshot, message: Message) -> Request:
        """By nobody for nothing. It never has a time: the caller's clock is not trusted."""
        facts = snapshot.facts
        return Request(
            None,
            None,
            None,
            scope=self.places.scope_in(message) if facts["scope"] else None,
            groups=self.places.groups_in(message) if facts["group"] else frozenset(),
            attributes=attributes_of(message),
        )

    def requests(self, snapshot: Snapshot, message: Message) -> list[Request]:
        """All must be allowed, and there must be one. What a search leaves out is None in them."""
        subject, resource = message["subject"], message["resource"]
        user = operation = key = None
        if "id" in subject and (user := clean_or_none(subject["id"])) is None:
            return []
        if "action" in message and (operation := clean_or_none(message["action"]["name"])) is None:
            return []
        # Type `a:b` would pass for id `b` of `a`.
        kind = None if ":" in resource["type"] else clean_or_none(resource["type"])
        if kind is None or not self.is_about_users(message):
            return []
        if "id" in resource:
            key = nfc(resource["id"])
        roles = session = None
        if context := message.get("context"):
            if "session" in context and (session := clean_or_none(context["session"])) is None:
                return []
            if "roles" in context:
                # What cannot be a name becomes one that no role has.
                roles = frozenset(clean_or_none(text) or "" for text in context["roles"])
        if not snapshot.is_extended:
            return [Request(user, operation, kind, roles, session, id=key)]
        request = self.circumstances(snapshot, message)._replace(
            user=user, operation=operation, obj=kind, roles=roles, id=key
        )
        if session is None:
            return [request]
        if not _is_in_scope(snapshot, session, request.scope):
            return []
        # The request's groups give a session nothing, but their denials and constraints bind.
        return [request._replace(session=session, groups=frozenset()), request]


def attributes_of(message: Message) -> dict[str, Any]:
    attributes = {"context": message.get("context") or {}}
    for part in ("subject", "action", "resource"):
        own = dict(message.get(part, ()))
        attributes[part] = {**(own.pop("properties", None) or {}), **own}
    return attributes


def naming(request: Request, part: str, key: str, name: str | None) -> Request:
    """With a name that a search tries among its attributes. None leaves that one unknown."""
    attributes: dict[str, Any] = dict(request.attributes or {})
    attributes[part] = {**attributes.get(part, {}), key: name}
    return request._replace(attributes=attributes)


def _is_in_scope(snapshot: Snapshot, session: str, scope: str | None) -> bool:
    if scope is None:
        return not snapshot.holds("session_scope", session)
    return snapshot.holds("session_scope", session, scope)
