"""The text of a pattern, checked and taken apart."""

import re

from .._arguments import is_text
from .._limits import MAX_PATTERN_LENGTH, MAX_WILDCARDS
from .._unicode import has_surrogate, nfc
from ..errors import InvalidArgumentError
from .matching import Matcher, Parts, matcher

_PIECE = re.compile(r"(?P<wildcard>\*|\{\w+\})|\\(?P<escaped>.)|(?P<plain>[^*{}\\]+)|.", re.DOTALL)
_ESCAPES = {ord(char): f"\\{char}" for char in "*{}\\"}


class Pattern:
    """Stands for many operations or objects, as in Pattern("/invoices/{id}/*").

    `*` matches any text, and `{word}` one or more characters other than `/`. A backslash makes the
    next character literal.
    """

    __slots__ = ("_matcher", "_parts", "_text")

    def __init__(self, text: str) -> None:
        self._parts = _taken_apart(_checked(text))
        literals, wildcards = self._parts
        self._text = _joined(list(map(escaped, literals)), wildcards)
        self._matcher = matcher(self._parts)

    @property
    def text(self) -> str:
        """What it was made from, in NFC and without needless backslashes."""
        return self._text

    def matches(self, name: str) -> bool:
        """Whether it matches the whole of `name`. Raises InvalidArgumentError for no text."""
        if type(name) is not str:
            if not is_text(name):
                raise InvalidArgumentError(f"a name must be text, not {type(name).__name__}")
            name = str.__str__(name)
        return self._matcher(name if name.isascii() else nfc(name))

    def __eq__(self, other: object) -> bool:
        return self._text == other._text if isinstance(other, Pattern) else NotImplemented

    def __hash__(self) -> int:
        return hash((Pattern, self._text))

    def __reduce__(self) -> tuple[type["Pattern"], tuple[str]]:
        return Pattern, (self._text,)

    def __str__(self) -> str:
        return self._text

    def __repr__(self) -> str:
        return f"Pattern({self._text!r})"


def escaped(name: str) -> str:
    """The text of the pattern that matches only this name."""
    return name.translate(_ESCAPES)


def parts_of(pattern: Pattern) -> Parts:
    return pattern._parts


def matcher_of(pattern: Pattern) -> Matcher:
    """For plain text in NFC."""
    return pattern._matcher


def example(name: str | Pattern) -> str:
    """A name that it matches. Each wildcard matches its own text."""
    if isinstance(name, str):
        return name
    literals, wildcards = parts_of(name)
    return _joined(list(literals), wildcards)


def _joined(literals: list[str], wildcards: tuple[str, ...]) -> str:
    return "".join(a + b for a, b in zip(literals, (*wildcards, ""), strict=True))


def _checked(given: object) -> str:
    if not is_text(given):
        problem = f"must be text, not {type(given).__name__}"
    elif not (text := nfc(str.__str__(given))):
        problem = "cannot be empty"
    elif len(text) > MAX_PATTERN_LENGTH:
        problem = f"can have at most {MAX_PATTERN_LENGTH} characters; this one has {len(text)}"
    elif has_surrogate(text):
        problem = "must be valid Unicode; this one has a lone surrogate"
    else:
        return text
    raise InvalidArgumentError(f"a pattern {problem}")


def _taken_apart(text: str) -> Parts:
    literals, wildcards = [""], []
    for piece in _PIECE.finditer(text):
        if piece["wildcard"]:
            wildcards.append(piece[0])
            literals.append("")
        elif literal := piece["escaped"] or piece["plain"]:
            literals[-1] += literal
        elif piece[0] == "\\":
            raise InvalidArgumentError("a pattern cannot end in a lone backslash")
        else:
            raise InvalidArgumentError(
                f"a pattern has a stray brace: its {piece[0]} is not part of a {{word}}"
            )
    if len(wildcards) > MAX_WILDCARDS:
        raise InvalidArgumentError(
            f"a pattern can have at most {MAX_WILDCARDS} wildcards; this one has {len(wildcards)}"
        )
    # A backslash may have stood between a letter and its accent.
    return Parts(tuple(map(nfc, literals)), tuple(wildcards))
