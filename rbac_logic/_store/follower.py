"""A thread that keeps asking a store for news, so that checks never have to."""

import logging
import threading
import time
import weakref
from typing import Protocol

from .._forks import may_fork_unannounced
from ..errors import RBACError
from .content import Content, News, Position
from .store import Store

log = logging.getLogger("rbac_logic.store")

_POLLS_PER_LAG = 4
_LONGEST_WAIT_SECONDS = 2.0
_LONGEST_CATCH_UP_SECONDS = 30.0  # for a new child of an idle parent, or for reading all the facts


class Listener(Protocol):
    position: Position

    def offer(self, news: News) -> None: ...


class Follower:
    """Its listener is offered the `news`, and may also take it sooner."""

    def __init__(self, store: Store, listener: Listener, max_lag: float) -> None:
        self._store, self._max_lag = store, max_lag
        self._listener = weakref.ref(listener)  # a policy that is dropped ends the thread
        self.news: News | None = None
        self.trouble: str | None = None
        self._heard, self._wake = threading.Condition(), threading.Event()
        self._thread: threading.Thread | None = None
        self._stopped = self._has_reached_store = self._is_reloading = False

    @property
    def is_under_way(self) -> bool:
        """Whether its thread has asked the store yet."""
        return self._thread is not None and (self.news is not None or self.trouble is not None)

    def start(self) -> None:
        with self._heard:
            if self._thread is None and not (self._stopped or may_fork_unannounced()):
                self._thread = threading.Thread(target=self._run, name="store log", daemon=True)
                self._thread.start()

    def stop(self) -> None:
        self._stopped = True
        self._wake.set()
        if self._thread:
            self._thread.join(_LONGEST_WAIT_SECONDS)

    def await_news(self, age: float, delay: float = 0) -> None:
        """Returns when `news` is no older than that, or at once if the store is in trouble.

        However many are waiting, the database is asked one question at a time. With `delay`, it
        first waits that long for a question that is asked anyway.
        """
        oldest = time.monotonic() - age

        def settled() -> bool:
            return self.trouble is not None or (self.news is not None and self.news.as_of >= oldest)

        self.start()
        if self._thread is None:
            self._poll()
            return
        with self._heard:
            if self._heard.wait_for(settled, delay):
                return
            self._wake.set()
            self._heard.wait_for(settled, _LONGEST_WAIT_SECONDS)
            # A store that has answered is not out of reach, so the old state may not serve.
            if self._is_reloading or (self._has_reached_store and self.news is None):
                self._heard.wait_for(settled, _LONGEST_CATCH_UP_SECONDS)
            if not settled():
                self._report(f"{self._store.backend.name} does not answer")

    def _run(self) -> None:
        while not self._stopped and self._poll():
            self._wake.wait(self._max_lag / _POLLS_PER_LAG)
            self._wake.clear()
        self._store.backend.disconnect()

    def _poll(self) -> bool:
        if (listener := self._listener()) is None:
            return False
        try:
            # Read first: a position that is newer than the transaction's would look like a restore.
            position = listener.position
            news = self._store.read(lambda content: self._news_in(content, position))
            with self._heard:
                self.news = news
                self._report(None)
            listener.offer(news)
        except Exception as error:  # whatever it is, the next attempt may succeed
            with self._heard:
                self._report(str(error) if isinstance(error, RBACError) else repr(error))
        self._is_reloading = False
        return True

    def _news_in(self, content: Content, position: Position) -> News:
        self._has_reached_store = True
        return content.news(position, self._note_reloading)

    def _note_reloading(self) -> None:
        self._is_reloading = True

    def _report(self, trouble: str | None) -> None:
        if trouble and not self.trouble:
            log.warning("lost touch with the store: %s", trouble)
        elif self.trouble and not trouble:
            log.warning("in touch with %s again", self._store.backend.name)
        self.trouble = trouble
        self._heard.notify_all()
