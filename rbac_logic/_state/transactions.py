"""What `Policy.transaction()` returns."""

import functools
from collections.abc import Callable
from contextvars import copy_context
from typing import Any, TypeVar, cast

from .._changes.transaction import Transaction
from ..errors import RBACError, StoreError, TransactionError
from .blocks import Block
from .state import State

F = TypeVar("F", bound=Callable[..., Any])

_UNDONE = "was undone; work that is to outlive a transaction must be started outside it"


class TransactionBlock:
    """For one `with` or `async with`, or to decorate a function."""

    def __init__(self, state: State) -> None:
        self._state = state
        self._entered: list[Block] = []

    def __enter__(self) -> None:
        if not self._enter_inner():
            turn = self._state.turn
            turn.take()
            try:
                self._state.refresh()
                self._enter_outermost()
            except BaseException:
                turn.give_back()
                raise

    async def __aenter__(self) -> None:
        if not self._enter_inner():
            turn = self._state.turn
            await turn.take_alone()
            try:
                await _off_the_loop(self._state.refresh)
                self._enter_outermost()
            except BaseException:
                turn.give_back()
                raise

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        if commit := self._leave(error):
            commit()

    async def __aexit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        if commit := self._leave(error):
            await _off_the_loop(commit)

    def __call__(self, function: F) -> F:
        from inspect import iscoroutinefunction

        def in_a_block(*arguments: Any, **options: Any) -> Any:
            with TransactionBlock(self._state):
                return function(*arguments, **options)

        async def in_an_async_block(*arguments: Any, **options: Any) -> Any:
            async with TransactionBlock(self._state):
                return await function(*arguments, **options)

        wrapper = in_an_async_block if iscoroutinefunction(function) else in_a_block
        return cast(F, functools.wraps(function)(wrapper))

    def _enter_inner(self) -> bool:
        state = self._state
        state.notice_fork()
        with state.lock:
            if (outer := state.blocks.for_writing()) and outer.transaction:
                self._entered.append(state.blocks.enter(outer.transaction, outer))
                return True
        state.blocks.await_outcome()
        return False

    def _enter_outermost(self) -> None:
        state = self._state
        with state.lock:
            self._entered.append(state.blocks.enter(Transaction(state.snapshot), None))
            state.publish()

    def _leave(self, error: BaseException | None) -> Callable[[], None] | None:
        """Gives the commit, if one is due. It must then be called."""
        state, block = self._state, self._entered.pop()
        state.notice_fork()
        with state.writing, state.borrowed() as base:
            with state.lock:
                transaction, undone_already = block.transaction, block.why_undone
                if transaction:
                    state.blocks.leave(block)
                    state.publish()
                if transaction and block.outer and error is not None:
                    block.failure = _UNDONE
                has_open_part = state.blocks.has_open_part(block)
            if undone_already or not transaction:
                block.failure = undone_already
                if error is None:
                    block.require_not_undone()
                return None
            if block.outer:
                if error is not None:
                    transaction.undo(base, block.first_step, block.contains)
                return None
            if error is None and not has_open_part:
                return functools.partial(self._commit, block, transaction)
            self._end(block, _UNDONE)
            if error is None:
                raise TransactionError(
                    "the block ended while a task that it started was still in a transaction of "
                    "its own, so nothing was changed; await the task inside the block"
                )
            if isinstance(error, RBACError) and not isinstance(
                error, TransactionError | StoreError
            ):
                # If it came of acting on what was read and has since changed, say that instead.
                transaction.verified_on(base)
            return None

    def _commit(self, block: Block, transaction: Transaction) -> None:
        state = self._state
        failure: str | None = _UNDONE
        try:
            state.commit(transaction.verified_on)
            failure = None
        finally:
            self._end(block, failure)

    def _end(self, block: Block, failure: str | None) -> None:
        block.failure = failure
        block.ended.set()
        self._state.turn.give_back()


async def _off_the_loop(work: Callable[[], None]) -> None:
    """It runs to its end even if the task is cancelled."""
    import asyncio
    from concurrent.futures import ThreadPoolExecutor

    # Not the loop's own executor, whose threads may all be waiting for this transaction.
    pool = ThreadPoolExecutor(1)
    done = asyncio.get_running_loop().run_in_executor(pool, copy_context().run, work)
    pool.shutdown(wait=False)
    await asyncio.shield(done)
