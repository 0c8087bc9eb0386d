"""From statements to a state that may be used."""

from collections.abc import Callable, Mapping
from typing import TypeVar

from .._collector import collector_paused
from .._language.reader import Reader
from .._limits import Limits, checked_limits
from .._model.constraints import all_breaches
from .._model.loading import load
from .._model.schema import check_engine
from .._model.snapshot import Snapshot
from .state import State

S = TypeVar("S", bound=State)

_HAS_VIOLATIONS = (
    "the policy has {} (to load it all the same: strict=False, or --allow-violations):"
)


def read_state(
    read: Callable[[Reader], None], overrides: Mapping[str, tuple[str, ...]], engine: str
) -> State:
    return State(*load(read, overrides, check_engine(engine)))


def admitted(state: S, strict: bool, limits: Limits | None) -> S:
    if limits is not None:
        state.set_limits(checked_limits(limits))
    if strict:
        with collector_paused():
            state.ask(_refuse_violations)
    return state


def _refuse_violations(snapshot: Snapshot) -> None:
    if breaches := all_breaches(snapshot):
        from .._model.violations import refusal

        raise refusal(snapshot, breaches, _HAS_VIOLATIONS)
