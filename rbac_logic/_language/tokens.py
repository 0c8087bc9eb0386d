"""What the tokens of policy.lark hold. A whole list is one token."""

import re
from contextvars import ContextVar
from typing import Protocol

from lark import Token

from .._diagnostics import Source, Span
from .._limits import MAX_NAME_LENGTH
from .._patterns import Pattern
from . import statements as s
from .grammars import name_at, pattern_at, span_of
from .words import WORD

_WORD_OR_PATTERN = re.compile(r'"(?:[^"\\\n]|\\.)*"|#[^\n]*|[^\s,"#]+|,')
WILDCARD = re.compile(r"[*{}]")
_MAYBE_GROUP = re.compile(r'(?i)group[\s"]')
_MAYBE_LIKE = re.compile(r'(?i)like\s*"')


class Reading(Protocol):
    source: Source
    in_runs: bool

    def emit(self, statement: s.Statement) -> None: ...


reading: ContextVar[Reading] = ContextVar("reading")


def emit(statement: s.Statement) -> None:
    reading.get().emit(statement)


def place(first: Token, last: Token | None = None) -> Span:
    return span_of(reading.get().source, first, last)


def name_of(token: Token) -> str:
    return name_at(place(token))


def names_of(token: Token) -> list[str]:
    if '"' not in token and "#" not in token:
        names = token.replace(",", " ").split()
        if len(token) <= MAX_NAME_LENGTH or max(map(len, names)) <= MAX_NAME_LENGTH:
            return names
    return measured_names(place(token))


def measured_names(span: Span) -> list[str]:
    source, start, end = span
    words = WORD.finditer(source.text, start, end)
    return [name_at(Span(source, *word.span())) for word in words if word[0][0] not in "#,"]


def has_groups(token: Token) -> bool:
    return bool(_MAYBE_GROUP.search(token)) and any(marked for marked, _ in items_at(place(token)))


def parties_of(token: Token) -> list[s.Party]:
    return [
        s.Party("group" if marked else "user", name_at(span))
        for marked, span in items_at(place(token))
    ]


def has_patterns(token: Token) -> bool:
    if not (WILDCARD.search(token) or _MAYBE_LIKE.search(token)):
        return False
    return any(is_pattern(*item) for item in items_at(place(token)))


def targets_of(token: Token) -> list[str | Pattern]:
    return [
        pattern_at(span) if is_pattern(marked, span) else name_at(span)
        for marked, span in items_at(place(token))
    ]


def is_pattern(marked: bool, span: Span) -> bool:
    return marked or (span.text[0] != '"' and bool(WILDCARD.search(span.text)))


def items_at(span: Span) -> list[tuple[bool, Span]]:
    """Each name of a list, and whether a word such as `group` marks it."""
    source, start, end = span
    items: list[tuple[bool, Span]] = []
    follows_a_word = False
    for word in _WORD_OR_PATTERN.finditer(source.text, start, end):
        if word[0][0] in "#,":
            follows_a_word = False
        elif follows_a_word:
            items[-1] = (True, Span(source, *word.span()))
        else:
            items.append((False, Span(source, *word.span())))
            follows_a_word = True
    return items
