"""A policy's state in memory, kept in step with a store."""

import math
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import cache, partial
from time import monotonic
from typing import NamedTuple, TypeVar

from .._arguments import clean_or_none
from .._changes.sync_record import Event, Synced, record_after
from .._datalog.relation import Delta
from .._limits import checked_seconds
from .._model.cases import Request
from .._model.loading import Loaded
from .._state.index import Published
from .._state.state import Commit, Drafting, State
from ..errors import StoreError, StoreUnavailableError
from .content import Content, News, Position
from .encoding import Rows
from .follower import Follower
from .pruning import Keep, prune
from .store import Store
from .unknown_scopes import MISSES_PER_SECOND, MissBudget, scope_can_restrict

T = TypeVar("T")

_LONGEST_SECONDS = 10**6


class Timing(NamedTuple):
    max_lag: float
    fail_after: float

    @staticmethod
    def checked(max_lag: object, fail_after: object) -> "Timing":
        longest = checked_seconds(fail_after, "fail_after", _LONGEST_SECONDS)
        return Timing(min(checked_seconds(max_lag, "max_lag", _LONGEST_SECONDS), longest), longest)


def _update_record(content: Content, events: Sequence[Event]) -> None:
    """Writes the record of the last sync as a change leaves it."""
    stored = cache(partial(content.last_sync, needed=False))
    record = record_after(events, stored)
    # Most renamings touch no row of the record.
    if any(isinstance(event, Synced) for event in events) or record is not stored():
        content.write_last_sync(record)


