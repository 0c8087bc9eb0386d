"""What each word of a statement is, for editors and the shell. The grammars cut it into words.

A statement need not be whole: what lies beyond an error has no pieces.
"""

from collections.abc import Iterator
from functools import cache, lru_cache
from typing import Any, NamedTuple

from lark import Lark, Token, UnexpectedInput

from .._diagnostics import Source, Span
from .._unicode import nfc
from .datalog_parser import is_variable
from .grammars import Malformed, build_parser, text_at
from .tokens import is_pattern, items_at

_LISTS = ("NAME", "NAMES", "ASSIGNEES", "DEASSIGNEES", "MEMBERS", "TARGETS", "FORBID_NAME")
_STARTS = {
    "policy": ["start"],
    "datalog": ["clause", "denial", "query"],
    "condition": ["condition"],
}
_OWN_KINDS = (
    "user",
    "role",
    "group",
    "scope",
    "duty",
    "ssd",
    "dsd",
    "conflict",
    "session",
    "forbid",
)

# What a name is, by the keyword before it. A pair is for one statement only.
_AFTER: dict[str | tuple[str, str], str] = {
    **{kind: kind for kind in _OWN_KINDS},
    **{name: name for name in ("sessions", "hierarchy", "inheritance")},
    **dict.fromkeys(["assign", "deassign", "expect", "has", ("session", "of")], "user"),
    **dict.fromkeys(["to", "from", "inherits", "activate", "activates"], "role"),
    **dict.fromkeys([("expect", "as"), ("ssd", "of"), ("dsd", "of")], "role"),
    **dict.fromkeys(["permission", "grant", "deny", "revoke", "undeny", "is"], "operation"),
    **dict.fromkeys(["can", "cannot", ("conflict", "of")], "operation"),
    **dict.fromkeys([("conflict", ","), ("duty", ",")], "operation"),
    **dict.fromkeys(["in", "within"], "scope"),
    **dict.fromkeys(["include", ("load", "from")], "file"),
    "on": "object",
    "rule": "relation",
    "load": "table",
}
_OTHERS = {"NUMBER": "number", "TIME": "number", "PATH": "path", "_EQUALS": "operator"}


class Piece(NamedTuple):
    start: int
    end: int
    kind: str  # "keyword", or what a name stands for, such as "role"; "constant" in a rule
    name: str = ""
    declares: bool = False


@cache
def _lexer(grammar: str) -> Lark:
    return build_parser(grammar, _STARTS[grammar])


def _tokens(grammar: str, start: str, text: str) -> tuple[list[Token], set[str]]:
    """With the terminals that could come next, if the text has no error."""
    parser: Any = _lexer(grammar).parse_interactive(text, start)
    found = []
    try:
        for token in parser.iter_parse():
            found.append(token)
    except UnexpectedInput:
        return found, set()
    return found, parser.accepts() if text.endswith(" ") else set()


def _word(terminal: str) -> str:
    return terminal.strip("_").lower().removesuffix("_mark")


@lru_cache(maxsize=65_536)
def pieces(statement: str) -> tuple[Piece, ...]:
    # With a comment at its end, no line is taken for a run of plain ones.
    text = f"{statement}#\n"
    source, found = Source("", text), list[Piece]()
    first = before = kind = ""
    for number, token in enumerate(_tokens("policy", "start", text)[0]):
        span = Span(source, token.start_pos or 0, min(token.end_pos or 0, len(statement)))
        if token.type in _LISTS:
            if (first, before) != ("rename", "to"):
                kind = _AFTER.get((first, before)) or _AFTER.get(before, "text")
            declares = number == 1 and first in (*_OWN_KINDS, "permission")
            found += _names(span, token.type, kind, declares)
        elif token.type == "CLAUSE":
            found += rule_pieces(span, "denial" if first == "forbid" else "clause")
        elif token.type in ("CONDITION", "VALUE"):
            found += _condition_pieces(span)
        elif token.type in _OTHERS:
            found.append(Piece(span.start, span.end, _OTHERS[token.type]))
        elif token.type == "_COMMA":
            before = ","
        elif token.type != "_END":
            before = _word(token.type)
            first = first or before
            found.append(Piece(span.start, span.end, "keyword", before))
    return tuple(found)


def _names(whole: Span, terminal: str, kind: str, declares: bool) -> Iterator[Piece]:
    text, position = whole.source.text, whole.start
    for is_marked, span in items_at(whole):
        if is_marked:
            end = position + len(text[position : span.start].rstrip())
            word = "like" if terminal == "TARGETS" else "group"
            yield Piece(end - len(word), end, "keyword", word)
        position = span.end
        if terminal == "TARGETS" and is_pattern(is_marked, span):
            yield Piece(span.start, span.end, "pattern")
        else:
            yield Piece(*span[1:], "group" if is_marked else kind, _name(span), declares)


def _name(span: Span) -> str:
    try:
        return nfc(text_at(span))
    except Malformed:
        return span.text


def rule_pieces(whole: Span, start: str) -> Iterator[Piece]:
    tokens = _tokens("datalog", start, whole.text)[0]
    types = ["", *(token.type for token in tokens), ""]
    is_in_atom = False
    for before, token, after in zip(types, tokens, types[2:], strict=False):
        span = _within(whole, token)
        if token.type in ("_OPEN", "CLOSE"):
            is_in_atom = token.type == "_OPEN" and before == "WORD"
        elif token.type in ("NOT", "COUNT"):
            yield Piece(*span[1:], "keyword", token.lower())
        elif token.type in ("OPERATOR", "_IF", "NUMBER"):
            yield Piece(*span[1:], "number" if token.type == "NUMBER" else "operator")
        elif token.type == "WORD" and is_variable(token):
            yield Piece(*span[1:], "variable", str(token))
        elif token.type in ("WORD", "QUOTED"):
            is_term = is_in_atom or "OPERATOR" in (before, after) or token.type == "QUOTED"
            is_head = start == "clause" and not before
            yield Piece(*span[1:], "constant" if is_term else "relation", _name(span), is_head)


def _condition_pieces(whole: Span) -> Iterator[Piece]:
    for token in _tokens("condition", "condition", whole.text)[0]:
        span = _within(whole, token)
        if token.type == "WORD":
            yield Piece(*span[1:], "path" if token[0].isalpha() else "number")
        elif token.type in ("QUOTED", "OPERATOR"):
            yield Piece(*span[1:], "text" if token.type == "QUOTED" else "operator")
        elif token.isalpha():
            yield Piece(*span[1:], "keyword", token.lower())


def _within(whole: Span, token: Token) -> Span:
    start = whole.start + (token.start_pos or 0)
    return Span(whole.source, start, start + len(token))


def keywords_after(text: str) -> set[str]:
    """Those that may follow the beginning of a statement, which is empty or ends in a space."""
    tokens, expected = _tokens("policy", "start", text or " ")
    grammar = "policy"
    if tokens and tokens[-1].type == "CONDITION":
        grammar, expected = "condition", _tokens("condition", "condition", tokens[-1] + " ")[1]
    elif "CONDITION" in expected:
        return {"not"}
    marks = {"group"} if expected & {"ASSIGNEES", "DEASSIGNEES", "MEMBERS"} else set()
    return marks | {_word(terminal) for terminal in expected} & keywords(grammar)


@cache
def keywords(grammar: str) -> frozenset[str]:
    """The terminals that are a word in any letter case."""
    terminals = {_word(each.name): each.pattern.to_regexp() for each in _lexer(grammar).terminals}
    return frozenset(word for word, regex in terminals.items() if regex.startswith(f"(?i:{word}"))
