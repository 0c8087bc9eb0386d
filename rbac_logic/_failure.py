"""Diagnostics as an error to raise."""

from collections.abc import Iterable

from ._diagnostics import Diagnostic
from ._limits import MAX_DIAGNOSTICS
from .errors import PolicyError


def failure(diagnostics: Iterable[Diagnostic]) -> PolicyError:
    """One error that reports all the diagnostics, in the order of the text."""
    ordered = sorted(
        dict.fromkeys(diagnostics),
        key=lambda found: (found.file or "", found.line or 0, found.column or 0),
    )
    parts = [str(diagnostic) for diagnostic in ordered[:MAX_DIAGNOSTICS]]
    if len(ordered) >= MAX_DIAGNOSTICS:
        parts.append(f"stopped after {MAX_DIAGNOSTICS} errors")
    return PolicyError("\n\n".join(parts), diagnostics=tuple(ordered[:MAX_DIAGNOSTICS]))
