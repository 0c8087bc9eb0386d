"""Running `expect` lines."""

from typing import NamedTuple

from .._language.parser import parse_stored
from .._language.statements import Expectation
from .._names import show, show_all
from .explanations import Request, explain, obstacles
from .snapshot import Snapshot


class Outcome(NamedTuple):
    passed: bool
    reason: str


def stored_expectations(snapshot: Snapshot) -> list[Expectation]:
    """In the order of the source, where there is one."""
    found = [
        parse_stored(text)._replace(span=snapshot.origins.statement("expectation", text))
        for text in sorted(snapshot.names("expectation"))
    ]
    return sorted(found, key=lambda e: (e.span.source.name, e.span.start) if e.span else ("", 0))


def run(snapshot: Snapshot, expectation: Expectation) -> Outcome:
    user, roles, permission, wanted, _ = expectation
    if roles:
        snapshot.require_sessions()
    if permission:
        explanation = explain(snapshot, Request(user, permission, roles))
        return Outcome(explanation.allowed == wanted, str(explanation))
    steps = obstacles(snapshot, user, roles or [])
    heading = f"{show(user)} may {'not ' * bool(steps)}activate {show_all(roles or ())}"
    lines = [line for step in steps for line in step.lines("  ")]
    return Outcome((not steps) == wanted, "\n".join([heading, *lines]))
