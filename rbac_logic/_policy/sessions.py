"""The standard's functions for sessions."""

import os
from collections.abc import Callable, Iterable

from .._changes import edits
from .._changes.draft import Draft
from .._limits import checked_seconds
from .._names import Permission, clean, clean_roles
from .base import PolicyBase, live_session
from .state import now_in_milliseconds

_LONGEST_LIFE_SECONDS = 10**10


def _expiry(seconds: object) -> int | None:
    if seconds is None:
        return None
    life = checked_seconds(seconds, "expires_in", _LONGEST_LIFE_SECONDS)
    return now_in_milliseconds() + int(life * 1000)


class Sessions(PolicyBase):
    def create_session(
        self, user: str, roles: Iterable[str] = (), *, expires_in: float | None = None
    ) -> str:
        """Returns an unguessable id. With `expires_in`, the session ends after so many seconds."""
        session = os.urandom(20).hex()
        arguments = clean(user, "user"), clean_roles(roles), _expiry(expires_in)
        self._change(edits.create_session, session, *arguments)
        return session

    def delete_session(self, session: str) -> None:
        self._in_session(session, lambda draft, name: edits.delete(draft, "session", name))

    def add_active_role(self, session: str, role: str) -> None:
        role = clean(role, "role")
        self._in_session(session, lambda draft, name: edits.link(draft, "activated", name, role))

    def drop_active_role(self, session: str, role: str) -> None:
        """Refused for a role that is active only because a senior activates it."""
        role = clean(role, "role")
        self._in_session(session, lambda draft, name: edits.drop_active_role(draft, name, role))

    def _in_session(self, session: str, edit: Callable[[Draft, str], None]) -> None:
        self._change(lambda draft: edit(draft, live_session(draft.facts, session)))

    def session_user(self, session: str) -> str:
        with self._reading_about(session) as snapshot:
            return snapshot.names("session", live_session(snapshot, session)).pop()

    def session_roles(self, session: str) -> frozenset[str]:
        """Those activated and, with activation inheritance, their juniors."""
        with self._reading_about(session) as snapshot:
            return frozenset(snapshot.names("session_roles", live_session(snapshot, session)))

    def session_permissions(self, session: str) -> frozenset[Permission]:
        """Exactly those for which `check_access` is true: none, if the session is not legal."""
        with self._reading_about(session) as snapshot:
            rows = snapshot.rows("session_allows", live_session(snapshot, session))
            return frozenset(row[1:] for row in rows)
