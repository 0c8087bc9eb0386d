"""The standard's functions for sessions."""

from collections.abc import Callable, Iterable

from .._arguments import Key, clean, clean_roles, clean_scope
from .._changes import edits
from .._changes.draft import Draft
from .._limits import checked_seconds
from .._model.requests import Request, permitted
from .._model.session_ids import new_id
from .._model.situations import placed, present
from .._model.snapshot import Snapshot
from .._names import Permission
from .._times import now_in_milliseconds
from ..errors import NotFoundError
from .base import PolicyBase, T

_LONGEST_LIFE_SECONDS = 10**10


def _expiry(seconds: object) -> int | None:
    if seconds is None:
        return None
    life = checked_seconds(seconds, "expires_in", _LONGEST_LIFE_SECONDS)
    return now_in_milliseconds() + int(life * 1000)


def _live(snapshot: Snapshot, session: object) -> str:
    snapshot.require_sessions()
    name = clean(session, "session")
    if not snapshot.holds("session", name) or snapshot.has_expired(name):
        # The name is a secret, and messages get logged.
        message = "there is no such session; it may have ended"
        raise NotFoundError(message, kind="session", name=name)
    return name


class Sessions(PolicyBase):
    def create_session(
        self,
        user: str,
        roles: Iterable[str] = (),
        *,
        expires_in: float | None = None,
        scope: Key | None = None,
    ) -> str:
        """Starts a session of `user` that activates `roles`, and returns its unguessable id.

        With `expires_in`, the session ends after so many seconds. It works in `scope`, or in none.
        A role leaves it, for good, when the user stops being authorized for it there.

        Raises NotFoundError for an unknown name, ViolationError if the session would not be legal,
        and ComponentError under `sessions none`.
        """
        session = new_id()
        arguments = clean(user, "user"), clean_roles(roles), clean_scope(scope), _expiry(expires_in)
        self._change(edits.create_session, session, *arguments)
        return session

    def delete_session(self, session: str) -> None:
        """Ends `session`.

        Raises NotFoundError if it is unknown or over, and ComponentError under `sessions none`.
        """
        self._in_session(session, lambda draft, name: edits.delete(draft, "session", name))

    def add_active_role(self, session: str, role: str) -> None:
        """Activates `role` in `session`.

        Raises NotFoundError if either is unknown, AlreadyExistsError if it is activated already,
        and ViolationError if the session would not be legal.
        """
        role = clean(role, "role")
        self._in_session(session, lambda draft, name: edits.link(draft, "activated", name, role))

    def drop_active_role(self, session: str, role: str) -> None:
        """Deactivates `role` in `session`.

        Raises InheritedRoleError if it is active only because a senior activates it, and
        NotFoundError if it is not active or the session is unknown.
        """
        role = clean(role, "role")
        self._in_session(session, lambda draft, name: edits.drop_active_role(draft, name, role))

    def _in_session(self, session: str, edit: Callable[[Draft, str], None]) -> None:
        def change(draft: Draft) -> None:
            name = _live(draft.facts, session)
            if draft.facts.facts["activated_until"]:
                from .._changes.leaving import drop_lapsed_roles

                drop_lapsed_roles(draft, name, now_in_milliseconds())
            edit(draft, name)

        self._change(change)

    def session_user(self, session: str) -> str:
        """The user whom `session` belongs to.

        Raises NotFoundError if it is unknown or over, and ComponentError under `sessions none`.
        """
        return self._ask_about(session, Snapshot.owner)

    def session_roles(self, session: str) -> frozenset[str]:
        """The roles activated in `session` and, with activation inheritance, their juniors.

        Raises NotFoundError if it is unknown or over, and ComponentError under `sessions none`.
        """

        def question(snapshot: Snapshot, name: str) -> frozenset[str]:
            return frozenset(placed(snapshot, present()).names("session_roles", name))

        return self._ask_about(session, question)

    def session_permissions(self, session: str) -> frozenset[Permission]:
        """Those for which `check_access` is true: none, if `session` is not legal.

        Raises NotFoundError if it is unknown or over, and ComponentError under `sessions none`.
        """

        def question(snapshot: Snapshot, name: str) -> frozenset[Permission]:
            return frozenset(permitted(snapshot, Request(None, None, None, session=name)))

        return self._ask_about(session, question)

    def _ask_about(self, session: str, question: Callable[[Snapshot, str], T]) -> T:
        self._state.expect_session(session)
        return self._ask(lambda snapshot: question(snapshot, _live(snapshot, session)))
