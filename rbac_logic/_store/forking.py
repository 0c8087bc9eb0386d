"""Makes a fork wait until no thread is using a database.

A child that inherits an open SQLite connection believes it holds locks that are its parent's, and
could corrupt the file.
"""

import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager

# Hooks that precede a fork run newest first. This one must run before the states are locked,
# since a writer takes its state's lock while it has a connection.
from .._policy import state as _locks_states_before_a_fork  # noqa: F401

_PATIENCE_SECONDS = 60  # a connection that hangs must not stop a fork for ever


class _Gate:
    def __init__(self) -> None:
        self.open_anew()

    def open_anew(self) -> None:
        self.changed = threading.Condition()
        self.inside = self.forks = 0

    def close(self) -> None:
        with self.changed:
            self.forks += 1
            self.changed.wait_for(lambda: not self.inside, _PATIENCE_SECONDS)

    def open(self) -> None:
        with self.changed:
            self.forks -= 1
            self.changed.notify_all()


_gate = _Gate()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(
        before=_gate.close, after_in_parent=_gate.open, after_in_child=_gate.open_anew
    )


@contextmanager
def postponed() -> Iterator[None]:
    with _gate.changed:
        _gate.changed.wait_for(lambda: not _gate.forks)
        _gate.inside += 1
    try:
        yield
    finally:
        with _gate.changed:
            _gate.inside -= 1
            _gate.changed.notify_all()
