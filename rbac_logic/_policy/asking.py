"""A caller's arguments as a request."""

from collections.abc import Mapping

from .._arguments import clean, clean_permission, clean_roles, collection, key_text
from .._limits import MAX_GROUPS
from .._model.cases import Request
from .._times import milliseconds
from .._unicode import has_surrogate, nfc
from ..errors import InvalidArgumentError, InvalidNameError


def circumstances(
    scope: object = None,
    groups: object = (),
    id: object = None,
    attributes: object = None,
    time: object = None,
) -> Request:
    """A request by nobody for nothing. InvalidNameError for what must deny a decision."""
    if not (attributes is None or isinstance(attributes, Mapping)):
        found = type(attributes).__name__
        raise InvalidArgumentError(f'attributes must be like {{"resource": ...}}, not {found}')
    moment = None if time is None else milliseconds(time, "time")
    presented = collection(groups, "groups") if groups is not None and groups != () else []
    if len(presented) > MAX_GROUPS:
        message = f"a request can present at most {MAX_GROUPS:,} groups, not {len(presented):,}"
        raise InvalidNameError(message, kind="group", name=None)
    return Request(
        None,
        None,
        None,
        scope=None if scope is None else _text(scope, "scope"),
        groups=frozenset(_text(group, "group") for group in presented),
        id=None if id is None else _text(id, "id"),
        attributes=attributes,
        time=moment,
    )


def _text(key: object, kind: str) -> str:
    """It may be empty or long, and then just names nothing. A pattern must still see all of it."""
    text = key_text(key, kind)
    if has_surrogate(text):
        raise InvalidNameError(f"the {kind} must be valid Unicode", kind=kind, name=key)
    return nfc(text)


def by_user(
    base: Request, user: object, operation: object, obj: object, roles: list[object] | None
) -> Request:
    activated = None if roles is None else frozenset(clean_roles(roles))
    return Request._make(
        (clean(user, "user"), *clean_permission(operation, obj), activated, *base[4:])
    )


def about(base: Request, operation: object, obj: object) -> Request:
    return Request._make((None, *clean_permission(operation, obj), *base[3:]))
