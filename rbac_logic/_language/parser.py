"""Policy text to statements. Lark's trees and tokens go no further than this package."""

import re
from collections.abc import Callable
from functools import cache
from typing import Any

from lark import Lark, TextSlice, UnexpectedInput

from .._diagnostics import Diagnostic, Source, Span
from .._limits import MAX_DIAGNOSTICS
from .._progress import stage
from . import statements as s
from .building import Builder
from .grammars import Malformed, build_parser, stumble
from .syntax_errors import statement_error
from .tokens import reading
from .words import WORD

_BLANK = re.compile(r"(?:\s+|#[^\n]*)*")
# Escapes are passed over, or each \" after an open quote would start another search for its end.
_BROKEN_WORD = re.compile(WORD.pattern + r"|\\.")
_REST_OF_STATEMENT = re.compile(r"(?:[^\n#]*,[^\S\n]*(?:#.*)?\n(?:\s|#.*\n)*)*.*\n?")
_REST_OF_RULE = re.compile(r"(?:[^\S\n].*\n)*")


class Parser:
    """Hands each statement to `emit` as it is read, and goes on after an error."""

    def __init__(
        self, source: Source, emit: Callable[[s.Statement], None], *, in_runs: bool = False
    ) -> None:
        self.source, self._emit, self.in_runs = source, emit, in_runs
        self.problems: list[Diagnostic] = []
        self.broken_words: set[str] = set()  # what the unreadable statements may have declared
        self.broken: list[Span] = []
        self._position = 0

    def run(self) -> "Parser":
        text = self.source.text
        token = reading.set(self)
        try:
            with stage("reading the policy", lambda: self._position / len(text)):
                while self._position < len(text) and len(self.problems) < MAX_DIAGNOSTICS:
                    self._parse_rest()
        finally:
            reading.reset(token)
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
        self.broken.append(Span(self.source, start, self._position))
        self.broken_words.update(_BROKEN_WORD.findall(text, start, self._position))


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
    return build_parser("policy", ["start"], Builder())
