"""The words of a condition: constants, fields of the request, and paths."""

import re
from decimal import Decimal

from .._conditions.syntax import FIELDS, ROOTS, Constant, Field, Node, Path, value_text
from .._diagnostics import Diagnostic, Span
from .._limits import MAX_CONDITION_DIGITS, MAX_PATH_STEPS
from .._names import closest, quoted
from .._unicode import has_surrogate, nfc
from .grammars import Malformed, text_at
from .syntax_errors import shown

_NUMBER = re.compile(r"-?(?:0|[1-9]\d*)(?P<rest>(?:\.\d+)?(?:[eE][+-]?\d{1,4})?)", re.ASCII)
_TRUTHS = {"true": True, "false": False}
_UNDER_ROOTS = "a path starts with subject, resource, action or context"
_PATHS_FOR_FIELDS = {"user": "subject", "object": "resource", "operation": "action"}


def operand_at(span: Span) -> Node:
    word = span.text.lower()
    if number := _NUMBER.fullmatch(word):
        return _number(span, is_whole=not number["rest"])
    if word in _TRUTHS:
        return Constant(_TRUTHS[word])
    if word in FIELDS:
        return Field(word)
    if word in ROOTS or re.match(r"[^\W\d]\w*\.[^@/]*$", word):
        return path_at(span)
    if word in ("and", "or", "not", "in", "like"):
        raise _error(f"expected a value, found {shown(span)}", span)
    hint = f"text goes in double quotes: {quoted(span.text[:60])}"
    if word in ("null", "none", "nil"):
        hint = "there is no such value: what is missing is unknown, and so is a comparison with it"
    elif match := closest(word, [*FIELDS, *_TRUTHS]):
        hint = f"did you mean {match}? Otherwise, {hint}"
    raise _error(f"unknown operand {shown(span)}", span, hint)


def path_at(span: Span) -> Path:
    first, *steps = span.text.split(".")
    root, position = first.lower(), span.start + len(first)
    if root not in ROOTS:
        match = _PATHS_FOR_FIELDS.get(root) or closest(root, ROOTS)
        hint = f"did you mean {match}?" if match else f"{_UNDER_ROOTS}; text goes in double quotes"
        if span.text.lower() in ("user.id", "user.name"):
            hint = "the user's name is just `user`"
        where = span._replace(end=position)
        raise _error(f"a path cannot start with {shown(where)}", where, hint)
    if not steps:
        raise _error(f"{root} needs the name of an attribute", span, f"write: {root}.NAME")
    if len(steps) > MAX_PATH_STEPS:
        message = f"a path can have at most {MAX_PATH_STEPS} steps"
        raise Malformed(Diagnostic("limit", message, span))
    for step in steps:
        where = Span(span.source, position + 1, position + 1 + len(step))
        if not step:
            raise _error("a name must follow this dot", Span(span.source, position, position + 1))
        if step.startswith("_"):
            raise _error("a step of a path cannot start with _", where, "such names are private")
        if not re.fullmatch(r"\w+", step):
            raise _error("a step of a path has only letters, digits and _", where)
        position = where.end
    return Path((root, *steps))


def text_constant_at(span: Span) -> Constant:
    text = nfc(text_at(span))
    if has_surrogate(text):
        raise _error("text must be valid Unicode; this has a lone surrogate", span)
    return Constant(text)


def _number(span: Span, *, is_whole: bool) -> Constant:
    number = Decimal(span.text)
    digits = value_text(number).removesuffix(".0").lstrip("-").replace(".", "")
    if len(digits) > MAX_CONDITION_DIGITS:
        message = f"a number can have at most {MAX_CONDITION_DIGITS} digits, when written out"
        raise Malformed(Diagnostic("limit", message, span))
    return Constant(int(number) if is_whole else number)


def _error(message: str, span: Span, hint: str = "") -> Malformed:
    return Malformed(Diagnostic("syntax", message, span, hint))
