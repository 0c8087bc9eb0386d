"""The committed state of one policy, and the turns that readers and writers take on it."""

import heapq
import logging
import math
import threading
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from typing import TYPE_CHECKING, NamedTuple, TypeVar

from .._changes.draft import Draft, Edit
from .._datalog.relation import Delta, Relation
from .._diagnostics import Diagnostic
from .._forks import Forkable
from .._limits import Limits
from .._model.cases import Request
from .._model.schema import uses_extensions
from .._model.snapshot import Snapshot
from .._relations import EXTENSIONS
from .._times import now_in_milliseconds
from .blocks import Blocks
from .index import CheckIndex, Published
from .turns import Turn

if TYPE_CHECKING:
    from .._changes.judging import Verdict

T = TypeVar("T")

# Gives the change to judge, on top of the latest state.
Drafting = Callable[[Snapshot], Draft]


class Commit(NamedTuple):
    delta: Delta
    warnings: list[Diagnostic]
    revision: int | None = None  # of a store, which stays at its revision if nothing changed


class State(Forkable):
    """No engine ever runs under `lock`, so nobody waits long for it.

    A question notes under `lock` that it is reading, and then runs without it. A change that finds
    readers at work writes to copies of the relations; otherwise it writes in place.

    Writers hold `turn` for a whole transaction, and `writing` for each of its steps and the commit.

    Checks take no lock: they read `fast`, do their look-ups, and trust the answer only if `fast`
    is still the same object. It is None during a commit, and while a transaction is open.
    """

    def __init__(self, relations: dict[str, Relation], snapshot: Snapshot) -> None:
        self._relations = relations
        self._expiries = sorted((when, session) for session, when in relations["session_expiry"])
        self.snapshot = self._dated(snapshot)
        self.index = CheckIndex(relations, snapshot)
        self.lock, self.writing = threading.RLock(), threading.RLock()
        self.turn, self.blocks = Turn(), Blocks()
        self._readers: list[None] = []  # one entry for each reader of this version
        self._half_written: Delta | None = None
        self.fast: Published = None
        self.publish()
        super().__init__()

    def refresh(self) -> None:
        """Called as a transaction begins. A store catches up with its log here."""

    def expect_session(self, session: object) -> None:
        """Called before a question about one. A store looks whether it has just been created."""

    def expect_scope(self, request: Request) -> None:
        """Lets a store catch up, if it has not heard of the request's scope. Call it first."""

    def catch_up(self) -> bool:
        """Applies every change that a store has had. Returns False if there is no store."""
        return False

    def held(self) -> AbstractContextManager[object]:
        """Takes `lock` for the start of a question. A store first makes sure that it may answer."""
        self.notice_fork()
        return self.lock

    def begin_reading(self) -> Callable[[], None]:
        """`snapshot` stays as it is until the result is called. The caller holds `lock`."""
        self._readers.append(None)
        return self._readers.pop

    @contextmanager
    def borrowed(self) -> Iterator[Snapshot]:
        """The committed state, for a writer."""
        with self.lock:
            snapshot, finish = self.snapshot, self.begin_reading()
        try:
            yield snapshot
        finally:
            finish()

    def ask(self, question: Callable[[Snapshot], T]) -> T:
        """Of the committed state, or of the caller's own transaction on top of it.

        A transaction commits only if the answer still holds.
        """
        with self.held():
            is_drafting = self.blocks.for_reading() is not None
            snapshot, finish = self.snapshot, self.begin_reading()
        try:
            return self._ask_in_transaction(question) if is_drafting else question(snapshot)
        finally:
            finish()

    def _ask_in_transaction(self, question: Callable[[Snapshot], T]) -> T:
        with self.writing, self.borrowed() as base:
            with self.lock:
                transaction = self.blocks.for_reading()  # it may have ended meanwhile
            return transaction.ask(base, question) if transaction else question(base)

    def lasting(self) -> Snapshot:
        """To keep. A transaction that takes one commits only if nothing else has changed."""
        return self.ask(lambda snapshot: snapshot.without_expired_sessions().lasting())

    def change(self, edit: Edit) -> Commit | None:
        """None within a transaction, which commits later."""
        self.notice_fork()
        if self._change_in_transaction(edit):
            return None
        self.blocks.await_outcome()

        def drafting(base: Snapshot) -> Draft:
            draft = Draft(base)
            draft.run(edit)
            return draft

        turn = self.turn
        turn.take()
        try:
            return self.commit(drafting)
        finally:
            turn.give_back()

    def _change_in_transaction(self, edit: Edit) -> bool:
        with self.lock:
            if not self.blocks.for_writing():
                return False
        with self.writing, self.borrowed() as base:
            with self.lock:
                block = self.blocks.for_writing()  # it may have ended meanwhile
            if block and block.transaction:
                block.transaction.change(base, edit, block)
            return block is not None

    def commit(self, drafting: Drafting) -> Commit:
        """Validates a change and writes it. A store also makes it durable."""
        with self.writing:
            delta, warnings, _ = self._judge(drafting)
            with self.lock:
                self.apply(delta)
        return Commit(delta, warnings)

    def _judge(self, drafting: Drafting) -> "Verdict":
        """Validates a change, and logs its warnings before anything is written."""
        from .._changes.judging import judge  # a process that only checks starts sooner without it

        with self.writing, self.borrowed() as base:
            verdict = judge(drafting(base), self._expired_sessions())
        for warning in verdict.warnings:
            logging.getLogger("rbac_logic.changes").warning("%s", warning)
        return verdict

    def apply(self, delta: Delta) -> None:
        """Writes an approved change. The caller holds `lock`."""
        if not delta.relations:
            return
        self.fast, self._half_written = None, delta
        try:
            self.index.invalidate(self.snapshot, delta)
            self._write(delta)
            self._half_written = None
        finally:
            self._finish_writing()
            self.publish()

    def _finish_writing(self) -> None:
        """Neither Ctrl-C nor a fork may leave half a change behind. Writing twice does no harm."""
        if delta := self._half_written:
            for name in delta.relations:
                self._relations[name].mend()
            self.index.clear()
            self._write(delta)
            self._half_written = None

    def _write(self, delta: Delta) -> None:
        old, relations = self.snapshot, self._relations
        if self._readers:
            old.lasting()
            self._readers = []
        for name in delta.relations:
            if relations[name].is_frozen:
                relations[name] = relations[name].copy()
        for name, rows in delta.removed.items():
            for row in rows:
                relations[name].discard(row)
        for name, rows in delta.added.items():
            for row in rows:
                relations[name].add(row)
        for session, when in delta.added.get("session_expiry", ()):
            heapq.heappush(self._expiries, (when, session))
        rules = old.rules
        if "policy_rule" in delta.relations:
            rules = rules.replaced((text for (text,) in relations["policy_rule"]), {})
        if not EXTENSIONS.keys().isdisjoint(delta.relations):
            rules = rules.for_policy(uses_extensions(relations))
        self.index.follow_roles(delta)
        self.index.read_from(relations)
        database = old.database.changed(delta, dict(relations), rules.program)
        origins = old.origins.without(delta.removed)
        kept = old.kept.after(delta)
        self.snapshot = self._dated(Snapshot(database, rules, origins, old.limits, kept))

    def _dated(self, snapshot: Snapshot) -> Snapshot:
        snapshot.next_expiry = self._expiries[0][0] if self._expiries else math.inf
        return snapshot

    def set_limits(self, limits: Limits) -> None:
        self.notice_fork()
        with self.lock:
            old = self.snapshot
            self.snapshot = self._dated(Snapshot(old.database, old.rules, old.origins, limits))

    def _expired_sessions(self) -> list[str]:
        """Those that the next change will remove."""
        with self.lock:
            heap, now, due = self._expiries, now_in_milliseconds(), []
            while heap and heap[0][0] <= now:
                when, session = heapq.heappop(heap)
                if (session, when) in self._relations["session_expiry"]:
                    due.append((when, session))
            for entry in due:  # the change may yet be refused
                heapq.heappush(heap, entry)
        return [session for _, session in due]

    def publish(self) -> None:
        self.fast = None if self.blocks.open else self.index.lookups(self.snapshot)

    def in_child(self) -> None:
        super().in_child()
        self.turn, self.writing = Turn(), threading.RLock()
        self.blocks.disown()
        self._finish_writing()
        self.publish()
