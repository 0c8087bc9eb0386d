"""Everything that `validate` reports."""

from collections.abc import Iterable
from typing import NamedTuple

from .._datalog.syntax import Row
from .._model.loading import collector_paused
from .._model.snapshot import Snapshot
from .._model.violations import Violation, all_breaches, described
from .bypasses import DsdBypass, dsd_bypasses
from .lint import Warnings, lint


class Validation(NamedTuple):
    violations: list[Violation]
    ssd_bypasses: list[Row]
    dsd_bypasses: list[DsdBypass]
    warnings: Warnings


def validate(snapshot: Snapshot, most: int | None = None, ignore: Iterable[str] = ()) -> Validation:
    with collector_paused():
        violations = described(snapshot, all_breaches(snapshot))
        ssd, dsd = sorted(snapshot.rows("ssd_bypass")), dsd_bypasses(snapshot)
        return Validation(violations, ssd, dsd, lint(snapshot, ssd, dsd, most, ignore))
