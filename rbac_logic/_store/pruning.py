"""Removing the oldest entries of a store's log.

Only rows of the log go, and never the latest. Where it now starts is read from the log itself, so
the format is the same before and after, and no store has to be migrated to be pruned.
"""

import time
from datetime import datetime
from typing import NamedTuple

from .._progress import stage
from .._times import as_datetime, milliseconds, now_in_milliseconds, show_time
from ..errors import InvalidArgumentError
from .content import Content
from .store import Store

_ENTRIES_PER_TRANSACTION = 5_000  # writers wait for one such transaction, not for all
_PAUSE_SECONDS = 0.02  # SQLite has no queue: a waiting writer must find the lock free


class Keep(NamedTuple):
    """A revision stays if either asks for it."""

    last: int
    since: datetime | None

    @staticmethod
    def checked(last: int | None, since: object) -> "Keep":
        if since is None:
            if last is None:
                raise InvalidArgumentError("say what to keep: give keep_last or keep_since")
            return Keep(last, None)
        moment = milliseconds(since, "keep_since")
        if moment > now_in_milliseconds():  # a mistyped year must not cost the whole log
            raise InvalidArgumentError(
                f"cannot keep the log since {show_time(moment)}, which is in the future"
            )
        return Keep(last or 1, as_datetime(moment))


def prunable(content: Content, keep: Keep, most: int | None = None) -> range:
    """The revisions that may go, or the oldest so many. It ends at the first that stays."""
    start, end = content.oldest(), content.head.revision - keep.last + 1
    if most:
        end = min(end, start + most)
    if keep.since and start < end:
        # The first, since writers' clocks may differ: no entry goes from the middle of the log.
        end = content.first_since(keep.since, before=end) or end
    return range(start, max(start, end))


def prune(store: Store, keep: Keep) -> range:
    """Gives the revisions that went. If it is interrupted, the log is only less short."""
    with stage("pruning the log"):
        first = latest = _prune_some(store, keep)
        while len(latest) == _ENTRIES_PER_TRANSACTION:
            time.sleep(_PAUSE_SECONDS)
            latest = _prune_some(store, keep)
    return range(first.start, latest.stop)


def _prune_some(store: Store, keep: Keep) -> range:
    # Chosen under the lock each time, since a backup may have been restored meanwhile.
    with store.writing() as content:
        if doomed := prunable(content, keep, _ENTRIES_PER_TRANSACTION):
            content.remove_entries(before=doomed.stop)
    return doomed
