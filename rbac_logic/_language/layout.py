"""The one layout of policy text, for `fmt` and for everything that writes a policy."""

import re
from collections.abc import Callable, Iterator, Mapping
from itertools import pairwise
from typing import Any

from .._diagnostics import Source
from .._failure import failure
from . import statements as s
from .parser import Parser
from .words import RULE_WORD, WORD, expectation_words, given_items, one_line, statement_words

_WIDTH = 100
_INDENT = "    "
_FORBID_START = re.compile(r'\w+\s*(?:"(?:[^"\\\n]|\\.)*"|(?:(?!:-)[\w.:/@+-])+)')


def render(statement: s.Statement) -> str:
    """A statement, wrapped."""
    return _wrapped(statement_words(statement), {}, isinstance(statement, s.UserRule))


def _wrapped(words: list[str], comments: Mapping[int, list[str]], is_rule: bool) -> str:
    """`comments` follow the words with those indexes, on lines of their own if they start with a
    newline."""
    whole = one_line(words)
    if len(whole) <= _WIDTH and not comments:
        return whole
    lines = [""]
    for piece, notes in _pieces(words, comments, is_rule):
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
        parts.append(_with_comments(statement, statement.span.text))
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


def _with_comments(statement: s.Statement, text: str) -> str:
    if "#" not in text:
        return render(statement)
    words = statement_words(statement)
    if isinstance(statement, s.UserRule):
        return _wrapped(words, _rule_comments(statement, text), is_rule=True)
    # Other statements go on only after a comma, and keep their commas whatever else is respelt.
    comments = _comments(WORD.finditer(text), lambda word: word == ",")
    if comments and isinstance(statement, s.Expectation):
        words = expectation_words(statement, _items_as_written(statement, text))
    commas = [index for index, word in enumerate(words) if word == ", "]
    return _wrapped(words, {commas[n]: notes for n, notes in comments.items()}, is_rule=False)


def _rule_comments(rule: s.UserRule, text: str) -> dict[int, list[str]]:
    start, skipped = 0, 0
    if rule.forbids is not None:
        opening = _FORBID_START.match(text)
        assert opening
        start, skipped = opening.end(), 2
    comments = _comments(RULE_WORD.finditer(text, start), lambda word: True)
    return {index + skipped: notes for index, notes in comments.items()}


def _comments(
    words: Iterator[re.Match[str]], counts: Callable[[str], bool]
) -> dict[int, list[str]]:
    """By the index of the last word before them, among the words that count."""
    comments: dict[int, list[str]] = {}
    index, end = -1, 0
    for word in words:
        if word[0][0] != "#":
            index += counts(word[0])
        else:
            comment, is_alone = (
                word[0].rstrip(),
                "\n" in word.string[end or word.pos : word.start()],
            )
            comments.setdefault(index, []).append(f"\n{comment}" if is_alone else comment)
        end = word.end()
    return comments


def _items_as_written(expectation: s.Expectation, text: str) -> list[list[str]]:
    """What follows `with`, in the order of the text, so that each comment stays by its item."""
    words = [word for word in WORD.findall(text) if word[0] != "#"]
    after_commas = [word for before, word in pairwise(words) if before == ","]
    # Going backwards, each of these starts an item, or is a constant in a list.
    kinds = [kind for word in reversed(after_commas) if (kind := _item_kind(word))]
    by_kind: dict[str | None, list[list[str]]] = {}
    items = given_items(expectation)
    for item in items:
        by_kind.setdefault(_item_kind(item[0]), []).append(item)
    later = [by_kind[kind].pop() for kind in kinds[: max(len(items) - 1, 0)]]
    return [item for rest in by_kind.values() for item in rest] + later[::-1]


def _item_kind(word: str) -> str | None:
    kind = word.strip().casefold()
    return kind if kind in ("group", "id") else "path" if re.match(r"[^\W\d]\w*\.", kind) else None
