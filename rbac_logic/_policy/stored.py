"""A policy that lives in a store."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import TYPE_CHECKING, NoReturn, Self, cast

from .._arguments import clean
from .._collector import collector_paused
from .._limits import Limits
from .._model.snapshot import Snapshot
from .._state.opening import admitted
from .._state.state import State
from .._store.actors import acting
from ..errors import InvalidArgumentError, StoreError
from .policy import Policy

if TYPE_CHECKING:
    from datetime import datetime

    from .._changes.draft import Edit
    from .._changes.syncing import Source
    from .._results.revisions import Revision
    from .._store.content import Entry
    from .._store.opening import StoreCopy
    from .._store.state import StoreState


def _source_of(policy: object) -> Source:
    """Returns a policy's rows, with what a store that gets them should record as its last sync.

    For a file that is all of them. A store also has its application's rows, so its own record is
    passed on: otherwise the next merge would take those rows for the file's, and remove them.
    """
    from .._changes.syncing import Source, without_live_sessions
    from .._store.opening import StoreCopy
    from .._store.state import StoreState

    if not isinstance(policy, Policy):
        raise InvalidArgumentError(f"expected a Policy, not {type(policy).__name__}")
    with collector_paused():
        rows = policy._ask(Snapshot.stored_rows)
    if not isinstance(policy._state, StoreState | StoreCopy):
        return Source(rows, without_live_sessions(rows))
    try:
        return Source(rows, policy._state.last_sync(needed=False))
    except StoreError:  # the copy in memory may be all that is left of a damaged store
        return Source(rows, None)


def sync_edit(store: Policy, policy: Policy, *, keep_users: bool, merge: bool) -> Edit:
    """Returns the edit that syncs `policy` into a stored policy, or into a copy of one."""
    from .._changes.syncing import sync

    source, state = _source_of(policy), cast("StoreState | StoreCopy", store._state)
    last_synced = partial(state.last_sync, needed=merge)
    return lambda draft: sync(draft, source, last_synced, keep_users=keep_users, merge=merge)


def as_revisions(entries: list[Entry]) -> list[Revision]:
    from .._results.revisions import Revision

    return [Revision(e.position.revision, e.made_at, e.actor, e.delta) for e in entries]


def _require_whole_number(value: object, what: str, least: int) -> None:
    if type(value) is not int or value < least:
        raise InvalidArgumentError(f"{what} must be a whole number from {least} up, not {value!r}")


class StoredPolicy(Policy):
    """What `Policy.open` returns. Changes are durable, and other processes' changes arrive."""

    _state: StoreState

    def __init__(
        self,
        url: str,
        *,
        strict: bool = False,
        engine: str = "auto",
        limits: Limits | None = None,
        actor: str | None = None,
        max_lag: float = 1.0,
        fail_after: float = 5.0,
    ) -> None:
        """Opens the store at `url`. `strict`, `engine` and `limits` are as for `Policy.load`.

        The log names `actor`, by default login@host. Others' changes arrive within `max_lag`
        seconds. After `fail_after` seconds without word from the store, everything is denied.

        Raises StoreError if there is no usable store, and InvalidArgumentError for a bad option.
        """
        from .._store.opening import follow
        from .._store.state import Timing

        self._state = follow(url, engine, Timing.checked(max_lag, fail_after), actor)
        try:
            admitted(self._state, strict, limits)
        except BaseException:
            self.close()
            raise

    @classmethod
    def _of(cls, state: State) -> NoReturn:
        raise InvalidArgumentError("a StoredPolicy comes from Policy.open, not from a file or text")

    @staticmethod
    def create(url: str, policy: Policy, *, actor: str | None = None) -> None:
        """Makes a new store at `url` that holds a copy of `policy`. Its log names `actor`.

        For a later merge, `policy` counts as the one that was last synced. If it comes from another
        store, that store's record is copied instead.

        Raises StoreError if there is a store already, or none can be made.
        """
        from .._store.opening import create

        with collector_paused():
            create(url, *_source_of(policy), actor)

    @property
    def revision(self) -> int:
        """The latest revision that this process has applied."""
        return self._state.revision

    @property
    def ready(self) -> bool:
        """False while everything is denied, because the store is out of reach or closed."""
        return self._state.ready

    def log(self, *, after: int = 0, last: int | None = None) -> list[Revision]:
        """The revisions later than `after`, oldest first; with `last`, only the latest so many.

        Raises InvalidArgumentError for a bad number, and StoreError if the log is damaged.
        """
        _require_whole_number(after, "after", 0)
        _require_whole_number(1 if last is None else last, "last", 1)
        entries, _ = self._state.read(lambda content: content.latest_entries(after, last))
        return as_revisions(entries)

    def prune_log(
        self, *, keep_last: int | None = None, keep_since: datetime | None = None
    ) -> range:
        """Removes the oldest revisions from the log, at once and for good, even in a transaction.

        The latest `keep_last` stay, all from the first that was made at `keep_since` or later, and
        always the latest. Gives the range of those that went, whose `stop` is the oldest left.

        Raises InvalidArgumentError if neither is given, or for a bad number or a future time.
        """
        from .._store.pruning import Keep

        _require_whole_number(1 if keep_last is None else keep_last, "keep_last", 1)
        return self._state.prune_log(Keep.checked(keep_last, keep_since))

    def at(self, revision: int) -> Policy:
        """The policy as it was at `revision`: a copy in memory, which may have violations.

        Raises InvalidArgumentError if there is no such revision, and StoreError if the log no
        longer reaches back to it.
        """
        from .._store.opening import past

        _require_whole_number(revision, "a revision", 1)
        return Policy._of(past(self._state, revision))

    def sync(self, policy: Policy, *, keep_users: bool = False, merge: bool = False) -> None:
        """Makes the store match `policy`, as one revision that is judged like any change.

        With `merge`, it adds what `policy` has, and removes only what the last synced policy had
        and this one lacks. What the application has added stays, so deploy this way.

        With `keep_users`, the store's users, their memberships and their own assignments stay, with
        the groups and scopes that those name, and those of `policy` are not used. Live sessions
        stay, but for those that would no longer be legal, which end.

        Warnings, such as that a denial is lifted, go to the logger `rbac_logic` before the write.

        Raises ConstraintError if the outcome is not valid, and InvalidArgumentError for no Policy.
        """
        self._change(sync_edit(self, policy, keep_users=keep_users, merge=merge))

    def refresh(self) -> None:
        """Applies now every change that any process has made, without waiting for the lag.

        Raises StoreUnavailableError if the database cannot be reached.
        """
        self._state.refresh()

    @staticmethod
    @contextmanager
    def acting_as(actor: str) -> Iterator[None]:
        """The log names `actor` for what this thread or task commits in the block.

        Raises InvalidNameError if that cannot be a name.
        """
        token = acting.set(clean(actor, "actor"))
        try:
            yield
        finally:
            acting.reset(token)

    def close(self) -> None:
        """Ends the connection. From then on checks deny, and all else raises StoreError."""
        self._state.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *details: object) -> None:
        self.close()
