"""Which `with transaction()` block the caller is working for."""

from __future__ import annotations

import sys
import threading
from collections.abc import Iterator
from contextlib import suppress
from contextvars import ContextVar, Token

from .._changes.transaction import Transaction
from ..errors import TransactionError
from .turns import PATIENCE_SECONDS, impatient

Caller = tuple[int, object]


def _caller() -> Caller:
    """The thread and, under asyncio, the task."""
    asyncio = sys.modules.get("asyncio")
    try:
        return threading.get_ident(), asyncio and asyncio.current_task()
    except (RuntimeError, AttributeError):  # no loop is running, or asyncio is still being imported
        return threading.get_ident(), None


class Block:
    """The work that it started may outlive it, and still learns here how it ended."""

    def __init__(self, transaction: Transaction, outer: Block | None) -> None:
        self.transaction: Transaction | None = transaction  # None once the block is left
        self.outer, self.first_step = outer, transaction.steps
        self.failure: str | None = None
        self.ended = threading.Event()  # for an outermost block, only when the commit is over

    def outwards(self) -> Iterator[Block]:
        block: Block | None = self
        while block:
            yield block
            block = block.outer

    @property
    def outermost(self) -> Block:
        return self.outer.outermost if self.outer else self

    def contains(self, other: object) -> bool:
        return isinstance(other, Block) and self in other.outwards()

    @property
    def why_undone(self) -> str | None:
        return next((block.failure for block in self.outwards() if block.failure), None)

    def require_not_undone(self) -> None:
        if why := self.why_undone:
            raise TransactionError(f"this work belongs to a transaction that {why}")


class Blocks:
    """Those of one policy. All but `await_outcome` needs the state's lock."""

    def __init__(self) -> None:
        # Tasks and `to_thread` copy the context, and so join the block that started them.
        self._inherited: ContextVar[Block | None] = ContextVar("transaction", default=None)
        self.open: dict[Block, tuple[Caller, Token[Block | None]]] = {}

    def _latest(self) -> Block | None:
        # What the opener does is part of its block, in whichever context it runs.
        if self.open:
            me = _caller()
            for block, (opener, _) in reversed(list(self.open.items())):
                if opener == me:
                    return block
        return self._inherited.get()

    def for_reading(self) -> Transaction | None:
        latest = self._latest() if self.open else None
        return latest.outermost.transaction if latest else None

    def for_writing(self) -> Block | None:
        """The innermost open block around the caller. TransactionError if one was undone."""
        latest = self._latest()
        if latest is None:
            return None
        latest.require_not_undone()
        return next((block for block in latest.outwards() if block.transaction), None)

    def await_outcome(self) -> None:
        """Work that outlives its block must know whether the block's commit succeeds."""
        if inherited := self._inherited.get():
            outermost = inherited.outermost
            if not (outermost.transaction or outermost.ended.wait(PATIENCE_SECONDS)):
                raise impatient()
            inherited.require_not_undone()

    def enter(self, transaction: Transaction, outer: Block | None) -> Block:
        block = Block(transaction, outer)
        self.open[block] = _caller(), self._inherited.set(block)
        return block

    def leave(self, block: Block) -> None:
        _, token = self.open.pop(block)
        block.transaction = None
        with suppress(ValueError):  # a framework may leave in another context than it entered
            self._inherited.reset(token)

    def has_open_part(self, block: Block) -> bool:
        return any(block.contains(other) and not other.why_undone for other in self.open)

    def disown(self) -> None:
        """In a child process. Whatever is open will be committed, or not, by the parent."""
        for block in (*self.open, self._inherited.get()):
            if block:
                block.transaction, outermost = None, block.outermost
                if not outermost.ended.is_set():
                    outermost.failure = "is open in the parent process"
                    outermost.ended = threading.Event()  # a thread may have held the old one's lock
                    outermost.ended.set()
        self.open.clear()
