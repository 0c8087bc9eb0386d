"""The committed state of one policy, and the turns that readers and writers take on it."""

import heapq
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from typing import Any, TypeVar

from .._changes import edits
from .._changes.draft import Draft, Edit
from .._changes.judging import judge
from .._datalog.relation import Delta, Relation
from .._limits import Limits
from .._model.snapshot import Snapshot
from .blocks import Blocks
from .forks import Forkable
from .index import CheckIndex
from .turns import Turn

T = TypeVar("T")


def now_in_milliseconds() -> int:
    return time.time_ns() // 1_000_000


class State(Forkable):
    """`lock` guards the facts and the engines, for one question or commit at a time.

    A transaction holds only the writers' `turn`, so readers go on seeing the committed state.
    Checks take no lock: they read `fast`, do their look-ups, and trust the answer only if `fast`
    is still the same object. It is None during a commit and while a transaction is open.
    """

    def __init__(self, relations: dict[str, Relation], snapshot: Snapshot) -> None:
        self.relations, self.snapshot = relations, snapshot
        self.index = CheckIndex(relations, snapshot.rules.program)
        self.lock, self.turn, self.blocks = threading.RLock(), Turn(), Blocks()
        self._half_written: Delta | None = None
        self._expiries = sorted((when, session) for session, when in relations["session_expiry"])
        self.fast: tuple[Any, ...] | None = None
        self.publish()
        super().__init__()

    def refresh(self) -> None:
        """Called as a transaction begins. A store catches up with its log here."""

    def expect_session(self, session: object) -> None:
        """Called before a question about one. A store looks whether it has just been created."""

    def commit(self, approve: Callable[[], Delta]) -> None:
        """`approve` judges the change against `snapshot`. A store also makes it durable."""
        with self.lock:
            self.apply(approve())

    def held(self) -> AbstractContextManager[object]:
        """Takes `lock` for a question. A store first makes sure that it may answer."""
        self.notice_fork()
        return self.lock

    @contextmanager
    def reading(self) -> Iterator[Snapshot]:
        """The committed state, or the caller's own transaction on top of it."""
        with self.held():
            transaction = self.blocks.for_reading()
            yield transaction.draft_on(self.snapshot).snapshot() if transaction else self.snapshot

    def ask(self, question: Callable[[Snapshot], T]) -> T:
        """Like `reading`, and a transaction commits only if the answer still holds."""
        with self.held():
            if transaction := self.blocks.for_reading():
                return transaction.ask(self.snapshot, question)
            return question(self.snapshot)

    def change(self, edit: Edit) -> None:
        self.notice_fork()
        with self.lock:
            if (block := self.blocks.for_writing()) and block.transaction:
                block.transaction.change(self.snapshot, edit, block)
                return
        self.blocks.await_outcome()

        def approved() -> Delta:
            draft = Draft(self.snapshot)
            draft.run(edit)
            return self.approve(draft)

        turn = self.turn
        turn.take()
        try:
            self.commit(approved)
        finally:
            turn.give_back()

    def apply(self, delta: Delta) -> None:
        """Writes an approved change. The caller holds `lock`."""
        if not delta.relations:
            return
        self.fast, self._half_written = None, delta
        try:
            self._write(delta)
            self._half_written = None
        finally:
            self._finish_writing()
            self.publish()

    def _finish_writing(self) -> None:
        """Neither Ctrl-C nor a fork may leave half a change behind. Writing twice does no harm."""
        if delta := self._half_written:
            for name in delta.relations:
                self.relations[name].mend()
            self._write(delta)
            self._half_written = None

    def set_limits(self, limits: Limits) -> None:
        self.notice_fork()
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

    def approve(self, draft: Draft) -> Delta:
        for session in self._expired_sessions():
            if draft.facts.holds("session_expiry", session):
                edits.delete(draft, "session", session)
        return judge(draft)

    def without_expired_sessions(self, snapshot: Snapshot) -> Snapshot:
        if ended := self._expired_sessions():
            relations = ("session", "activated", "session_expiry")
            return snapshot.with_rows(
                {}, {name: snapshot.among(name, 0, ended) for name in relations}
            )
        return snapshot

    def _expired_sessions(self) -> list[str]:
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

    def publish(self) -> None:
        index = self.index
        open_to_all = index.usable and not self.blocks.open
        # A new tuple each time, so that a check can tell that something happened meanwhile.
        users, sessions = index.users, index.sessions
        caches = users.roles, users.closures.holders, sessions.roles, sessions.closures.holders
        self.fast = (*caches, index.expiries) if open_to_all else None

    def in_child(self) -> None:
        super().in_child()
        self.turn = Turn()
        self.blocks.disown()
        self._finish_writing()
        self.publish()
