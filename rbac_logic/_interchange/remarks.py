"""What an import or export tells its user."""

from collections.abc import Collection, Iterable

from .._diagnostics import Diagnostic, Span
from .._failure import failure


class Remarks:
    """A note says how something was carried over; a warning, that access may differ."""

    def __init__(self) -> None:
        self.said: list[Diagnostic] = []
        self._refusals: list[Diagnostic] = []

    def note(self, code: str, message: str, span: Span | None = None, hint: str = "") -> None:
        self.said.append(Diagnostic(code, message, span, hint, "note"))

    def warn(self, code: str, message: str, span: Span | None = None, hint: str = "") -> None:
        self.said.append(Diagnostic(code, message, span, hint, "warning"))

    def refuse(self, code: str, message: str, span: Span | None = None, hint: str = "") -> None:
        self._refusals.append(Diagnostic(code, message, span, hint))

    def take(self, diagnostics: Iterable[Diagnostic]) -> None:
        """What a reader has found, each by its own severity."""
        for each in diagnostics:
            (self._refusals if each.severity == "error" else self.said).append(each)

    def stop_if_refused(self) -> None:
        if self._refusals:
            raise failure(self._refusals)


def unused_name(wanted: str, taken: Collection[str]) -> str:
    name, number = wanted, 1
    while name in taken:
        number += 1
        name = f"{wanted}-{number}"
    return name
