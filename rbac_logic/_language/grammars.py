"""What the Lark parsers share."""

import json
from typing import Any

from lark import Lark, Token, UnexpectedInput, UnexpectedToken

from .._arguments import clean
from .._diagnostics import Diagnostic, Source, Span
from .._patterns import Pattern
from .._resources import cache_path, resource_texts
from ..errors import InvalidArgumentError, InvalidNameError


class Malformed(Exception):
    """A statement cannot be read."""

    def __init__(self, diagnostic: Diagnostic) -> None:
        self.diagnostic = diagnostic


def build_parser(grammar: str, starts: list[str], transformer: Any = None) -> Lark:
    """One without a transformer serves only to cut a text into tokens."""
    text = resource_texts("grammar")[f"{grammar}.lark"]
    cache = cache_path(f"{grammar}-{'grammar' if transformer else 'tokens'}")
    return Lark(text, parser="lalr", start=starts, transformer=transformer, cache=cache)


def span_of(source: Source, first: Token, last: Token | None = None) -> Span:
    return Span(source, first.start_pos or 0, (first if last is None else last).end_pos or 0)


def stumble(error: UnexpectedInput, end: int) -> tuple[int, set[str]]:
    """Where parsing stopped, and the terminals that could have stood there."""
    at_end = isinstance(error, UnexpectedToken) and error.token.type == "$END"
    parser: Any = error.interactive_parser
    return end if at_end else error.pos_in_stream or 0, parser.accepts()


def text_at(span: Span) -> str:
    """The text that is written there, bare or in quotes."""
    text = span.text
    if text[0] != '"':
        return text
    try:
        return json.loads(text, strict=False) if "\\" in text else text[1:-1]
    except json.JSONDecodeError as error:
        start = span.start + max(text.rfind("\\", 0, error.pos + 1), 0)
        hint = 'quoted names take the escapes of JSON: write \\\\ for \\ and \\" for "'
        where = Span(span.source, start, start + 2)
        raise Malformed(Diagnostic("syntax", "invalid escape", where, hint)) from None


def name_at(span: Span) -> str:
    try:
        return clean(text_at(span), "item")
    except InvalidNameError as error:
        message = str(error).replace("the name of the item", "a name")
        raise Malformed(Diagnostic("name", message, span)) from None


def pattern_at(span: Span) -> Pattern:
    try:
        return Pattern(text_at(span))
    except InvalidArgumentError as error:
        hint = ""
        if "brace" in str(error):
            hint = 'a wildcard is * or {word}; a literal brace is \\\\{ or \\\\} within like "..."'
        raise Malformed(Diagnostic("pattern", str(error), span, hint)) from None
