"""Keeping a policy usable across a fork.

Python's hooks make a fork wait for a quiet moment. C programs such as uWSGI fork without them, so
whatever has locks or threads also compares the process's id before it trusts them.
"""

import os
import sys
import threading
import weakref
from collections.abc import Iterator
from contextlib import contextmanager

_PATIENCE_SECONDS = 60  # work that hangs must not stop a fork for ever

# By process id, so that a child never meets one that a thread of its parent holds.
_recovering: dict[int, threading.Lock] = {}


def may_fork_unannounced() -> bool:
    """Whether this is uWSGI outside a worker. Its forks run no hooks and wait for no thread."""
    worker_id = getattr(sys.modules.get("uwsgi"), "worker_id", None)
    return worker_id is not None and worker_id() == 0


class _Traffic:
    def __init__(self) -> None:
        self.changed = threading.Condition()
        self.inside = self.forks = 0


class Gate:
    """Around work that a fork must wait for."""

    def __init__(self) -> None:
        self._by_process: dict[int, _Traffic] = {}  # so that a child has its own, hooks or no hooks

    def _traffic(self) -> _Traffic:
        process = os.getpid()
        return self._by_process.get(process) or self._by_process.setdefault(process, _Traffic())

    @contextmanager
    def passage(self) -> Iterator[None]:
        traffic = self._traffic()
        with traffic.changed:
            traffic.changed.wait_for(lambda: not traffic.forks)
            traffic.inside += 1
        try:
            yield
        finally:
            with traffic.changed:
                traffic.inside -= 1
                traffic.changed.notify_all()

    def close(self) -> None:
        traffic = self._traffic()
        with traffic.changed:
            traffic.forks += 1
            traffic.changed.wait_for(lambda: not traffic.inside, _PATIENCE_SECONDS)

    def open(self, in_child: bool) -> None:
        if in_child:
            self._by_process.clear()
            return
        traffic = self._traffic()
        with traffic.changed:
            traffic.forks -= 1
            traffic.changed.notify_all()


# A child that inherits an open SQLite connection believes it holds locks that are its parent's,
# and could corrupt the file.
STORE_GATE = Gate()
# DuckDB and clingo have locks of their own, which nobody in a child would release.
ENGINE_GATE = Gate()


class Forkable:
    lock: threading.RLock

    def __init__(self) -> None:
        self._process = os.getpid()
        _all.add(self)

    def notice_fork(self) -> None:
        """Call this before taking a lock."""
        if self._process != (process := os.getpid()):
            with _recovering.setdefault(process, threading.Lock()):
                if self._process != process:
                    self.in_child()
                    self._process = process

    def in_child(self) -> None:
        """Only the forking thread lives on, so what the others held or began is left over."""
        self.lock = threading.RLock()

    def in_parent(self) -> None:
        """Called after a fork that ran the hooks."""


_all: weakref.WeakSet[Forkable] = weakref.WeakSet()
_held_for_fork: list[Forkable] = []


def _before_fork() -> None:
    # In this order, since a writer runs engines and takes locks while it has a connection.
    STORE_GATE.close()
    ENGINE_GATE.close()
    for each in sorted(_all, key=id):
        each.notice_fork()
        each.lock.acquire()
        _held_for_fork.append(each)


def _after_fork(in_child: bool) -> None:
    held, _held_for_fork[:] = list(_held_for_fork), []
    for each in held:
        each.lock.release()
    ENGINE_GATE.open(in_child)
    STORE_GATE.open(in_child)
    for each in held:
        if in_child:
            each.notice_fork()
        else:
            each.in_parent()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(
        before=_before_fork,
        after_in_parent=lambda: _after_fork(False),
        after_in_child=lambda: _after_fork(True),
    )
