"""When roles leave live sessions. The time is stored, so that no write is needed when it comes."""

from collections.abc import Iterable

from .._datalog.syntax import Row
from .._relations import WINDOWED
from .situations import is_declared
from .snapshot import Snapshot


def lapses(snapshot: Snapshot, sessions: Iterable[str], now: int) -> list[Row]:
    """The rows of `activated_until`, for roles whose users are authorized for them now."""
    if not any(snapshot.facts[name] for name in WINDOWED):
        return []
    live = (session for session in sessions if not is_declared(session))
    ends = sorted(snapshot.among("authorization_ends", 0, live), reverse=True)
    return list({row[:2]: row for row in ends if row[2] > now}.values())


def has_lapsed(snapshot: Snapshot, session: str, role: str, now: int) -> bool:
    return any(row[2] <= now for row in snapshot.rows("activated_until", session, role))
