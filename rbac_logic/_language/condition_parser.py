"""Conditions, from text to the values of _conditions."""

from collections.abc import Callable
from contextvars import ContextVar
from decimal import Decimal
from functools import cache, lru_cache
from typing import Any, TypeVar

from lark import Lark, Token, Transformer, UnexpectedInput, v_args

from .._arguments import is_text
from .._conditions import syntax as c
from .._conditions.evaluation import Condition
from .._diagnostics import Diagnostic, Source, Span
from .._failure import failure
from .._limits import MAX_CONDITION_LENGTH, MAX_CONDITION_NESTING
from .._unicode import nfc
from ..errors import InvalidArgumentError
from .condition_errors import condition_error
from .grammars import Malformed, build_parser, pattern_at, span_of, stumble
from .operands import operand_at, text_constant_at

T = TypeVar("T")

# Comments and indentation do not count towards the limit, but they cannot be endless either.
_MOST_AS_WRITTEN = 5 * MAX_CONDITION_LENGTH

_parsing: ContextVar[Source] = ContextVar("parsing")


def parse_condition(text: str) -> Condition:
    if not is_text(text):
        raise InvalidArgumentError(f"a condition must be text, not {type(text).__name__}")
    try:
        return _condition(nfc(str.__str__(text)))
    except Malformed as error:
        raise failure([error.diagnostic]) from None


def condition_at(span: Span) -> Condition:
    return _placed(_condition, span)


def value_at(span: Span) -> object:
    """The constant or list of constants that is written there, as a request would bring it."""
    return _placed(_value, span)


def _placed(parse: Callable[[str], T], span: Span) -> T:
    """Parses the text alone, so that a condition which many lines have is parsed once."""
    try:
        return parse(span.text)
    except Malformed as error:
        inner = error.diagnostic.span
        assert inner
        where = Span(span.source, span.start + inner.start, span.start + inner.end)
        raise Malformed(error.diagnostic._replace(span=where)) from None


@lru_cache(maxsize=16_384)
def _condition(text: str) -> Condition:
    whole = _whole(text)
    tree = _parse(whole, "condition")
    # The operands are a level of their own.
    if sum(1 for _ in c.levels(tree)) > MAX_CONDITION_NESTING + 1:
        message = f"a condition can nest at most {MAX_CONDITION_NESTING} deep"
        raise Malformed(Diagnostic("limit", message, whole))
    condition = Condition(tree)
    if len(condition.text) > MAX_CONDITION_LENGTH:
        raise _too_long(whole, "condition")
    return condition


def _value(text: str) -> object:
    whole = _whole(text)
    value = _as_given(_parse(whole, "value"), whole)
    if len(c.value_text(value)) > MAX_CONDITION_LENGTH:
        raise _too_long(whole, "value")
    return value


def _as_given(node: c.Node, span: Span) -> object:
    if isinstance(node, c.Items):
        return [_as_given(part, span) for part in node.parts]
    if not isinstance(node, c.Constant):
        hint = "write quoted text, a number, true, false or a [list] of them"
        where = span.narrow(c.written(node))
        raise Malformed(Diagnostic("syntax", "an attribute's value is a constant", where, hint))
    value = node.value
    fits_a_float = isinstance(value, Decimal) and Decimal(repr(float(value))) == value
    return float(value) if fits_a_float else value


def _whole(text: str) -> Span:
    return Span(Source("<condition>", text), 0, len(text))


def _too_long(span: Span, what: str) -> Malformed:
    message = f"a {what} can have at most {MAX_CONDITION_LENGTH:,} characters"
    return Malformed(Diagnostic("limit", message, span))


def _parse(whole: Span, start: str) -> c.Node:
    if whole.end > _MOST_AS_WRITTEN:
        raise _too_long(whole, start)
    token = _parsing.set(whole.source)
    try:
        tree: Any = _parser().parse(whole.text, start)
    except UnexpectedInput as error:
        position, expected = stumble(error, len(whole.text.rstrip()))
        raise Malformed(condition_error(whole.source, position, expected)) from None
    finally:
        _parsing.reset(token)
    node: c.Node = tree
    return node


@cache
def _parser() -> Lark:
    return build_parser("condition", ["condition", "value"], _Builder())


def _span(token: Token) -> Span:
    return span_of(_parsing.get(), token)


def _junction(word: str, parts: tuple[c.Node, ...]) -> c.Junction:
    """Parentheses that change nothing leave no trace."""
    flat: list[c.Node] = []
    for part in parts:
        flat += part.parts if isinstance(part, c.Junction) and part.word == word else [part]
    return c.Junction(word, tuple(flat))


class _Terminals(Transformer[Token, Any]):
    def WORD(self, token: Token) -> c.Node:
        """Called as it is read, so that a wrong word is reported before what follows it."""
        return operand_at(_span(token))


@v_args(inline=True)
class _Builder(_Terminals):
    def condition(self, *parts: c.Node) -> c.Node:
        return _junction("or", parts)

    def conjunction(self, *parts: c.Node) -> c.Node:
        return _junction("and", parts)

    def negated(self, operand: c.Node) -> c.Node:
        return c.Not(operand)

    def comparison(self, left: c.Node, operator: Token, right: c.Node) -> c.Node:
        return c.Comparison("in" if operator.type == "IN" else str(operator), left, right)

    def like(self, operand: c.Node, pattern: Token) -> c.Node:
        return c.Like(operand, pattern_at(_span(pattern)))

    def items(self, *parts: c.Node) -> c.Node:
        return c.Items(parts)

    def text(self, token: Token) -> c.Node:
        return text_constant_at(_span(token))
