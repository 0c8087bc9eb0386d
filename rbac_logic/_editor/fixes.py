"""A "did you mean" as an edit."""

import json
import re

from .._diagnostics import Diagnostic, Span
from .._language.grammars import text_at
from .._language.words import term_text
from .._names import closest, quoted

_NAME = re.compile(r'(?:"(?:[^"\\\n]|\\.)*"|[\w/][\w.:/@+-]*)')
_PERMISSION = re.compile(f"{_NAME.pattern} on {_NAME.pattern}")
_SUGGESTION = re.compile(rf"did you mean ({_PERMISSION.pattern}|{_NAME.pattern})\?")


def fix_for(diagnostic: Diagnostic) -> tuple[Span, str] | None:
    """What to replace, and with what. None unless it is plain which words were wrong."""
    code, message, span, hint, _ = diagnostic
    suggestion = _SUGGESTION.search(message if code == "setting" else hint)
    if not (suggestion and span and span.source.verbatim):
        return None
    meant, is_permission = suggestion[1], not _NAME.fullmatch(suggestion[1])
    if not (is_permission or code == "setting"):
        return (span, _spelled(meant, code, span)) if _NAME.fullmatch(span.text) else None
    # The span is not just the words, but the message quotes them.
    start = span.start - span.column + 1
    stated = (_PERMISSION if is_permission else _NAME).finditer(
        span.source.text, start, start + len(span.line_text)
    )
    wrong = {each[0]: each for each in stated if each[0] in message and each[0] != meant}
    found = closest(meant, wrong)
    return (Span(span.source, *wrong[found].span()), meant) if found else None


def _spelled(meant: str, code: str, wrong: Span) -> str:
    name = json.loads(meant) if meant.startswith('"') else meant
    if code == "file":
        folder, slash, _ = text_at(wrong).rpartition("/")
        return quoted(folder + slash + name)
    return term_text(name) if code == "unknown-name" else meant
