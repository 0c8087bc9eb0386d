"""A policy's state in memory, kept in step with a store."""

import math
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from time import monotonic
from typing import Any, NamedTuple

from .._datalog.relation import Delta
from .._model.loading import Loaded
from .._model.snapshot import Snapshot
from .._policy.state import State
from ..errors import StoreError, StoreUnavailableError
from .encoding import Rows
from .follower import Follower
from .store import News, Position, Store, Tables

_OFFER_SECONDS = 0.05  # after that the follower goes on, and the next reader takes the news


class Timing(NamedTuple):
    max_lag: float
    fail_after: float


class StoreState(State):
    """`lock` is never held while the database is asked, so one that hangs cannot hold it up."""

    def __init__(
        self, store: Store, loaded: Loaded, read: Tables, timing: Timing, actor: Callable[[], str]
    ) -> None:
        self._store, self._timing, self._actor = store, timing, actor
        self.position: Position = read.head
        self.last_made: int | None = None  # by the latest commit here, unless it changed nothing
        self._closed = False
        self._reader: int | None = None  # the thread that is inside `reading`
        self._confirming = threading.Lock()
        self._confirmed = self._fresh_until = -math.inf
        self._follower = Follower(store, self, timing.max_lag)
        super().__init__(*loaded)
        self._confirm(read.as_of)
        self._follower.start()

    @property
    def fast(self) -> tuple[Any, ...] | None:
        # By the clock, not by the follower's word: it may be starved, or the process was frozen.
        return self._fast if monotonic() < self._fresh_until else None

    @fast.setter
    def fast(self, value: tuple[Any, ...] | None) -> None:
        self._fast = value

    @property
    def ready(self) -> bool:
        if self._closed:
            return False
        self._follower.start()
        news = self._follower.news
        heard = max(self._confirmed, news.as_of if news else -math.inf)
        return monotonic() - heard <= self._timing.fail_after

    @contextmanager
    def reading(self) -> Iterator[Snapshot]:
        self._require_open()
        if self._reader == threading.get_ident():  # it must see the state of the outer question
            with super().reading() as snapshot:
                yield snapshot
            return
        if monotonic() >= self._fresh_until:
            self._follower.await_news(self._timing.max_lag)
        with self.lock:
            self._absorb(self._follower.news)
            self._require_confirmed()
            try:
                self._reader = threading.get_ident()
                with super().reading() as snapshot:
                    yield snapshot
            finally:
                self._reader = None

    def expect_session(self, session: object) -> None:
        unknown = isinstance(session, str) and session not in self.relations["session"].buckets(0)
        if unknown and not self._closed and self._reader != threading.get_ident():
            self._follower.await_news(0)

    def refresh(self) -> None:
        self._require_open()
        asked = monotonic()
        while self._confirmed < asked:  # again, if other news moved the position meanwhile
            self._require_open()  # a closed state is never confirmed, so the loop would not end
            position = self.position
            with self._store.transaction() as content:
                news = content.news(position)
            with self.lock:
                self._absorb(news)

    def commit(self, approve: Callable[[], Delta]) -> None:
        self._require_open()
        news = None
        try:
            with self._store.transaction(write=True) as content:
                while self.position != content.head:
                    missed = content.news(self.position)
                    with self.lock:
                        self._absorb(missed)
                with self.lock:
                    self._confirm(content.as_of)
                    delta = approve()
                if delta.relations:
                    content.change_facts(delta)
                    news = content.append(delta, self._actor())
        except StoreUnavailableError as error:
            if news:  # the commit itself failed, perhaps only on its way back
                error.args = (f"{error}; the change may or may not have been made: see the log",)
            raise
        with self.lock:
            self._absorb(news)
            self.last_made = news.end.revision if news else None

    def offer(self, news: News) -> None:
        if news.start == news.end:  # nothing to apply, so a long question need not hold it up
            self._confirm(news.as_of)
        elif self.lock.acquire(timeout=_OFFER_SECONDS):
            try:
                self._absorb(news)
            finally:
                self.lock.release()

    def _absorb(self, news: News | None) -> None:
        """The caller holds `lock`. News that starts elsewhere has been overtaken."""
        if news is None or news.start != self.position:
            return
        if news.everything is not None:
            self.fast = None  # so that no check keeps a session between these two steps
            self.index.doubt_sessions()
            self.apply(self._difference(news.everything))
            self._publish()
        for entry in news.entries:
            self.apply(entry.delta)
            self.position = entry.position
        self.position = news.end
        self._confirm(news.as_of)

    def _difference(self, target: Rows) -> Delta:
        added, removed = {}, {}
        for name, relation in self.relations.items():
            have, want = set(relation), set(target.get(name, ()))
            if new := want - have:
                added[name] = new
            if gone := have - want:
                removed[name] = gone
        return Delta(added, removed)

    def _confirm(self, as_of: float) -> None:
        with self._confirming:
            if as_of > self._confirmed and not self._closed:
                self._confirmed, self._fresh_until = as_of, as_of + self._timing.max_lag

    def _require_confirmed(self) -> None:
        if monotonic() - self._confirmed > self._timing.fail_after:
            cause = self._follower.trouble or f"{self._store.backend.name} is slow to answer"
            raise StoreUnavailableError(
                f"the policy could not be confirmed for {self._timing.fail_after:g} s, "
                f"so everything is denied until it can: {cause}"
            )

    def _require_open(self) -> None:
        if self._closed:
            raise StoreError("this policy has been closed")

    def close(self) -> None:
        with self._confirming:
            self._closed, self._fresh_until = True, -math.inf
        self._follower.stop()
        self._store.backend.disconnect()

    def after_fork(self) -> None:
        super().after_fork()
        self._confirming = threading.Lock()
        self._store.backend.disconnect(inherited=True)
        # Started by the first question, since a child may never ask one.
        self._follower = Follower(self._store, self, self._timing.max_lag)
        self._fresh_until = -math.inf
