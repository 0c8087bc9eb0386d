"""Says why the text at some position of a condition is not what the grammar wanted."""

import re

from .._diagnostics import Diagnostic, Source, Span
from .._names import closest
from .syntax_errors import quote_error, shown

_PIECE = re.compile(r'[\w/*][\w.:/@+*{}-]*|"(?:[^"\\\n]|\\.)*"|[=!<>~]+|&+|\|+|.|', re.DOTALL)
_MEANT = {
    **dict.fromkeys(["==", "===", "is"], "="),
    **dict.fromkeys(["<>", "!=="], "!="),
    **dict.fromkeys(["&&", "&"], "and"),
    **dict.fromkeys(["||", "|"], "or"),
    **dict.fromkeys(["~", "=~", "matches"], 'like "PATTERN"'),
    "!": "not",
    "=<": "<=",
    "=>": ">=",
}
_AFTER_A_VALUE = {
    "not": "`not` goes before the whole comparison: not X in LIST",
    "(": "a condition calls nothing",
    "[": "a path has only dots: resource.owner.name",
    ",": "join conditions with `and` or `or`; a list is written [A, B]",
    **dict.fromkeys("+-*/%", "a condition does no arithmetic"),
    **dict.fromkeys(["=", "!=", "<", "<=", ">", ">="], "join two comparisons with `and`"),
}
_DESCRIPTIONS = {
    "OPERATOR": "a comparison",
    "_AND": "`and`",
    "_OR": "`or`",
    "_COMMA": "a comma",
    "_CLOSE": "`)`",
    "_CLOSE_LIST": "`]`",
    "$END": "the end",
}


def condition_error(source: Source, position: int, expected: set[str]) -> Diagnostic:
    match = _PIECE.match(source.text, position)
    assert match
    found = Span(source, *match.span())
    if misquoted := quote_error(found, "text"):
        return misquoted
    word = found.text.lower()
    hint = f"write {_MEANT[word]}" if word in _MEANT else ""
    if "WORD" in expected:
        wanted = "a value"
        if word == "[":
            hint = "a list cannot hold a list"
    elif "QUOTED" in expected:
        wanted, hint = "a pattern in double quotes", 'write: like "/reports/*"'
    else:
        *others, last = [text for name, text in _DESCRIPTIONS.items() if name in expected]
        wanted = f"{', '.join(others)} or {last}" if others else last
        hint = hint or _hint_after_a_value(word, expected)
    seen = shown(found) if word.strip() else "the end of the line"
    return Diagnostic("syntax", f"expected {wanted}, found {seen}", found, hint)


def _hint_after_a_value(word: str, expected: set[str]) -> str:
    if "_CLOSE_LIST" in expected:
        return "a list is written [A, B], and goes on to the next line only after a comma"
    if match := closest(word, ["and", "or", "in", "like"]):
        return "" if match == word else f"did you mean {match}?"
    return _AFTER_A_VALUE.get(word, "")
