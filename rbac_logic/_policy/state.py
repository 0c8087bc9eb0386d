"""The committed state of one policy, and the turns that readers and writers take on it."""

import heapq
import os
import sys
import threading
import time
import weakref
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from .._changes import edits
from .._changes.draft import Draft, Edit
from .._changes.judging import judge
from .._datalog.relation import Delta, Relation
from .._limits import Limits
from .._model.snapshot import Snapshot
from ..errors import TransactionError
from .index import CheckIndex

_WRITER_PATIENCE_SECONDS = 60


def now_in_milliseconds() -> int:
    return time.time_ns() // 1_000_000


def _caller() -> tuple[int, object]:
    """A transaction belongs to one thread and, under asyncio, to one task."""
    asyncio = sys.modules.get("asyncio")
    try:
        return threading.get_ident(), asyncio and asyncio.current_task()
    except (RuntimeError, AttributeError):  # no loop is running, or asyncio is still being imported
        return threading.get_ident(), None


class State:
    """`lock` guards the facts and the engines, for one question or commit at a time.

    A transaction holds only the writers' lock, so readers go on seeing the committed state.
    Checks take no lock: they read `fast`, do their look-ups, and trust the answer only if `fast`
    is still the same object. It is None during a commit and while a transaction is open.
    """

    def __init__(self, relations: dict[str, Relation], snapshot: Snapshot) -> None:
        self.relations, self.snapshot = relations, snapshot
        self.index = CheckIndex(relations, snapshot.rules.program)
        self.lock, self._writers = threading.RLock(), threading.RLock()
        self._drafts: dict[tuple[int, object], Draft] = {}
        self._expiries = sorted((when, session) for session, when in relations["session_expiry"])
        self.fast: tuple[Any, ...] | None = None
        self._publish()
        _states.add(self)

    def refresh(self) -> None:
        """Called as a transaction begins. A store catches up with its log here."""

    def expect_session(self, session: object) -> None:
        """Called before a question about one. A store looks whether it has just been created."""

    def commit(self, approve: Callable[[], Delta]) -> None:
        """`approve` judges the change against `snapshot`. A store also makes it durable."""
        with self.lock:
            self.apply(approve())

    @contextmanager
    def reading(self) -> Iterator[Snapshot]:
        """The committed state, or the caller's own transaction on top of it."""
        with self.lock:
            draft = self._own_draft()
            yield draft.snapshot() if draft else self.snapshot

    def change(self, edit: Edit) -> None:
        with self.lock:
            if draft := self._own_draft():
                draft.run(edit)
                return

        def fresh_draft() -> Draft:
            draft = Draft(self.snapshot)
            draft.run(edit)
            return draft

        with self._writers_turn():
            self.commit(lambda: self._approve(fresh_draft()))

    @contextmanager
    def transaction(self) -> Iterator[None]:
        caller = _caller()
        if draft := self._drafts.get(caller):
            savepoint = draft.savepoint()
            try:
                yield
            except BaseException:
                with self.lock:
                    draft.roll_back(savepoint)
                raise
            return
        with self._writers_turn():
            self.refresh()
            with self.lock:
                draft = self._drafts[caller] = Draft(self.snapshot)
                self._publish()
            try:
                yield
                self.commit(lambda: self._approve(draft))
            finally:
                with self.lock:
                    del self._drafts[caller]
                    self._publish()

    def apply(self, delta: Delta) -> None:
        """Writes an approved change. The caller holds `lock`."""
        if not delta.relations:
            return
        self.fast = None
        try:
            self._write(delta)
        except BaseException:
            # Ctrl-C must not leave half a change behind, and writing twice does no harm.
            self._write(delta)
            raise
        finally:
            self._publish()

    def set_limits(self, limits: Limits) -> None:
        with self.lock:
            old = self.snapshot
            self.snapshot = Snapshot(old.database, old.rules, old.origins, limits)

    def _write(self, delta: Delta) -> None:
        old = self.snapshot
        for name, rows in delta.removed.items():
            old.origins.withdraw(name, rows)
            for row in rows:
                self.relations[name].discard(row)
        for name, rows in delta.added.items():
            for row in rows:
                self.relations[name].add(row)
        for session, when in delta.added.get("session_expiry", ()):
            heapq.heappush(self._expiries, (when, session))
        rules = old.rules
        if "policy_rule" in delta.relations:
            rules = rules.replaced(old.names("policy_rule"), {})
        self.index.invalidate(delta, rules.program)
        database = old.database.changed(delta, rules.program)
        self.snapshot = Snapshot(database, rules, old.origins, old.limits)

    def _approve(self, draft: Draft) -> Delta:
        draft.rebase(self.snapshot)
        for session in self.expired_sessions():
            if draft.facts.holds("session_expiry", session):
                edits.delete(draft, "session", session)
        return judge(draft)

    def expired_sessions(self) -> list[str]:
        """Those that the next change will remove. The caller holds `lock`."""
        heap, stored, now = self._expiries, self.relations["session_expiry"], now_in_milliseconds()
        due = []
        while heap and heap[0][0] <= now:
            when, session = heapq.heappop(heap)
            if (session, when) in stored:
                due.append((when, session))
        for entry in due:  # the change may yet be refused
            heapq.heappush(heap, entry)
        return [session for _, session in due]

    def _own_draft(self) -> Draft | None:
        draft = self._drafts.get(_caller()) if self._drafts else None
        if draft:
            draft.rebase(self.snapshot)
        return draft

    @contextmanager
    def _writers_turn(self) -> Iterator[None]:
        writers = self._writers
        if not writers.acquire(timeout=_WRITER_PATIENCE_SECONDS):
            raise TransactionError(
                f"another thread has kept a transaction open for {_WRITER_PATIENCE_SECONDS} s; "
                "if it is waiting for this one, make the change in that thread"
            )
        try:
            yield
        finally:
            writers.release()

    def _publish(self) -> None:
        index = self.index
        open_to_all = index.usable and not self._drafts
        # A new tuple each time, so that a check can tell that something happened meanwhile.
        users, sessions = index.users, index.sessions
        caches = users.roles, users.closures.holders, sessions.roles, sessions.closures.holders
        self.fast = (*caches, index.expiries) if open_to_all else None

    def after_fork(self) -> None:
        """Only the forking thread lives on in a child, so the others' turns are over."""
        me = threading.get_ident()
        self._drafts = {caller: draft for caller, draft in self._drafts.items() if caller[0] == me}
        self.lock = threading.RLock()
        if not self._drafts:
            self._writers = threading.RLock()
        self._publish()


_states: weakref.WeakSet[State] = weakref.WeakSet()
_held_for_fork: list[State] = []


def _before_fork() -> None:
    # Otherwise a child could inherit half a commit.
    for state in sorted(_states, key=id):
        state.lock.acquire()
        _held_for_fork.append(state)


def _after_fork(in_child: bool) -> None:
    held, _held_for_fork[:] = list(_held_for_fork), []
    for state in held:
        state.lock.release()
        if in_child:
            state.after_fork()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(
        before=_before_fork,
        after_in_parent=lambda: _after_fork(False),
        after_in_child=lambda: _after_fork(True),
    )
