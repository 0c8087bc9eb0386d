from collections.abc import Iterator

import click

from .._language.statements import Expectation
from .._language.words import one_line, statement_words
from .._model.expectations import run, stored_expectations
from .._model.snapshot import Snapshot
from .._names import show, show_permission
from . import output
from .options import Opener, json_option, policy_argument, reads_policy


@click.command("test")
@policy_argument()
@json_option
@reads_policy
def command(opener: Opener, policy: str, as_json: bool) -> None:
    """Run the policy's expect lines."""
    with opener.snapshot(policy) as snapshot:
        results = [(e, run(snapshot, e)) for e in stored_expectations(snapshot)]
        doubts = [d for e, outcome in results if outcome.passed for d in _doubts(snapshot, e)]
    for doubt in doubts or ([] if results else ["the policy has no expect lines"]):
        output.note(f"warning: {doubt}")
    failures = [(e, outcome.reason) for e, outcome in results if not outcome.passed]
    passed = len(results) - len(failures)
    if as_json:
        listed = [
            {
                "expectation": one_line(statement_words(e)),
                "file": e.span and e.span.source.name,
                "line": e.span and e.span.line,
                "reason": reason,
            }
            for e, reason in failures
        ]
        output.say_json({"passed": passed, "failed": len(failures), "failures": listed})
    else:
        for expectation, reason in failures:
            output.say(f"failed: {_quoted(expectation)}\n{output.indented(reason)}\n")
        output.say(f"{passed} passed, {len(failures)} failed")
    output.finish(not failures)


def _quoted(expectation: Expectation) -> str:
    place = f"{expectation.span.place}: " if expectation.span else ""
    return place + one_line(statement_words(expectation))


def _doubts(snapshot: Snapshot, expectation: Expectation) -> Iterator[str]:
    """A typo makes any denial pass."""
    user, permission = expectation.user, expectation.permission
    if not snapshot.holds("user", user):
        yield f"{_quoted(expectation)} passes, but there is no user {show(user)}"
    if permission and not snapshot.holds("permission", *permission):
        unknown = show_permission(permission)
        yield f"{_quoted(expectation)} passes, but there is no permission {unknown}"
