"""Running `expect` lines."""

from typing import NamedTuple

from .._findings import step_lines
from .._language.parser import parse_stored
from .._language.statements import Expectation
from .._language.words import one_line, statement_words
from .._names import show, show_all
from ..errors import ComponentError
from .explanations import explain, obstacles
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


def _decided(snapshot: Snapshot, expectation: Expectation) -> tuple[bool, str]:
    user, roles, permission, _, _ = expectation
    if permission:
        request = Request(user, *permission, None if roles is None else frozenset(roles))
        explanation = explain(snapshot, request)
        return explanation.allowed, str(explanation)
    snapshot.require_sessions()
    steps = obstacles(snapshot, user, set(roles or ()))
    heading = f"{show(user)} {'may not' if steps else 'may'} activate {show_all(roles or ())}"
    return not steps, "\n".join([heading, *step_lines(steps)])
