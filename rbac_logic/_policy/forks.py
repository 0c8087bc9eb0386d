"""Keeping a state usable across a fork.

Python's hooks make a fork wait for a quiet moment. C programs such as uWSGI fork without them, so
a state also compares the process's id before it trusts its locks and threads.
"""

import os
import threading
import weakref

# By process id, so that a child never meets one that a thread of its parent holds.
_recovering: dict[int, threading.Lock] = {}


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
    for each in sorted(_all, key=id):
        each.notice_fork()
        each.lock.acquire()
        _held_for_fork.append(each)


def _after_fork(in_child: bool) -> None:
    held, _held_for_fork[:] = list(_held_for_fork), []
    for each in held:
        each.lock.release()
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
