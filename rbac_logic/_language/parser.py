"""Policy text to statements. Lark's trees and tokens go no further than this."""

import re
from collections.abc import Callable
from contextvars import ContextVar
from functools import cache
from typing import Any

from lark import Lark, TextSlice, Token, Transformer, UnexpectedInput, v_args

from .._datalog.syntax import Atom, scoped, variables
from .._diagnostics import Diagnostic, Source, Span
from .._limits import MAX_DIAGNOSTICS, MAX_NAME_LENGTH
from .._names import did_you_mean, show
from .._progress import stage
from .._relations import STORED, TABLES, column_order
from . import statements as s
from .grammars import Malformed, build_parser, name_at, span_of, stumble
from .syntax_errors import statement_error
from .words import WORD, one_line, rule_words

_BLANK = re.compile(r"(?:\s+|#[^\n]*)*")
_LIST = r"([^ ,\n]++(?:, [^ ,\n]++)*+)"
_PLAIN_LINE = re.compile(f"(?:assign {_LIST}|grant {_LIST} on {_LIST}) to {_LIST}\n")
_REST_OF_STATEMENT = re.compile(r"(?:[^\n#]*,[^\S\n]*(?:#.*)?\n(?:\s|#.*\n)*)*.*\n?")
_REST_OF_RULE = re.compile(r"(?:[^\S\n].*\n)*")


class Parser:
    """Hands each statement to `emit` as it is read, and goes on after an error."""

    def __init__(self, source: Source, emit: Callable[[s.Statement], None]) -> None:
        self.source, self._emit = source, emit
        self.problems: list[Diagnostic] = []
        self.broken_words: set[str] = set()  # what the unreadable statements may have declared
        self._position = 0

    def run(self) -> "Parser":
        text = self.source.text
        token = _current.set(self)
        try:
            with stage("reading the policy", lambda: self._position / len(text)):
                while self._position < len(text) and len(self.problems) < MAX_DIAGNOSTICS:
                    self._parse_rest()
        finally:
            _current.reset(token)
        return self

    def emit(self, statement: s.Statement) -> None:
        assert statement.span
        self._position = statement.span.end
        self._emit(statement)

    def _parse_rest(self) -> None:
        text = self.source.text
        try:
            _parser().parse(TextSlice(text, self._position, len(text)))
            self._position = len(text)
        except UnexpectedInput as error:
            start = _end_of(_BLANK, text, self._position)
            self._recover(statement_error(self.source, start, *stumble(error, len(text))))
        except Malformed as error:
            self._recover(error.diagnostic)

    def _recover(self, problem: Diagnostic) -> None:
        assert problem.span
        self.problems.append(problem)
        text, stop = self.source.text, problem.span
        start = _end_of(_BLANK, text, self._position)
        if stop.start > start and stop.column == 1 and "full stop" in problem.hint:
            self._position = stop.start
        else:
            self._position = _end_of(_REST_OF_STATEMENT, text, max(stop.start, start))
            if text[start : start + 6].lower().startswith(("rule", "forbid")):
                self._position = _end_of(_REST_OF_RULE, text, self._position)
        self.broken_words.update(WORD.findall(text, start, self._position))


_current: ContextVar[Parser] = ContextVar("parser")


def parse_stored(text: str) -> Any:
    """The one statement of a text that this package wrote."""
    found: list[s.Statement] = []
    Parser(Source("<stored>", text + "\n"), found.append).run()
    (statement,) = found
    return statement


def _end_of(pattern: re.Pattern[str], text: str, position: int) -> int:
    match = pattern.match(text, position)
    assert match
    return match.end()


@cache
def _parser() -> Lark:
    return build_parser("policy", ["start"], _Builder())


def _span(first: Token, last: Token | None = None) -> Span:
    return span_of(_current.get().source, first, last)


def _name(token: Token) -> str:
    return name_at(_span(token))


def _names(token: Token) -> list[str]:
    if '"' not in token and "#" not in token:
        names = token.replace(",", " ").split()
        if len(token) <= MAX_NAME_LENGTH or max(map(len, names)) <= MAX_NAME_LENGTH:
            return names
    return _measured_names(_span(token))


def _measured_names(span: Span) -> list[str]:
    source, start, end = span
    words = WORD.finditer(source.text, start, end)
    return [name_at(Span(source, *word.span())) for word in words if word[0][0] not in "#,"]


def _emit(statement: s.Statement) -> None:
    _current.get().emit(statement)


def _emit_rows(kind: type[s.Add | s.Remove], relation: str, form: str) -> Callable[..., None]:
    columns = column_order(form)
    places = [columns.index(column) for column in sorted(columns)]

    def emit(builder: object, tokens: list[Token]) -> None:
        keyword, *lists = tokens
        _emit(kind(relation, tuple(_names(lists[i]) for i in places), _span(keyword, lists[-1])))

    return emit


def _choice(token: Token, options: Any, what: str) -> str:
    word = _name(token).lower()
    if word not in options:
        hint = did_you_mean(word, options) or f"write one of: {', '.join(options)}"
        raise Malformed(Diagnostic("syntax", f"unknown {what} {show(word)}", _span(token), hint))
    return word


