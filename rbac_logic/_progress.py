"""What long work is doing at the moment. The library only notes it; the command line shows it."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

_stages: list[tuple[str, Callable[[], float] | None]] = []
_stoppers: list[Callable[[], None]] = []


@contextmanager
def stage(label: str, fraction: Callable[[], float] | None = None) -> Iterator[None]:
    entry = (label, fraction)
    _stages.append(entry)
    try:
        yield
    finally:
        _stages.remove(entry)


@contextmanager
def stoppable(stop: Callable[[], None]) -> Iterator[None]:
    """For work outside Python, which does not see Ctrl-C by itself. Any thread may call `stop`."""
    _stoppers.append(stop)
    try:
        yield
    finally:
        _stoppers.remove(stop)


def stop_all() -> None:
    for stop in list(_stoppers):
        stop()


def current() -> str | None:
    for label, fraction in _stages[-1:]:
        return f"{label} {fraction():.0%}" if fraction else label
    return None
