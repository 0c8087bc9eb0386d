"""The one layout of policy text, for `fmt` and for everything that writes a policy."""

import re
from collections.abc import Iterator, Mapping
from typing import Any

from .._diagnostics import Source, Span
from .._failure import failure
from . import statements as s
from .parser import Parser
from .words import RULE_WORD, WORD, one_line, statement_words

_WIDTH = 100
_INDENT = "    "
_FORBID_START = re.compile(r'\w+\s*(?:"(?:[^"\\\n]|\\.)*"|(?:(?!:-)[\w.:/@+-])+)')


def render(statement: s.Statement, comments: Mapping[int, list[str]] | None = None) -> str:
    """A statement, wrapped. `comments` follow the words with those indexes, on lines of their own
    if they start with a newline."""
    words = statement_words(statement)
    whole = one_line(words)
    if len(whole) <= _WIDTH and not comments:
        return whole
    lines = [""]
    for piece, notes in _pieces(words, comments or {}, isinstance(statement, s.UserRule)):
        if lines[-1].strip() and len(lines[-1]) + len(piece.rstrip()) > _WIDTH:
            lines.append(_INDENT)
        lines[-1] += piece if lines[-1].strip() else piece.lstrip()
        for note in notes:
            if note[0] == "\n":
                lines.append(_INDENT + note[1:])
            else:
                lines[-1] = f"{lines[-1].rstrip()}  {note}"
        if notes:
            lines.append(_INDENT)
    return "\n".join(line.rstrip() for line in lines)


def _pieces(
    words: list[str], comments: Mapping[int, list[str]], is_rule: bool
) -> Iterator[tuple[str, list[str]]]:
    """Runs of words after which a line may end."""
    piece, depth = "", 0
    for index, word in enumerate(words):
        piece += word
        depth += is_rule and (word == "(") - (word == ")")
        if (word in (", ", " :- ") and not depth) or index in comments:
            yield piece, comments.get(index, [])
            piece = ""
    yield piece, []


def formatted(source: Source) -> str:
    """The text in the one layout, with its comments, order and paragraphs."""
    statements = _statements(source)
    text, position = source.text, 0
    parts = []
    for statement in statements:
        assert statement.span
        parts.append(_between(text[position : statement.span.start], follows=position > 0))
        parts.append(render(statement, _inner_comments(statement, statement.span)))
        position = statement.span.end
    parts.append(_between(text[position:], follows=position > 0))
    result = "".join(parts).strip()
    result += "\n" if result else ""
    again = _statements(Source(source.name, result))
    if _meaning(again) != _meaning(statements):
        raise AssertionError(f"formatting would change the meaning of {source.name}")
    return result


def _statements(source: Source) -> list[s.Statement]:
    statements: list[s.Statement] = []
    if problems := Parser(source, statements.append).run().problems:
        raise failure(problems)
    return statements


def _meaning(statements: list[s.Statement]) -> list[Any]:
    return [x.text if isinstance(x, s.UserRule) else (type(x), *x[:-1]) for x in statements]


def _between(gap: str, *, follows: bool) -> str:
    """The comments and blank lines between two statements."""
    lines = [line.strip() for line in gap.split("\n")]
    if follows and lines[0]:
        lines[0] = f"  {lines[0]}"
    return re.sub(r"\n{3,}", "\n\n", "\n".join(lines))


def _inner_comments(statement: s.Statement, span: Span) -> dict[int, list[str]]:
    text, start, index = span.text, 0, -1
    if "#" not in text:
        return {}
    is_rule = isinstance(statement, s.UserRule)
    if isinstance(statement, s.UserRule) and statement.forbids is not None:
        opening = _FORBID_START.match(text)
        assert opening
        start, index = opening.end(), 1
    comments: dict[int, list[str]] = {}
    for word in (RULE_WORD if is_rule else WORD).finditer(text, start):
        if word[0][0] != "#":
            index += 1
        else:
            comment, is_alone = word[0].rstrip(), "\n" in text[start : word.start()]
            comments.setdefault(index, []).append(f"\n{comment}" if is_alone else comment)
        start = word.end()
    return comments
