"""Checking the names that callers pass in."""

import sys
from collections.abc import Iterable
from typing import TYPE_CHECKING, TypeAlias, TypeGuard, cast

from ._limits import MAX_NAME_LENGTH
from ._names import Permission
from ._unicode import has_surrogate, nfc
from .errors import InvalidArgumentError, InvalidNameError

if TYPE_CHECKING:
    from uuid import UUID

    Key: TypeAlias = str | int | UUID
else:
    Key = object


def is_text(name: object) -> TypeGuard[str]:
    """Not isinstance, which a lazy proxy passes by claiming to be of the class str."""
    return issubclass(type(name), str)


def clean(name: object, kind: str) -> str:
    """The name in NFC, or InvalidNameError."""
    if not is_text(name):
        problem = f"must be text, not {type(name).__name__}"
    else:
        text = nfc(str.__str__(name))
        if not text:
            problem = "cannot be empty"
        elif len(text) > MAX_NAME_LENGTH:
            problem = f"can have at most {MAX_NAME_LENGTH} characters; this one has {len(text)}"
        elif has_surrogate(text):
            problem = "must be valid Unicode; this one has a lone surrogate"
        else:
            return text
    raise InvalidNameError(f"the name of the {kind} {problem}", kind=kind, name=name)


def key_text(key: object, kind: str) -> str:
    """Of a scope, a group or an id, which applications often have as numbers or UUIDs."""
    if is_text(key):
        return str.__str__(key)
    if issubclass(type(key), int) and type(key) is not bool and cast(int, key).bit_length() < 3000:
        return int.__repr__(key)
    uuid = sys.modules.get("uuid")  # nobody has one without it, and it is slow to import
    if uuid and issubclass(type(key), uuid.UUID):
        return cast(str, uuid.UUID.__str__(key))
    message = f"the {kind} must be text, a whole number or a UUID, not {type(key).__name__}"
    raise InvalidNameError(message, kind=kind, name=key)


def clean_key(key: object, kind: str) -> str:
    return clean(key_text(key, kind), kind)


def clean_scope(scope: object) -> str | None:
    return None if scope is None else clean_key(scope, "scope")


def clean_or_none(name: object) -> str | None:
    """For decisions, where something that cannot be a name is just an unknown one."""
    try:
        return clean(name, "name")
    except InvalidNameError:
        return None


def collection(items: object, what: str) -> list[object]:
    """A lone string is refused, since iterating it would give letters."""
    if isinstance(items, str | bytes) or not isinstance(items, Iterable):
        raise InvalidArgumentError(f"{what} must be a list or set, not {type(items).__name__}")
    return list(items)


def clean_roles(roles: object) -> list[str]:
    return list(dict.fromkeys(clean(role, "role") for role in collection(roles, "roles")))


def clean_permission(operation: object, obj: object) -> Permission:
    return clean(operation, "operation"), clean(obj, "object")


def clean_permissions(permissions: object) -> set[Permission]:
    items = collection(permissions, "permissions")
    pairs = [[] if isinstance(item, str) else collection(item, "a permission") for item in items]
    if any(len(pair) != 2 for pair in pairs):
        raise InvalidArgumentError("permissions must be a list of pairs: [(operation, object)]")
    return {clean_permission(*pair) for pair in pairs}
