"""What `validate` finds."""

from collections.abc import Collection
from typing import TYPE_CHECKING, NamedTuple

from .._analysis import lint
from .._analysis.audit import Audit, every
from .._analysis.bypasses import DsdBypass, dsd_bypasses, ssd_bypasses
from .._analysis.places import SetUser
from .._collector import collector_paused
from .._diagnostics import Diagnostic
from .._findings import Violation
from .._model.labels import label_lines, labels_of
from .._model.snapshot import Snapshot
from .._model.violations import described
from .._names import counted, show
from . import documents
from .base import Result

if TYPE_CHECKING:
    from .._tables.waivers import Waivers
    from .sheet import Sheet

_VIOLATIONS_SHOWN, _WARNINGS_PER_CODE = 20, 3


class WaivedViolation(NamedTuple):
    """A `violation` that is accepted, with the `reason`, and the last day in ISO form."""

    violation: Violation
    reason: str
    through: str


def count_line(violations: int, waived: int | None, warnings: int) -> str:
    middle = "" if waived is None else f"{waived:,} waived, "
    return f"{counted(violations, 'violation')}, {middle}{counted(warnings, 'warning')}"


class Validation(Result):
    """From `Policy.validate`. It is true if there is no violation, other than waived ones.

    It has the `violations`, those that are `waived`, the `ssd_bypasses` as pairs of a set and a
    user, the `dsd_bypasses`, the `warnings`, their number by code in `warning_counts`, and `notes`
    on how tables were read. Each bypass has a `scope` and a `time`, as a violation does.
    """

    def __init__(
        self, snapshot: Snapshot, ignore: Collection[str], waivers: "Waivers | None" = None
    ) -> None:
        with collector_paused():
            self._snapshot, self._has_waivers = snapshot, waivers is not None
            self._audit = audit = Audit(snapshot, waivers.rows if waivers else ())
            self.violations: list[Violation] = described(snapshot, every(audit.open))
            self.waived: list[WaivedViolation] = [
                WaivedViolation(each, waiver.reason, waiver.last)
                for each in described(snapshot, every(audit.waived))
                for waiver in [audit.waiver_of[each[:3]]]
            ]
            self.ssd_bypasses: list[SetUser] = ssd_bypasses(snapshot)
            self.dsd_bypasses: list[DsdBypass] = dsd_bypasses(snapshot)
            self._kinds = [
                *(kind for kind in audit.warnings() if kind.cases and kind.code not in ignore),
                *lint.lint(snapshot, self.ssd_bypasses, self.dsd_bypasses, ignore),
            ]
        self.warning_counts = {kind.code: len(kind.cases) for kind in self._kinds}
        remarks = (*snapshot.origins.remarks, *(waivers.notes if waivers else ()))
        self.notes: list[Diagnostic] = [each for each in remarks if each.severity == "note"]

    @property
    def warnings(self) -> list[Diagnostic]:
        """Every one, though `str()` sums up the repeats."""
        return self._warnings(everything=True)

    def __bool__(self) -> bool:
        return not self.violations

    def to_csv(self) -> str:
        """What `--format csv` prints: a row for each violation, open or waived."""
        from .spreadsheets import as_csv

        return as_csv(self._sheet())

    def to_xlsx(self) -> bytes:
        """The same rows as a workbook, with the notes and warnings on a second sheet.

        Raises LimitError if there are more rows than a workbook holds.
        """
        from .spreadsheets import as_xlsx

        return as_xlsx(self._sheet(), [*self.notes, *self._warnings(everything=False)])

    def _sheet(self) -> "Sheet":
        from .sheet import sheet

        found = [*self.violations, *(each.violation for each in self.waived)]
        return sheet(self._snapshot, self._audit, found)

    def _warnings(self, everything: bool) -> list[Diagnostic]:
        return list(lint.worded(self._kinds, None if everything else _WARNINGS_PER_CODE))

    def _violations(self, everything: bool) -> list[Violation]:
        if everything and any(violation.kind == "forbid" for violation in self.violations):
            return described(self._snapshot, every(self._audit.open), None)
        return self.violations

    def _text(self, everything: bool) -> str:
        most = None if everything else _VIOLATIONS_SHOWN
        parts = list(map(self._paragraph, self._violations(everything)[:most]))
        if rest := len(self.violations) - len(parts):
            parts.append(f"and {rest:,} more violations; --all lists them")
        if lines := list(map(self._waived_line, self.waived[:most])):
            rest = len(self.waived) - len(lines)
            more = [f"and {rest:,} more that are waived; --all lists them"] if rest else []
            parts.append("\n".join(lines + more))
        return "\n\n".join([*parts, self._closing(everything)])

    def _closing(self, everything: bool) -> str:
        """The warnings, and the count of everything."""
        waived = len(self.waived) if self._has_waivers else None
        counts = count_line(len(self.violations), waived, sum(self.warning_counts.values()))
        return "\n\n".join([*map(str, self._warnings(everything)), counts])

    def _paragraph(self, violation: Violation) -> str:
        kind, name, _ = key = violation[:3]
        labels = label_lines(self._snapshot, kind, name, self._audit.person(key))
        return "\n  ".join([f"violation[{kind}]: {violation}", *labels])

    def _waived_line(self, waived: WaivedViolation) -> str:
        violation, reason, through = waived
        kind, name, _ = key = violation[:3]
        whom = f" for {show(str(documents.masked(p)))}" if (p := self._audit.person(key)) else ""
        rule = show(str(documents.masked(name)))
        return f"waived[{kind}]: {rule}{whom}, through {through}: {reason}"

    def _document(self, everything: bool) -> documents.Document:
        def entry(violation: Violation) -> documents.Document:
            labels = {
                "rule_labels": labels_of(self._snapshot, violation.kind, violation.name),
                "user_labels": labels_of(self._snapshot, "user", self._audit.person(violation[:3])),
            }
            given = {key: values for key, values in labels.items() if values}
            return documents.violation(violation, everything) | given

        found: documents.Document = {
            "violations": list(map(entry, self._violations(everything))),
            "warnings": list(map(documents.warning, self._warnings(everything))),
            "warning_counts": self.warning_counts,
            "ssd_bypasses": documents.set_users(self.ssd_bypasses),
            "dsd_bypasses": documents.dsd_bypasses(self.dsd_bypasses),
        }
        if self._has_waivers:
            found["waived"] = [
                entry(violation) | {"reason": reason, "through": through}
                for violation, reason, through in self.waived
            ]
        if self.notes:
            found["notes"] = list(map(documents.warning, self.notes))
        return found
