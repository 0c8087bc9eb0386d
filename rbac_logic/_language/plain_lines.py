"""The short way for plainly written lines, of which large policies consist."""

import re
from collections.abc import Iterator

from .._diagnostics import Source, Span
from .._limits import MAX_NAME_LENGTH
from .._relations import STORED
from . import statements as s
from .clauses import window_at
from .tokens import measured_names

_LIST = r"([^ ,\n]++(?:, [^ ,\n]++)*+)"
_CLAUSES = r"(?: in (\S++))?(?: from (?P<since>\S++))?(?: until (?P<until>\S++))?"
_LINE = re.compile(
    f"(?:assign {_LIST}|grant {_LIST} on {_LIST}) to {_LIST}(?:\n|{_CLAUSES}\n)"
    f"|role {_LIST}(?: inherits {_LIST})?\n"
)

_NAME = f"[^ ,\n]{{1,{MAX_NAME_LENGTH}}}+"
_FORMS = {name: STORED[name].form for name in ("granted", "assigned", "inherits", "role")}
_RUN = re.compile(
    "|".join(
        f"(?P<{name}>(?:{form.format(*[_NAME] * 3)}\n){{2,}}+)" for name, form in _FORMS.items()
    )
)


def plain_runs(lines: Span) -> Iterator[s.Statement]:
    """As `plain_statements`, but like lines without a list come together, as Lines."""
    source, position, end = lines
    while position < end:
        if run := _RUN.match(source.text, position, end):
            yield _columns(str(run.lastgroup), Span(source, position, run.end() - 1))
            position = run.end()
        else:
            line = _LINE.match(source.text, position, end)
            assert line
            yield _statement(source, line)
            position = line.end()


def _columns(relation: str, lines: Span) -> s.Lines:
    form, words = _FORMS[relation].split(), lines.text.split()
    places = [form.index(f"{{{column}}}") for column in range(len(STORED[relation].columns))]
    return s.Lines(relation, [words[place :: len(form)] for place in places], lines)


def plain_statements(lines: Span) -> Iterator[s.Statement]:
    """The grammar has made sure that they are plain."""
    for line in _LINE.finditer(lines.source.text, lines.start, lines.end):
        yield _statement(lines.source, line)


def _statement(source: Source, line: re.Match[str]) -> s.Statement:
    start, end = line.span()
    span = Span(source, start, end - 1)
    if end - start > MAX_NAME_LENGTH and max(map(len, line[0].split())) > MAX_NAME_LENGTH:
        measured_names(span)
    users, operations, objects, roles, scope, since, until, seniors, juniors = line.groups()
    if juniors:
        return s.Add("inherits", (seniors.split(", "), juniors.split(", ")), span)
    if seniors:
        return s.Add("role", (seniors.split(", "),), span)
    if scope or since or until:
        parties = [s.Party("user", user) for user in users.split(", ")]
        window = window_at(
            Span(source, *line.span("since")) if since else None,
            Span(source, *line.span("until")) if until else None,
        )
        return s.Assignment(parties, roles.split(", "), scope, *window, False, span)
    if users:
        return s.Add("assigned", (users.split(", "), roles.split(", ")), span)
    return s.Add("granted", (roles.split(", "), operations.split(", "), objects.split(", ")), span)
