"""What long work is doing at the moment. The library only notes it; the command line shows it."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

_stages: list[tuple[str, Callable[[], float] | None]] = []


@contextmanager
def stage(label: str, fraction: Callable[[], float] | None = None) -> Iterator[None]:
    entry = (label, fraction)
    _stages.append(entry)
    try:
        yield
    finally:
        _stages.remove(entry)


def current() -> str | None:
    for label, fraction in _stages[-1:]:
        return f"{label} {fraction():.0%}" if fraction else label
    return None
