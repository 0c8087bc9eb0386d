"""A name or a pattern as the language writes it. Relations hold both in this form."""

import json
import re
from functools import lru_cache

from .._arguments import clean
from .._names import quoted, show
from ..errors import InvalidArgumentError
from .pattern import Pattern

_BARE = re.compile(r"[\w/*{][\w.:/@+*{}-]*")


def spelling(name: str | Pattern) -> str:
    if isinstance(name, str):
        return show(name)
    text = name.text
    return text if _has_wildcard(text) and _BARE.fullmatch(text) else f"like {quoted(text)}"


@lru_cache(maxsize=65_536)
def from_spelling(text: str) -> str | Pattern:
    """The inverse of `spelling`. Raises ValueError for a text that it would not write."""
    name: str | Pattern
    try:
        if text.startswith('like "'):
            name = Pattern(json.loads(text.removeprefix("like ")))
        elif text.startswith('"'):
            name = clean(json.loads(text), "item")
        else:
            name = Pattern(text) if _has_wildcard(text) else clean(text, "item")
    except InvalidArgumentError as error:
        raise ValueError(str(error)) from None
    if spelling(name) != text:
        raise ValueError(f"not the spelling of a name or a pattern: {text!r}")
    return name


def _has_wildcard(bare: str) -> bool:
    return "*" in bare or "{" in bare
