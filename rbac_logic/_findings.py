"""The reasons behind an answer, as plain values."""

from collections.abc import Callable, Iterable, Sequence
from datetime import datetime
from typing import Any, NamedTuple

from ._diagnostics import Span
from ._names import printable

_LONGEST_SOURCE = 72


class Step(NamedTuple):
    """One step of a proof, or a remark beside one.

    `fact` is the relation and its values, such as `("assigned", "ann", "lead")`; a remark has None.
    If `holds` is false, the step is that there is no such fact, and None in it matches anything.
    """

    text: str
    span: Span | None = None
    fact: tuple[Any, ...] | None = None
    holds: bool = True

    @property
    def file(self) -> str | None:
        """Where the fact was stated. None for one from a store or a call."""
        return self.span.source.name if self.span else None

    @property
    def line(self) -> int | None:
        """Its line in `file`, from 1."""
        return self.span.line if self.span else None

    @property
    def column(self) -> int | None:
        """Its column in that line, from 1."""
        return self.span.column if self.span else None

    def __str__(self) -> str:
        return f"{self.text} ({self.span.place})" if self.span else self.text

    def __repr__(self) -> str:
        return f"<Step {self}>"


def step_lines(steps: Sequence[Step]) -> list[str]:
    """Each step, with the line that states it beneath."""
    lines = []
    for step in steps:
        lines.append(f"  {step.text}")
        if step.span:
            lines.append(f"      {step.span.place}: {_excerpt(step.span)}")
    return lines


def _excerpt(span: Span) -> str:
    line = span.line_text
    first = max(0, min(span.column - 21, len(line) - _LONGEST_SOURCE))
    last = first + _LONGEST_SOURCE
    shown = printable(" ".join(line[first:last].split()))
    return ("..." if first else "") + shown + ("..." if len(line) > last else "")


class Explanation:
    """A decision and its reasons. It is true or false as the decision is.

    `allowed` is the decision. `steps` are the proof, each with its fact and where that was stated,
    or for a denial what is missing. `str()` gives both in words.
    """

    def __init__(self, allowed: bool, heading: str, steps: Iterable[Step]) -> None:
        self.allowed, self.steps = allowed, tuple(steps)
        verdict = "allowed" if allowed else "denied"
        self._text = "\n".join([f"{verdict}: {heading}", *step_lines(self.steps)])

    def __bool__(self) -> bool:
        return self.allowed

    def __str__(self) -> str:
        return self._text

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Explanation) and self._text == other._text

    def __hash__(self) -> int:
        return hash(self._text)

    def __repr__(self) -> str:
        return f"<Explanation {self._text.splitlines()[0]}>"

    def _repr_html_(self) -> str:
        from html import escape

        return f"<pre>{escape(self._text)}</pre>"


class Match(NamedTuple):
    """One match of a `forbid` rule, or one member of a broken set, with its proof.

    `values` has the rule's variables, or "role", or "operation" and "object".
    """

    values: dict[str, str | int]
    steps: tuple[Step, ...]


class _ViolationFields(NamedTuple):
    kind: str
    name: str
    subject: str | None
    cause: str = ""


class Violation(_ViolationFields):
    """A broken constraint: its `kind` and `name`, the `subject`, and the `cause` in words.

    The subject is the user, or for DSD the session. For a `forbid` it is the first variable that
    holds a user, or else the first that holds a name, or else None.

    `scope` and `time` give one situation in which it is broken. The scope is None for none. The
    time is None if it is broken now, and no window has a part in that.
    """

    # Not fields, so that a violation still unpacks into four values.
    scope: str | None = None
    time: datetime | None = None
    _matches: tuple[Match, ...] | Callable[[], tuple[Match, ...]] = ()

    @property
    def matches(self) -> tuple[Match, ...]:
        """Every match or member with its proof, of which `cause` may show only the first few."""
        if callable(self._matches):
            self._matches = self._matches()
        return self._matches

    def __getstate__(self) -> dict[str, Any]:
        return {"_matches": self.matches, "scope": self.scope, "time": self.time}

    def __str__(self) -> str:
        return self.cause


def traced_violation(
    fields: tuple[str, str, str | None, str],
    matches: tuple[Match, ...] | Callable[[], tuple[Match, ...]],
    scope: str | None,
    time: datetime | None,
) -> Violation:
    violation = Violation(*fields)
    violation.__dict__.update(_matches=matches, scope=scope, time=time)
    return violation
