"""Where a request has its scope and its groups."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from .._limits import MAX_GROUPS
from .._policy.asking import circumstances
from ..errors import InvalidArgumentError, InvalidNameError

_WITH_PROPERTIES = ("subject", "resource", "action")


class Places(NamedTuple):
    """Dotted paths into a request. A missing key, or null, is no scope and no groups."""

    scope: str = "context.scope"
    groups: str = "subject.properties.groups"

    def scope_in(self, message: Mapping[str, Any]) -> str | None:
        try:
            return circumstances(scope=_found(message, self.scope)).scope
        except InvalidNameError:
            raise InvalidArgumentError(f"{self.scope} must be a string or a whole number") from None

    def groups_in(self, message: Mapping[str, Any]) -> frozenset[str]:
        found = _found(message, self.groups)
        wanted = f"an array of at most {MAX_GROUPS:,} strings or whole numbers"
        if not isinstance(found, list | None):
            raise InvalidArgumentError(f"{self.groups} must be {wanted}")
        try:
            return circumstances(groups=found).groups
        except InvalidNameError:
            raise InvalidArgumentError(f"{self.groups} must be {wanted}") from None


USUAL_PLACES = Places()


def is_place(path: str) -> bool:
    match path.split("."):
        case steps if not all(steps):
            return False
        case ["context", key, *_]:
            return key not in ("session", "roles")
        case [part, "properties", _, *_]:
            return part in _WITH_PROPERTIES
    return False


def _found(message: Mapping[str, Any], path: str) -> object:
    value: object = message
    for step in path.split("."):
        if value is None:
            break
        if not isinstance(value, dict):
            raise InvalidArgumentError(f"there is no object on the way to {path}")
        value = value.get(step)
    return value
