"""The short way for plainly written assign and grant lines, of which large policies consist."""

import re
from collections.abc import Iterator

from .._diagnostics import Span
from .._limits import MAX_NAME_LENGTH
from . import statements as s
from .clauses import window_at
from .tokens import measured_names

_LIST = r"([^ ,\n]++(?:, [^ ,\n]++)*+)"
_CLAUSES = r"(?: in (\S++))?(?: from (?P<since>\S++))?(?: until (?P<until>\S++))?"
_LINE = re.compile(f"(?:assign {_LIST}|grant {_LIST} on {_LIST}) to {_LIST}(?:\n|{_CLAUSES}\n)")


def plain_statements(lines: Span) -> Iterator[s.Statement]:
    """The grammar has made sure that they are plain."""
    source = lines.source
    for line in _LINE.finditer(source.text, lines.start, lines.end):
        start, end = line.span()
        span = Span(source, start, end - 1)
        if end - start > MAX_NAME_LENGTH and max(map(len, line[0].split())) > MAX_NAME_LENGTH:
            measured_names(span)
        users, operations, objects, roles, scope, since, until = line.groups()
        if scope or since or until:
            parties = [s.Party("user", user) for user in users.split(", ")]
            window = window_at(
                Span(source, *line.span("since")) if since else None,
                Span(source, *line.span("until")) if until else None,
            )
            yield s.Assignment(parties, roles.split(", "), scope, *window, False, span)
        elif users:
            yield s.Add("assigned", (users.split(", "), roles.split(", ")), span)
        else:
            lists = (roles.split(", "), operations.split(", "), objects.split(", "))
            yield s.Add("granted", lists, span)
