"""What the routes share while the service runs."""

import asyncio
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar

from .decision_log import DecisionLog
from .settings import Settings
from .sources import Source

T = TypeVar("T")


class Lane:
    """Threads for one kind of work that can block, so that one kind never queues behind another."""

    def __init__(self, name: str, threads: int) -> None:
        self._pool = ThreadPoolExecutor(threads, name)

    async def run(self, work: Callable[..., T], *arguments: Any) -> T:
        return await asyncio.get_running_loop().run_in_executor(self._pool, work, *arguments)

    def close(self) -> None:
        self._pool.shutdown(cancel_futures=True)


class Service:
    def __init__(self, source: Source, settings: Settings) -> None:
        self.source, self.settings = source, settings
        self.log = None if settings.decision_log is None else DecisionLog(settings.decision_log)
        # Few threads: they take turns on the policy's lock, and compete with the event loop.
        self.checks, self.batches = Lane("checks", 2), Lane("batches", 2)
        self.searches, self.changes = Lane("searches", 1), Lane("changes", 2)

    def start(self) -> None:
        self.source.start()
        if self.log:
            self.log.start()

    def close(self) -> None:
        for lane in (self.checks, self.batches, self.searches, self.changes):
            lane.close()
        self.source.close()
        if self.log:
            self.log.close()
