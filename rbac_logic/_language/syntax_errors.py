"""Says why the text at some position is not what the grammar wanted."""

import re
import unicodedata

from .._diagnostics import Diagnostic, Source, Span
from .._limits import MAX_PATTERN_LENGTH
from .._names import closest, printable
from .usage import ABOUT_ACCESS, USAGE, advice

# By spelling alone, these would be taken for their opposites.
_MEANT = {"unassign": "deassign", "ungrant": "revoke", "allow": "grant", "permit": "grant"}

_NAMING = {"NAME", "NAMES", "ASSIGNEES", "DEASSIGNEES", "MEMBERS", "TARGETS"}
_NO_NAMES = {"NUMBER", "TIME", "PATH", "_EQUALS", "VALUE"}
_DESCRIPTIONS = {
    **dict.fromkeys([*_NAMING, "FORBID_NAME", "QUOTED", "WORD"], "a name"),
    "TIME": "a time",
    "CONDITION": "a condition",
    "PATH": "a path such as resource.owner",
    "VALUE": "a value",
    "_DUTY_MARK": "`duty`",
    "_EQUALS": "`=`",
    "NUMBER": "a whole number",
    "CLAUSE": "a rule",
    "OPERATOR": "a comparison",
    "_END": "the end of the line",
    "$END": "the end",
    "_COMMA": "a comma",
    "_STOP": "a full stop",
    "_IF": "`:-`",
    "_COLON": "`:`",
    "_OPEN": "`(`",
    "CLOSE": "`)`",
}
_CURLY = "\u201c\u201d\u201e\u2018\u2019\u201a\u00ab\u00bb"
_PIECE = re.compile(r'[\w/][\w.:/@+*{}-]*|"(?:[^"\\\n]|\\.)*"|==|.|', re.DOTALL)
_WILD_WORD = re.compile(r"[\w.:/@+*{}-]*")
_AFTER_COMMA = re.compile(r",(?:\s|#[^\n]*\n)*")
_QUOTE_IT = "put a name with spaces or punctuation in double quotes"


def statement_error(source: Source, start: int, position: int, expected: set[str]) -> Diagnostic:
    """For the statement that begins at `start`."""
    text = source.text
    keyword = _piece(source, start).text.lower()
    usage = f"write: {USAGE[keyword]}" if keyword in USAGE else ""
    comma = _AFTER_COMMA.match(text, position)
    if comma and position > start and not expected & _NAMING and "PATH" not in expected:
        following = _piece(source, comma.end())
        if not following.text:
            message = "the list ends with a comma"
            return Diagnostic("syntax", message, _piece(source, position), "remove the comma")
        if not re.match(r'[\w/]|".', following.text):
            position, expected = comma.end(), {"NAME"}
    found = _piece(source, position)
    if not found.text and (last := text.rstrip()).endswith(","):
        # A condition or a value has taken the comma, and the end of the line with it.
        comma_at = _piece(source, len(last) - 1)
        return Diagnostic("syntax", "the text ends with a comma", comma_at, "finish the list")
    if misfit := quote_error(found, "text" if "VALUE" in expected else "a name"):
        return misfit
    if position > start and (misfit := _misplaced_pattern(found, start, keyword, expected)):
        return misfit
    if position == start:
        match = _MEANT.get(found.text.lower()) or closest(found.text, USAGE)
        hint = f"did you mean {match}?" if match else f"one starts with {', '.join(USAGE)}"
        return Diagnostic("syntax", f"unknown statement {shown(found)}", found, hint)
    keywords = [name.strip("_").lower() for name in expected - _DESCRIPTIONS.keys()]
    if tip := advice(keyword, _word_before(found, start), found.text, expected):
        usage = tip
    elif match := closest(found.text, keywords):
        usage = f"did you mean {match}?"
    elif "\n" in text[start:position] and _starts_statement(found):
        usage = "the line before ends with a comma, so this one continues it"
    elif found.text.strip() and found.text != "," and not expected & _NO_NAMES:
        usage += f"; {_QUOTE_IT}"
    return _unexpected(found, expected, usage)