class _Terminals(Transformer[Token, None]):
    """Called as each of these tokens is read."""

    def CLAUSE(self, token: Token) -> Token:
        if not token.endswith("."):
            from .datalog_parser import parse_body, parse_clause

            # It cannot be right, and the rule's own parser says best where it goes wrong.
            span = _span(token)
            parse_body(span, "denial") if token.startswith(":-") else parse_clause(span)
        return token

    def PLAIN_LINES(self, token: Token) -> None:
        parser = _current.get()
        source, offset = parser.source, token.start_pos or 0
        for line in _PLAIN_LINE.finditer(source.text, offset, offset + len(token)):
            start, end = line.span()
            span = Span(source, start, end - 1)
            if end - start > MAX_NAME_LENGTH and max(map(len, line[0].split())) > MAX_NAME_LENGTH:
                _measured_names(span)
            users, operations, objects, roles = line.groups()
            if users:
                parser.emit(s.Add("assigned", (users.split(", "), roles.split(", ")), span))
            else:
                lists = (roles.split(", "), operations.split(", "), objects.split(", "))
                parser.emit(s.Add("granted", lists, span))


@v_args(inline=True)
class _Builder(_Terminals):
    def setting(self, keyword: Token, values: Token) -> None:
        words = [value.lower() for value in _names(values)]
        _emit(s.Setting(keyword.type.lower(), words, _span(keyword, values)))

    def include(self, keyword: Token, path: Token) -> None:
        _emit(s.Include(_name(path), _span(keyword, path)))

    def load(self, keyword: Token, table: Token, path: Token, *pairs: Any) -> None:
        kind = _choice(table, TABLES, "table")
        columns: dict[str, str] = {}
        last = path
        for header, last in filter(None, pairs):
            field = _choice(last, TABLES[kind][1], "field")
            if field in columns:
                raise Malformed(Diagnostic("syntax", f"{field} has two columns", _span(last)))
            columns[field] = _name(header)
        _emit(s.Load(kind, _name(path), columns, _span(keyword, last)))

    def column(self, header: Token, field: Token) -> tuple[Token, Token]:
        return header, field

    def role_set(self, keyword: Token, name: Token, n: Token, roles: Token) -> None:
        members = [(role,) for role in _names(roles)]
        kind = keyword.type.lower()
        _emit(s.SetDefinition(kind, _name(name), int(n), members, _span(keyword, roles)))

    def conflict(self, keyword: Token, name: Token, n: Token, *words: Token) -> None:
        members = list(zip(map(_name, words[::2]), map(_name, words[1::2]), strict=True))
        _emit(s.SetDefinition("conflict", _name(name), int(n), members, _span(keyword, words[-1])))

    def session(self, keyword: Token, name: Token, user: Token, roles: Token | None) -> None:
        span = _span(keyword, roles or user)
        _emit(s.Session(_name(name), _name(user), _names(roles) if roles else [], None, span))

    def rule(self, keyword: Token, clause: Token) -> None:
        from .datalog_parser import parse_clause

        rule, span = parse_clause(_span(clause)), _span(keyword, clause)
        _emit(s.UserRule(None, rule, one_line(["rule ", *rule_words(clause)]), span))

    def forbid(self, keyword: Token, name: Token, clause: Token) -> None:
        from .datalog_parser import parse_body

        body, span = parse_body(_span(clause), "denial"), _span(keyword, clause)
        witness = tuple(var for var in variables(body) if not var.anonymous)
        text = one_line(["forbid ", show(_name(name)), *rule_words(clause)])
        _emit(
            s.UserRule(_name(name), scoped(Atom(text, witness, span=span), body, span), text, span)
        )

    def expect_access(
        self, keyword: Token, user: Token, roles: Token | None, verb: Token, op: Token, obj: Token
    ) -> None:
        activate = _names(roles) if roles else None
        permission, span = (_name(op), _name(obj)), _span(keyword, obj)
        _emit(s.Expectation(_name(user), activate, permission, verb.type == "CAN", span=span))

    def expect_activation(
        self, keyword: Token, user: Token, no: Token | None, roles: Token
    ) -> None:
        _emit(
            s.Expectation(_name(user), _names(roles), None, no is None, span=_span(keyword, roles))
        )

    def delete(self, keyword: Token, kind: Token, *lists: Token) -> None:
        _emit(s.Remove(kind.type.lower(), tuple(map(_names, lists)), _span(keyword, lists[-1])))

    def rename(self, keyword: Token, kind: Token, old: Token, new: Token) -> None:
        _emit(s.Rename(kind.type.lower(), _name(old), _name(new), _span(keyword, new)))


for _relation, _stored in STORED.items():
    if _stored.removal:
        setattr(_Builder, f"add_{_relation}", _emit_rows(s.Add, _relation, _stored.form))
        setattr(_Builder, f"remove_{_relation}", _emit_rows(s.Remove, _relation, _stored.removal))
