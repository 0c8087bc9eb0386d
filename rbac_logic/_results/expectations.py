"""What `test` finds."""

from collections.abc import Iterator

from .._language.statements import Expectation
from .._model.cases import is_known
from .._model.expectations import ExpectationResult, request_of, run, stored_expectations
from .._model.matching import is_named, named_permissions, patterns
from .._model.snapshot import Snapshot
from .._names import Permission, closest, indented, printable, show, show_permission
from . import documents
from .base import Result


class ExpectationReport(Result):
    """From `Policy.test`. It is true if every `expect` line passed.

    `results` has one entry for each line, and `failures` those that failed. `warnings` are texts,
    about lines that pass only because they name nothing.
    """

    def __init__(self, snapshot: Snapshot) -> None:
        lines = stored_expectations(snapshot)
        self.results: list[ExpectationResult] = [run(snapshot, line) for line in lines]
        self.failures = [result for result in self.results if not result.passed]
        self.warnings = [
            f"{placed(result)} passes, but there is no {unknown}"
            for line, result in zip(lines, self.results, strict=True)
            if result.passed
            for unknown in unknown_names(snapshot, line)
        ]
        if not lines:
            self.warnings.append("the policy has no expect lines")

    def __bool__(self) -> bool:
        return not self.failures

    def _text(self, everything: bool) -> str:
        parts = [f"failed: {placed(each)}\n{indented(each.reason)}\n" for each in self.failures]
        passed = len(self.results) - len(self.failures)
        return "\n".join([*parts, f"{passed} passed, {len(self.failures)} failed"])

    def _document(self, everything: bool) -> documents.Document:
        return {
            "passed": len(self.results) - len(self.failures),
            "failed": len(self.failures),
            "failures": list(map(documents.failed_expectation, self.failures)),
        }


def placed(result: ExpectationResult) -> str:
    place = f"{printable(result.file)}:{result.line}: " if result.file else ""
    return place + result.expectation


def unknown_names(snapshot: Snapshot, expectation: Expectation) -> Iterator[str]:
    """A typo makes any denial pass."""
    user, permission = expectation.user, expectation.permission
    if not (snapshot.holds("user", user) or expectation.groups):
        yield f"user {show(user)}"
    if expectation.scope and not snapshot.holds("scope", expectation.scope):
        yield f"scope {show(expectation.scope)}"
    yield from (f"group {show(g)}" for g in expectation.groups if not snapshot.holds("group", g))
    if permission and not is_known(snapshot, request_of(expectation)):
        yield f"permission {show_permission(permission)}"
    elif permission and not expectation.wanted and (meant := _meant(snapshot, permission)):
        yield f"permission {show_permission(permission)}; did you mean {show_permission(meant)}?"


def _meant(snapshot: Snapshot, permission: Permission) -> Permission | None:
    """Returns a named permission spelt nearly like this one, if only a bare `*` matches this one.

    `grant * on *` matches every misspelling, so it does not show that a name is right.
    """
    operation, obj = permission
    fitting = patterns(snapshot).fitting(operation, obj)
    if not fitting or is_named(snapshot, permission):
        return None
    named = sorted(named_permissions(snapshot))
    if all(pair[0] == "*" for pair in fitting) and (
        other := closest(operation, (each[0] for each in named if each[1] == obj))
    ):
        return other, obj
    if all(pair[1] == "*" for pair in fitting) and (
        other := closest(obj, (each[1] for each in named if each[0] == operation))
    ):
        return operation, other
    return None
