"""The short way for plainly written lines, of which large policies consist.

The grammar has made sure that they are plain, so the expressions here only take them apart.
"""

import re
from collections.abc import Iterator

from .._diagnostics import Source, Span
from .._limits import MAX_NAME_LENGTH
from .._patterns import Pattern
from .._relations import STORED
from . import statements as s
from .clauses import window_at
from .grammars import name_at, pattern_at
from .tokens import WILDCARD, measured_names

_LIST = r"[^ ,\n]++(?>(?:, [^ ,\n]++)*)"
_LINE = re.compile(
    f"assign (?P<users>{_LIST}) to (?P<roles>{_LIST})"
    r"(?: in (?P<scope>\S++))?(?: from (?P<since>\S++))?(?: until (?P<until>\S++))?\n"
    f"|(?P<effect>grant|deny) (?P<operations>{_LIST}) on (?P<objects>{_LIST})"
    f" to (?P<grantees>{_LIST})(?: when (?P<condition>.++))?\n"
    f"|role (?P<seniors>{_LIST})(?: inherits (?P<juniors>{_LIST}))?\n"
)

_NAME = f"[^ ,\n*{{}}]{{1,{MAX_NAME_LENGTH}}}+"
_FORMS = {name: STORED[name].form for name in ("granted", "assigned", "inherits", "role")}
_RUN = re.compile(
    "|".join(
        f"(?P<{name}>(?:{form.format(*[_NAME] * 3)}\n){{2,}})" for name, form in _FORMS.items()
    )
)


def plain_statements(lines: Span, in_runs: bool) -> Iterator[s.Statement]:
    """If `in_runs`, like lines that each add one row come together."""
    source, position, end = lines
    while position < end:
        if in_runs and (run := _RUN.match(source.text, position, end)):
            yield _columns(str(run.lastgroup), Span(source, position, run.end() - 1))
            position = run.end()
        else:
            line = _LINE.match(source.text, position, end)
            assert line
            yield _statement(line, Span(source, position, line.end() - 1))
            position = line.end()


def _columns(relation: str, lines: Span) -> s.Lines:
    form, words = _FORMS[relation].split(), lines.text.split()
    places = [form.index(f"{{{column}}}") for column in range(len(STORED[relation].columns))]
    return s.Lines(relation, [words[place :: len(form)] for place in places], lines)


def _statement(line: re.Match[str], span: Span) -> s.Statement:
    users, roles, scope, since, until, effect, ops, objs, grantees, when, seniors, juniors = (
        line.groups()
    )
    if effect and (effect == "deny" or when or WILDCARD.search(line[0])):
        return _access(line, span)
    if len(line[0]) > MAX_NAME_LENGTH and max(map(len, line[0].split())) > MAX_NAME_LENGTH:
        measured_names(span)
    if effect:
        return s.Add("granted", (grantees.split(", "), ops.split(", "), objs.split(", ")), span)
    if juniors:
        return s.Add("inherits", (seniors.split(", "), juniors.split(", ")), span)
    if seniors:
        return s.Add("role", (seniors.split(", "),), span)
    if not (scope or since or until):
        return s.Add("assigned", (users.split(", "), roles.split(", ")), span)
    parties = [s.Party("user", user) for user in users.split(", ")]
    window = window_at(
        Span(span.source, *line.span("since")) if since else None,
        Span(span.source, *line.span("until")) if until else None,
    )
    return s.Assignment(parties, roles.split(", "), scope, *window, False, span)


def _access(line: re.Match[str], span: Span) -> s.Access:
    source, condition = span.source, None
    operations = list(map(_target_at, _items(source, line, "operations")))
    objects = list(map(_target_at, _items(source, line, "objects")))
    if line["condition"]:
        from .condition_parser import condition_at

        start = line.start("condition")
        span = Span(source, span.start, start + len(line["condition"].rstrip()))
        condition = condition_at(Span(source, start, span.end)).text
    roles = list(map(name_at, _items(source, line, "grantees")))
    return s.Access(line["effect"], operations, objects, roles, condition, False, span)


def _items(source: Source, line: re.Match[str], group: str) -> Iterator[Span]:
    start = line.start(group)
    for item in line[group].split(", "):
        yield Span(source, start, start + len(item))
        start += len(item) + len(", ")


def _target_at(span: Span) -> str | Pattern:
    return pattern_at(span) if WILDCARD.search(span.text) else name_at(span)
