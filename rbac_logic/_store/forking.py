"""Makes a fork wait until no thread is using a database.

A child that inherits an open SQLite connection believes it holds locks that are its parent's, and
could corrupt the file.
"""

import os
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager

# Hooks that precede a fork run newest first. This one must run before the states are locked,
# since a writer takes its state's lock while it has a connection.
from .._policy import forks as _locks_states_before_a_fork  # noqa: F401

_PATIENCE_SECONDS = 60  # a connection that hangs must not stop a fork for ever


def may_fork_unannounced() -> bool:
    """Whether this is uWSGI outside a worker. Its forks run no hooks and wait for no thread."""
    worker_id = getattr(sys.modules.get("uwsgi"), "worker_id", None)
    return worker_id is not None and worker_id() == 0


class _Gate:
    def __init__(self) -> None:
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


_gates: dict[int, _Gate] = {}  # by process id, so that a child has its own, hooks or no hooks


def _gate() -> _Gate:
    return _gates.get(os.getpid()) or _gates.setdefault(os.getpid(), _Gate())


if hasattr(os, "register_at_fork"):
    os.register_at_fork(
        before=lambda: _gate().close(),
        after_in_parent=lambda: _gate().open(),
        after_in_child=_gates.clear,
    )


@contextmanager
def postponed() -> Iterator[None]:
    gate = _gate()
    with gate.changed:
        gate.changed.wait_for(lambda: not gate.forks)
        gate.inside += 1
    try:
        yield
    finally:
        with gate.changed:
            gate.inside -= 1
            gate.changed.notify_all()