def datalog_error(source: Source, position: int, expected: set[str]) -> Diagnostic:
    found = _piece(source, position)
    hint = "write conditions such as assigned(U, R), not role(R), U != ann, N = count(U : user(U))"
    if found.text[:1] in tuple("-@/") or found.text[:1].isdigit():
        hint = 'in a rule, a name that is not a lower-case identifier needs quotes: "a-b"'
    elif "_STOP" in expected and (not found.text.strip() or _starts_statement(found)):
        hint = "a rule ends with a full stop"
    if "WORD" in expected:
        expected = {"WORD"}
    return quote_error(found) or _unexpected(found, expected, hint)


def _misplaced_pattern(
    found: Span, start: int, keyword: str, expected: set[str]
) -> Diagnostic | None:
    """A wildcard, a brace or `like "..."` where only a literal name can stand."""
    source, position, _ = found
    before = source.text[max(start, position - MAX_PATTERN_LENGTH) : position]
    word = _WILD_WORD.match(source.text, position)
    assert word
    if like := found.text.startswith('"') and re.search(r"(?i)(?<=[\s,])like\s*\Z", before):
        span = Span(source, position - len(like[0]), found.end)
    elif found.text in ("*", "{", "}") or (expected & _NAMING and re.search("[*{}]", word[0])):
        # The name may have been read up to here.
        beginning = _WILD_WORD.match(before[::-1])
        assert beginning
        span = Span(source, position - len(beginning[0]), word.end())
    else:
        return None
    if expected & _NO_NAMES or (keyword in ABOUT_ACCESS and expected & {"_ON", "_TO", "_FROM"}):
        return None
    if not like and re.search("[{}]", re.sub(r"\{\w+\}", "", span.text)):
        return Diagnostic("syntax", "a bare name cannot have a brace", span, _QUOTE_IT)
    message = "a pattern can stand only for the operation or object of a grant or a denial"
    hint = "list the names; in double quotes, a name with * or a brace is literal"
    return Diagnostic("syntax", message, span, hint)


def _word_before(found: Span, start: int) -> str:
    before = found.source.text[max(start, found.start - 100) : found.start]
    return "".join(before.split()[-1:])


def _piece(source: Source, position: int) -> Span:
    match = _PIECE.match(source.text, position)
    assert match
    return Span(source, *match.span())


def _starts_statement(found: Span) -> bool:
    return "".join(found.line_text.lower().split()[:1]) in USAGE


def shown(found: Span) -> str:
    text = found.text
    if not text.strip():
        return "the end of the line" if text else "the end of the text"
    if len(text) == 1 and not (text.isascii() and text.isprintable()):
        return f"U+{ord(text):04X} {unicodedata.name(text, '')}".strip()
    return f"`{printable(text[:60])}`"


def _unexpected(found: Span, expected: set[str], hint: str) -> Diagnostic:
    options = sorted({_DESCRIPTIONS.get(t) or f"`{t.strip('_').lower()}`" for t in expected})
    wanted = " or ".join(filter(None, [", ".join(options[:-1]), *options[-1:]]))
    return Diagnostic("syntax", f"expected {wanted}, found {shown(found)}", found, hint)


def quote_error(found: Span, what: str = "a name") -> Diagnostic | None:
    """Quotes that are wrong wherever they stand."""
    text = found.text
    if text and text in _CURLY:
        message, hint = f"curly quotes cannot enclose {what}", 'use straight double quotes: "'
    elif text == "'":
        message, hint = f"single quotes cannot enclose {what}", 'use double quotes: "'
    elif text == '"':
        message, hint = "this quote is never closed", f"{what} in quotes ends on the same line"
    else:
        return None
    return Diagnostic("syntax", message, found, hint)
