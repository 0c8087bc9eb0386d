"""The turn to write, which one thread has at a time."""

import threading
import time

from ..errors import TransactionError

PATIENCE_SECONDS = 60
_FIRST_PAUSE_SECONDS, _LONGEST_PAUSE_SECONDS = 0.001, 0.05


def impatient() -> TransactionError:
    return TransactionError(
        f"another transaction has been open for {PATIENCE_SECONDS} s; if it is waiting for this "
        "thread, start the thread's work with asyncio.to_thread or contextvars.copy_context().run, "
        "which makes it part of that transaction"
    )


class Turn:
    """Not an RLock, since the thread that commits may be another than the one that began."""

    def __init__(self) -> None:
        self._changed = threading.Condition()
        self._thread: int | None = None
        self._takers = 0

    def take(self) -> None:
        """The tasks of one thread share its turn: one that waited would stop them all."""
        me = threading.get_ident()
        with self._changed:
            if not self._changed.wait_for(lambda: self._thread in (None, me), PATIENCE_SECONDS):
                raise impatient()
            self._thread, self._takers = me, self._takers + 1

    async def take_alone(self) -> None:
        """Waits for other tasks too, while the loop runs on."""
        import asyncio

        deadline, pause = time.monotonic() + PATIENCE_SECONDS, _FIRST_PAUSE_SECONDS
        while True:
            with self._changed:
                if self._thread is None:
                    return self.take()
            if time.monotonic() > deadline:
                raise impatient()
            await asyncio.sleep(pause)
            pause = min(pause * 2, _LONGEST_PAUSE_SECONDS)

    def give_back(self) -> None:
        with self._changed:
            self._takers -= 1
            if not self._takers:
                self._thread = None
                self._changed.notify_all()
