"""Names: checking them on the way in, and writing them so that they stay text."""

import json
import re
import unicodedata
from collections.abc import Iterable
from typing import TypeGuard

from ._limits import MAX_NAME_LENGTH
from .errors import InvalidArgumentError, InvalidNameError

Permission = tuple[str, str]

_BARE = re.compile(r"[\w/][\w.:/@+-]*")


def is_text(name: object) -> TypeGuard[str]:
    """Not isinstance, which a lazy proxy passes by claiming to be of the class str."""
    return issubclass(type(name), str)


def clean(name: object, kind: str) -> str:
    """The name in NFC, or InvalidNameError."""
    if not is_text(name):
        problem = f"must be text, not {type(name).__name__}"
    else:
        text = unicodedata.normalize("NFC", str.__str__(name))
        if not text:
            problem = "cannot be empty"
        elif len(text) > MAX_NAME_LENGTH:
            problem = f"can have at most {MAX_NAME_LENGTH} characters; this one has {len(text)}"
        elif not text.isascii() and any("\ud800" <= char <= "\udfff" for char in text):
            problem = "must be valid Unicode; this one has a lone surrogate"
        else:
            return text
    raise InvalidNameError(f"the name of the {kind} {problem}", kind=kind, name=name)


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


def printable(text: str) -> str:
    """Escapes whatever a terminal would act on or hide."""
    if text.isprintable():
        return text
    return "".join(char if char.isprintable() else json.dumps(char)[1:-1] for char in text)


def quoted(name: str) -> str:
    text = printable(json.dumps(name, ensure_ascii=False))
    # Files are normalised before parsing, which could fuse an accent with the end of an escape.
    return text if unicodedata.is_normalized("NFC", text) else json.dumps(name)


def show(name: str) -> str:
    """The name as the policy language writes it."""
    return name if _BARE.fullmatch(name) else quoted(name)


def show_permission(permission: Iterable[str]) -> str:
    return " on ".join(map(show, permission))


def listing(texts: Iterable[str], most: int = 8) -> str:
    items = list(texts)
    if len(items) <= most:
        return ", ".join(items)
    return f"{', '.join(items[:most])} and {len(items) - most:,} more"


def show_all(names: Iterable[str], most: int = 8) -> str:
    return listing(map(show, sorted(names)), most)


def show_every(names: Iterable[str]) -> str:
    return ", ".join(map(show, sorted(names)))


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}" + ("" if number == 1 else "es" if noun.endswith("s") else "s")


def closest(name: str, known: Iterable[str]) -> str | None:
    """The known name that was probably meant."""
    import difflib
    import itertools

    # Bounded, so that an error in a huge policy is still reported quickly.
    folded = {other.casefold(): other for other in itertools.islice(known, 20_000)}
    matches = difflib.get_close_matches(name.casefold(), folded, n=1, cutoff=0.7)
    return folded[matches[0]] if matches else None


def did_you_mean(name: str, known: Iterable[str]) -> str:
    match = closest(name, known)
    return f"did you mean {show(match)}?" if match else ""
