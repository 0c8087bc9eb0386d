"""Giving up a request once the text that it is about has changed."""

from collections.abc import Callable
from contextvars import ContextVar

is_stale: ContextVar[Callable[[], bool]] = ContextVar("is_stale", default=lambda: False)


class Stale(Exception):
    pass


def stop_if_stale() -> None:
    if is_stale.get()():
        raise Stale