class StoreState(State):
    """`lock` is never held while the database is asked, so one that hangs cannot hold it up.

    The follower starts only when a question finds the state too old. So a process that opens the
    store and then forks has no thread that a fork without Python's hooks could catch at work.
    """

    def __init__(
        self, store: Store, loaded: Loaded, read: Content, timing: Timing, actor: Callable[[], str]
    ) -> None:
        self._store, self._timing, self._actor = store, timing, actor
        self.position: Position = read.head
        self._closed = False
        self._in_commit = threading.local()
        self._misses = MissBudget()
        self._confirming = threading.Lock()
        self._confirmed = self._fresh_until = -math.inf
        self._follower = Follower(store, self, timing.max_lag)
        super().__init__(*loaded)
        self._confirm(read.as_of)

    @property
    def fast(self) -> Published:
        # By the clock, not by the follower's word: it may be starved, or the process was frozen.
        if monotonic() < self._fresh_until:
            return self._fast
        self.follow()
        return None

    @fast.setter
    def fast(self, value: Published) -> None:
        self._fast = value

    def follow(self) -> None:
        self.notice_fork()
        self._follower.start()

    def catch_up_at_first(self) -> None:
        """Waits only while nothing has been following the store."""
        self.notice_fork()
        if not (self._closed or self._follower.is_under_way) and monotonic() >= self._fresh_until:
            self._follower.await_news(self._timing.max_lag)
            with self.lock:
                self._absorb(self._follower.news)

    @property
    def revision(self) -> int:
        self.catch_up_at_first()
        if self.blocks.for_reading():
            return self.ask(lambda _: self.position.revision)
        return self.position.revision

    @property
    def ready(self) -> bool:
        if self._closed:
            return False
        self.catch_up_at_first()
        news = self._follower.news
        heard = max(self._confirmed, news.as_of if news else -math.inf)
        return monotonic() - heard <= self._timing.fail_after

    @contextmanager
    def held(self) -> Iterator[None]:
        self._require_open()
        self.catch_up_at_first()
        if monotonic() >= self._fresh_until:
            self._follower.await_news(self._timing.max_lag)
        with self.lock:
            self._absorb(self._follower.news)
            self._require_confirmed()
            yield

    def expect_session(self, session: object) -> None:
        self.notice_fork()
        name = clean_or_none(session)
        unknown = name is not None and name not in self._relations["session"].buckets(0)
        if unknown and not self._closed:
            self._follower.await_news(0)

    def expect_scope(self, request: Request) -> None:
        scope = request.scope
        if scope is None or (scope,) in self._relations["scope"]:
            return
        self.notice_fork()
        if self._misses.allows(scope):
            self.catch_up()
        else:
            with self.borrowed() as snapshot:
                if not scope_can_restrict(snapshot, request):
                    return
            # Answering from memory could allow too much. So it waits, and shares the next query.
            self.catch_up(delay=1 / MISSES_PER_SECOND)
        if (scope,) not in self._relations["scope"]:
            self._misses.spend(scope)

    def catch_up(self, delay: float = 0) -> bool:
        """Applies every change so far, by the follower's shared query. An outage raises nothing."""
        self.notice_fork()
        if not self._closed:
            self._follower.await_news(0, delay)
            with self.lock:
                self._absorb(self._follower.news)
        return True

    def last_sync(self, *, needed: bool) -> Rows | None:
        """Returns the store's record of its last sync, as `Content.last_sync` does."""
        # A second transaction inside a commit would wait for a fork that waits for the first.
        content: Content | None = getattr(self._in_commit, "content", None)
        read = partial(Content.last_sync, needed=needed)
        return read(content) if content else self.read(read)

    def refresh(self) -> None:
        self._require_open()
        asked = monotonic()
        while self._confirmed < asked:  # again, if other news moved the position meanwhile
            self._require_open()  # a closed state is never confirmed, so the loop would not end
            news = self._store.read(partial(Content.news, start=self.position))
            with self.lock:
                self._absorb(news)

    def read(self, work: Callable[[Content], T]) -> T:
        """Of the store itself, not of the copy in memory."""
        self._require_open()
        return self._store.read(work)

    def prune_log(self, keep: Keep) -> range:
        self._require_open()
        return prune(self._store, keep)

    def commit(self, drafting: Drafting) -> Commit:
        self._require_open()
        news = None
        try:
            with self._store.writing() as content:
                while self.position != content.head:
                    missed = content.news(self.position)
                    with self.lock:
                        self._absorb(missed)
                self._confirm(content.as_of)
                self._in_commit.content = content
                try:
                    delta, warnings, sync_events = self._judge(drafting)
                finally:
                    self._in_commit.content = None
                if sync_events:
                    _update_record(content, sync_events)
                if delta.relations:
                    news = content.write(delta, self._actor())
        except StoreUnavailableError as error:
            if news:  # the commit itself failed, perhaps only on its way back
                error.args = (f"{error}; the change may or may not have been made: see the log",)
            raise
        with self.lock:
            self._absorb(news)
        return Commit(delta, warnings, (news.end if news else content.head).revision)

    def offer(self, news: News) -> None:
        with self.lock:
            self._absorb(news)

    def _absorb(self, news: News | None) -> None:
        """The caller holds `lock`. News that starts elsewhere has been overtaken."""
        if news is None or news.start != self.position:
            return
        if news.everything is not None:
            self.fast = None  # so that no check keeps a session between these two steps
            self.index.legality.doubt()
            self.apply(self._difference(news.everything))
            self.publish()
        for entry in news.entries:
            self.apply(entry.delta)
            self.position = entry.position
        self.position = news.end
        self._confirm(news.as_of)

    def _difference(self, target: Rows) -> Delta:
        added, removed = {}, {}
        for name, relation in self._relations.items():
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
        self.notice_fork()
        if self._closed:
            raise StoreError("this policy has been closed")

    def close(self) -> None:
        self.notice_fork()
        with self._confirming:
            self._closed, self._fresh_until = True, -math.inf
        self._follower.stop()
        self._store.backend.disconnect()

    def in_child(self) -> None:
        self._fresh_until = -math.inf
        super().in_child()
        self._confirming = threading.Lock()
        self._store.backend.disconnect(inherited=True)
        self._follower = Follower(self._store, self, self._timing.max_lag)
        if self._closed:
            self._follower.stop()

    def in_parent(self) -> None:
        # So that the next child too starts from a recent state.
        self._follower.start()
