"""The standard's functions for sessions."""

from collections.abc import Callable, Iterable

from .._changes import edits
from .._changes.draft import Draft
from .._datalog.syntax import Row
from .._limits import checked_seconds
from .._model.session_ids import new_id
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
        session = new_id()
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
        ((_, user),) = self._rows_of("session", session)
        return str(user)

    def session_roles(self, session: str) -> frozenset[str]:
        """Those activated and, with activation inheritance, their juniors."""
        return frozenset(role for _, role in self._rows_of("session_roles", session))

    def session_permissions(self, session: str) -> frozenset[Permission]:
        """Exactly those for which `check_access` is true: none, if the session is not legal."""
        return frozenset(row[1:] for row in self._rows_of("session_allows", session))

    def _rows_of(self, relation: str, session: str) -> set[Row]:
        return self._ask_about(
            session, lambda snapshot: set(snapshot.rows(relation, live_session(snapshot, session)))
        )
