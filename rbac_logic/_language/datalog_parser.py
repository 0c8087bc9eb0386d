"""Rules and queries, from text to the values of _datalog.syntax."""

from contextvars import ContextVar
from functools import cache
from typing import Any

from lark import Lark, Token, Transformer, UnexpectedInput, v_args

from .._datalog.syntax import Atom, Comparison, Count, Literal, Rule, Term, Var, scoped
from .._diagnostics import Diagnostic, Source, Span
from .._limits import MAX_NAME_LENGTH, MAX_NUMBER, MAX_RULE_LENGTH
from .grammars import Malformed, build_parser, name_at, span_of, stumble
from .syntax_errors import datalog_error

_MIRRORED = {"<": ">", "<=": ">=", ">": "<", ">=": "<="}

_parsing: ContextVar[Span] = ContextVar("parsing")
_start: ContextVar[str] = ContextVar("start")


def parse_program(source: Source) -> list[Rule]:
    rules: list[Rule] = _parse(Span(source, 0, len(source.text)), "program")
    return rules


def parse_clause(span: Span) -> Rule:
    rule: Rule = _parse(span, "clause")
    return rule


def parse_body(span: Span, start: str) -> list[Literal]:
    """`start` is "query", or "denial" for what follows the name of a `forbid`."""
    body: list[Literal] = _parse(span, start)
    return body


def _parse(span: Span, start: str) -> Any:
    """Parses before it measures: a "rule" that seems too long may only lack its full stop."""
    token = _parsing.set(span)
    _start.set(start)
    end = span.end if start == "program" else min(span.end, span.start + MAX_RULE_LENGTH)
    try:
        # A copy: given a slice, Lark would count all the lines before it, for every rule.
        result = _parser().parse(span.source.text[span.start : end], start)
        if end == span.end:
            return result
    except UnexpectedInput as error:
        offset, expected = stumble(error, len(span.text.rstrip()))
        position = span.start + offset
        if end == span.end or position < end - MAX_NAME_LENGTH:
            raise Malformed(datalog_error(span.source, position, expected)) from None
    finally:
        _parsing.reset(token)
    message = f"a rule or query can have at most {MAX_RULE_LENGTH:,} characters"
    raise Malformed(Diagnostic("limit", message, span, "split it into smaller rules"))


@cache
def _parser() -> Lark:
    return build_parser("datalog", ["program", "clause", "denial", "query"], _Builder())


def _span(first: Token, last: Token | None = None) -> Span:
    source, offset, _ = _parsing.get()
    _, start, end = span_of(source, first, last)
    return Span(source, offset + start, offset + end)


def is_variable(word: str) -> bool:
    return word[0] == "_" or word[0].istitle()


def _term(token: Token) -> Term:
    if token.type == "NUMBER":
        if len(token) > 30 or abs(int(token)) > MAX_NUMBER:
            raise Malformed(Diagnostic("limit", "a number has at most 18 digits", _span(token)))
        return int(token)
    if token.type == "WORD" and is_variable(token):
        return Var(f"?{_span(token).start}" if token == "_" else str(token))
    if token == '""' and _start.get() == "program":  # no user's name is empty, so it can mean none
        return ""
    return name_at(_span(token))


def _joined(*spans: Span | None) -> Span:
    known = [span for span in spans if span]
    return known[0]._replace(end=known[-1].end)


@v_args(inline=True)
class _Builder(Transformer[Token, Any]):
    def _listed(self, *items: Any) -> list[Any]:
        return list(items)

    program = body = conditions = terms = _listed

    def clause(self, head: Atom, body: list[Literal] | None) -> Rule:
        if is_variable(head.predicate):
            message = "the name of a relation starts with a lower-case letter"
            raise Malformed(Diagnostic("syntax", message, head.span))
        return scoped(head, body or (), _joined(head.span, body[-1].span if body else None))

    def query(self, body: list[Literal]) -> list[Literal]:
        return body

    denial = query

    def atom(self, name: Token, terms: list[Token] | None, close: Token | None) -> Atom:
        return Atom(str(name), tuple(map(_term, terms or ())), span=_span(name, close))

    def negation(self, keyword: Token, atom: Atom) -> Atom:
        return atom._replace(negated=True, span=_joined(_span(keyword), atom.span))

    def comparison(self, left: Token, operator: Token, right: Token) -> Comparison:
        return Comparison(str(operator), _term(left), _term(right), _span(left, right))

    def count(self, keyword: Token, counted: list[Token], body: list[Any], close: Token) -> Count:
        terms = []
        for token in counted:
            if not isinstance(term := _term(token), Var):
                hint = "write: count(X : conditions on X)"
                raise Malformed(Diagnostic("syntax", "expected a variable", _span(token), hint))
            terms.append(term)
        return Count("=", 0, tuple(terms), tuple(body), span=_span(keyword, close))

    def count_right(self, left: Token, operator: Token, count: Count) -> Count:
        span = _joined(_span(left), count.span)
        return count._replace(operator=str(operator), left=_term(left), span=span)

    def count_left(self, count: Count, operator: Token, right: Token) -> Count:
        mirrored = _MIRRORED.get(operator, str(operator))
        span = _joined(count.span, _span(right))
        return count._replace(operator=mirrored, left=_term(right), span=span)
