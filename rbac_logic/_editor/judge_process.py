"""Keeping the verdicts up to date, without ever holding up the editor."""

import asyncio
import multiprocessing
import time
from collections.abc import Callable
from contextlib import suppress

from .judging import Problem, Verdict, at_the_start, work
from .workspace import Workspace

# Stale work that has taken this long is stopped. Shorter work ends sooner than a process starts.
_PATIENCE_SECONDS = 1.0
_QUIET_SECONDS = 0.3  # after slow work, it waits for such a pause in the typing


class _Worker:
    def __init__(self) -> None:
        context = multiprocessing.get_context("spawn")
        self._connection, theirs = context.Pipe()
        self._process = context.Process(target=work, args=(theirs,), daemon=True)
        self._process.start()
        theirs.close()

    def judge(self, root: str, workspace: Workspace) -> Verdict | None:
        """None if the process has ended."""
        with suppress(EOFError, OSError):
            self._connection.send((root, dict(workspace.unsaved)))
            verdict: Verdict = self._connection.recv()
            return verdict
        return None

    def stop(self) -> None:
        self._process.kill()
        self._process.join()


class Judge:
    """`publish` gets the verdict on each policy that has an open file, unless it is stale."""

    def __init__(self, publish: Callable[[Workspace, dict[str, Verdict]], None]) -> None:
        self._publish = publish
        self._worker: _Worker | None = None
        self._task: asyncio.Task[None] | None = None
        self._latest: Workspace | None = None
        self._changed = asyncio.Event()
        self._known: dict[str, tuple[object, Verdict]] = {}

    def update(self, workspace: Workspace) -> None:
        self._latest = workspace
        self._changed.set()
        if not self._task or self._task.done():
            self._task = asyncio.ensure_future(self._run())

    def close(self) -> None:
        """Give up the work in hand, so that nothing more is published."""
        if self._task:
            self._task.cancel()
        self.stop()

    def stop(self) -> None:
        if worker := self._worker:
            self._worker = None
            worker.stop()

    async def _run(self) -> None:
        was_slow = False
        try:
            while await self._changed.wait():
                self._changed.clear()
                if was_slow and await self._changes_within(_QUIET_SECONDS):
                    continue
                started, workspace = time.monotonic(), self._latest
                assert workspace
                verdicts = await self._verdicts(workspace)
                was_slow = time.monotonic() - started > _PATIENCE_SECONDS
                if not self._changed.is_set():
                    self._publish(workspace, verdicts)
        finally:
            self.stop()

    async def _changes_within(self, seconds: float) -> bool:
        with suppress(TimeoutError):
            await asyncio.wait_for(self._changed.wait(), seconds)
        return self._changed.is_set()

    async def _verdicts(self, workspace: Workspace) -> dict[str, Verdict]:
        inputs = await asyncio.to_thread(_inputs, workspace)
        self._known = {root: self._known[root] for root in inputs.keys() & self._known}
        for root, texts in inputs.items():
            is_known = root in self._known and self._known[root][0] == texts
            if not (is_known or self._changed.is_set()) and (
                verdict := await self._verdict(root, workspace)
            ):
                self._known[root] = texts, verdict
        return {root: verdict for root, (_, verdict) in self._known.items()}

    async def _verdict(self, root: str, workspace: Workspace) -> Verdict | None:
        """None if it was given up."""
        self._worker = self._worker or _Worker()
        answer = asyncio.ensure_future(asyncio.to_thread(self._worker.judge, root, workspace))
        while not (await asyncio.wait([answer], timeout=_PATIENCE_SECONDS))[0]:
            if self._changed.is_set():
                self.stop()
                return None
        if verdict := answer.result():
            return verdict
        self.stop()
        message = "the policy could not be judged; `rbac-logic validate` may say why"
        return Verdict([Problem(at_the_start(root), "internal", message, True)])


def _inputs(workspace: Workspace) -> dict[str, object]:
    """For each policy, what its verdict depends on."""
    return {
        root: (workspace.saves, [workspace.text(path).raw for path in workspace.parts([root])])
        for root in workspace.roots(workspace.unsaved)
    }
