"""What is worked out from a state's rows when first needed, and kept until those rows change."""

from collections.abc import Callable, Collection
from functools import wraps
from typing import Any, Protocol, TypeVar

from .._datalog.relation import Delta
from .session_ids import is_live_id

DECLARED_SESSIONS = "declared sessions"  # as a source, so that a login does not count as a change


class Kept:
    """Of one version of a state."""

    def __init__(self) -> None:
        self.values: dict[object, tuple[Collection[str], Any]] = {}

    def after(self, delta: Delta) -> "Kept":
        later = Kept()
        if self.values:
            changed = delta.relations
            if not all(is_live_id(session) for session, _ in delta.rows("session")):
                changed.add(DECLARED_SESSIONS)
            entries = self.values.copy().items()  # a reader may be adding one
            later.values = {key: entry for key, entry in entries if changed.isdisjoint(entry[0])}
        return later


class _Keeper(Protocol):
    kept: Kept


S = TypeVar("S", bound=_Keeper)
T = TypeVar("T")


def kept(*sources: str) -> Callable[[Callable[[S], T]], Callable[[S], T]]:
    """For a function of a snapshot that reads only the relations `sources`."""

    def decorate(work_out: Callable[[S], T]) -> Callable[[S], T]:
        @wraps(work_out)
        def get(snapshot: S) -> T:
            values = snapshot.kept.values
            if work_out not in values:
                values.setdefault(work_out, (sources, work_out(snapshot)))
            value: T = values[work_out][1]
            return value

        return get

    return decorate
