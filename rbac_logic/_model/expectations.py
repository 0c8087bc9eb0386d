"""Running `expect` lines."""

from collections.abc import Iterable
from functools import reduce
from typing import Any, NamedTuple

from .._findings import step_lines
from .._language.parser import parse_stored
from .._language.statements import Expectation
from .._language.words import one_line, statement_words
from .._names import show, show_all
from ..errors import ComponentError
from .cases import situated, with_groups
from .explanations import circumstances, explain, obstacles, unwelcome_groups
from .requests import Request
from .snapshot import Snapshot


class ExpectationResult(NamedTuple):
    """What became of one `expect` line. `reason` explains the decision that it asks about."""

    expectation: str
    passed: bool
    reason: str
    file: str | None
    line: int | None


def stored_expectations(snapshot: Snapshot) -> list[Expectation]:
    """In the order of the source, where there is one."""
    found = [
        parse_stored(text)._replace(span=snapshot.origins.statement("expectation", text))
        for text in sorted(snapshot.names("expectation"))
    ]
    return sorted(found, key=lambda e: (e.span.source.name, e.span.start) if e.span else ("", 0))


def run(snapshot: Snapshot, expectation: Expectation) -> ExpectationResult:
    try:
        holds, reason = _decided(snapshot, expectation)
        passed = holds == expectation.wanted
    except ComponentError as error:
        passed, reason = False, str(error)
    span = expectation.span
    file, line = (span.source.name, span.line) if span else (None, None)
    return ExpectationResult(one_line(statement_words(expectation)), passed, reason, file, line)


def request_of(line: Expectation) -> Request:
    operation, obj = line.permission or (None, None)
    return Request(
        line.user,
        operation,
        obj,
        None if line.roles is None else frozenset(line.roles),
        scope=line.scope,
        groups=frozenset(line.groups),
        id=line.id,
        attributes=nested(line.attributes),
        time=line.time.milliseconds if line.time else None,
    )


def nested(values: Iterable[tuple[str, object]]) -> dict[str, Any]:
    """Attributes, from values at dotted paths, of which none lies on the way to another."""
    attributes: dict[str, Any] = {}
    for path, value in values:
        *way, last = path.split(".")
        reduce(lambda level, step: level.setdefault(step, {}), way, attributes)[last] = value
    return attributes


def _decided(snapshot: Snapshot, expectation: Expectation) -> tuple[bool, str]:
    request = request_of(expectation)
    if expectation.permission:
        explanation = explain(snapshot, request)
        return explanation.allowed, str(explanation)
    snapshot.require_sessions()
    user, roles = expectation.user, request.roles or frozenset()
    state = with_groups(situated(snapshot, request), request)
    steps = unwelcome_groups(snapshot, request) or obstacles(state, user, roles)
    heading = f"{show(user)} {'may not' if steps else 'may'} activate {show_all(roles)}"
    return not steps, "\n".join([heading + circumstances(request), *step_lines(steps)])
