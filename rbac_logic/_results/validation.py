"""What `validate` finds."""

from collections.abc import Collection

from .._analysis import lint
from .._analysis.bypasses import DsdBypass, dsd_bypasses, ssd_bypasses
from .._analysis.places import SetUser
from .._collector import collector_paused
from .._diagnostics import Diagnostic
from .._findings import Violation
from .._model.constraints import all_breaches
from .._model.snapshot import Snapshot
from .._model.violations import described
from .._names import counted
from . import documents
from .base import Result

_VIOLATIONS_SHOWN, _WARNINGS_PER_CODE = 20, 3


class Validation(Result):
    """From `Policy.validate`. It is true if there is no violation.

    It has the `violations`, the `ssd_bypasses` as pairs of a set and a user, the `dsd_bypasses`,
    the `warnings`, and their number by code in `warning_counts`. Each bypass has a `scope` and a
    `time`, as a violation does.
    """

    def __init__(self, snapshot: Snapshot, ignore: Collection[str]) -> None:
        with collector_paused():
            self._snapshot, self._breaches = snapshot, all_breaches(snapshot)
            self.violations: list[Violation] = described(snapshot, self._breaches)
            self.ssd_bypasses: list[SetUser] = ssd_bypasses(snapshot)
            self.dsd_bypasses: list[DsdBypass] = dsd_bypasses(snapshot)
            self._kinds = lint.lint(snapshot, self.ssd_bypasses, self.dsd_bypasses, ignore)
        self.warning_counts = {kind.code: len(kind.cases) for kind in self._kinds}

    @property
    def warnings(self) -> list[Diagnostic]:
        """Every one, though `str()` sums up the repeats."""
        return self._warnings(everything=True)

    def __bool__(self) -> bool:
        return not self.violations

    def _warnings(self, everything: bool) -> list[Diagnostic]:
        return list(lint.worded(self._kinds, None if everything else _WARNINGS_PER_CODE))

    def _violations(self, everything: bool) -> list[Violation]:
        is_cut = any(violation.kind == "forbid" for violation in self.violations)
        return (
            described(self._snapshot, self._breaches, None)
            if everything and is_cut
            else self.violations
        )

    def _text(self, everything: bool) -> str:
        violations = self._violations(everything)
        shown = violations if everything else violations[:_VIOLATIONS_SHOWN]
        parts = [f"violation[{violation.kind}]: {violation}" for violation in shown]
        if len(shown) < len(violations):
            parts.append(f"and {len(violations) - len(shown):,} more violations; --all lists them")
        parts += map(str, self._warnings(everything))
        warnings = sum(self.warning_counts.values())
        parts.append(f"{counted(len(violations), 'violation')}, {counted(warnings, 'warning')}")
        return "\n\n".join(parts)

    def _document(self, everything: bool) -> documents.Document:
        return {
            "violations": [
                documents.violation(v, everything) for v in self._violations(everything)
            ],
            "warnings": list(map(documents.warning, self._warnings(everything))),
            "warning_counts": self.warning_counts,
            "ssd_bypasses": documents.set_users(self.ssd_bypasses),
            "dsd_bypasses": documents.dsd_bypasses(self.dsd_bypasses),
        }
