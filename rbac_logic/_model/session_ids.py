"""A live session's id is a secret. The name of a session that a policy declares is none."""

import os
import re
from collections.abc import Callable

from .._datalog.syntax import Row
from .._relations import ABOUT_SESSIONS

_LIVE = re.compile("[0-9a-f]{40}")


def new_id() -> str:
    return os.urandom(20).hex()


def is_live_id(session: str) -> bool:
    """By its form, since an id stays a secret when it passes through a file or a store."""
    return _LIVE.fullmatch(session) is not None


def digest_of(session: str) -> str:
    """It tells sessions apart, and opens none."""
    import hashlib

    return hashlib.sha256(session.encode()).hexdigest()[:12]


def without_ids(text: str, is_session: Callable[[str], bool]) -> str:
    """For text that quotes its caller's. It keeps its length, so that a caret still fits."""
    return _LIVE.sub(lambda found: "*" * len(found[0]) if is_session(found[0]) else found[0], text)


class SecretId(str):
    """The id itself, but left out when what holds it is printed."""

    def __repr__(self) -> str:
        return f"<session {digest_of(self)}>"


def is_of_live_session(relation: str, row: Row) -> bool:
    """Returns whether a stored row belongs to a live session, and so is in no policy file."""
    return relation in ABOUT_SESSIONS and is_live_id(row[0])
