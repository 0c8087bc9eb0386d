"""A live session's id is a secret. The name of a session that a policy declares is none."""

import os
import re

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


class SecretId(str):
    """The id itself, but left out when what holds it is printed."""

    def __repr__(self) -> str:
        return f"<session {digest_of(self)}>"
