"""The standard's functions for sessions."""

from collections.abc import Callable, Iterable

from .._arguments import Key, clean, clean_or_none, clean_roles, clean_scope
from .._changes import edits
from .._changes.draft import Draft
from .._limits import checked_seconds
from .._model.cases import with_groups
from .._model.requests import Request, brought_by_groups, completed, forbidding_session, permitted
from .._model.session_ids import new_id
from .._model.situations import placed, present
from .._model.snapshot import Snapshot
from .._names import Permission
from .._times import now_in_milliseconds
from ..errors import NotFoundError
from .asking import circumstances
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


def _validate_groups(draft: Draft, session: str) -> None:
    """Raises ViolationError if the session's groups bring a violation about.

    The validation of a change does not see those: it knows only the stored memberships.
    """
    if not draft.facts.groups_of(session):
        return
    from .._model.violations import refusal

    after = draft.snapshot()
    request = completed(after, Request(None, None, None, session=session))
    if breaches := brought_by_groups(after, request) or forbidding_session(after, request):
        state = with_groups(after.without_expired_sessions(), request)
        raise refusal(state, breaches, "refused, because with its groups it would add {}:")


class Sessions(PolicyBase):
    def create_session(
        self,
        user: str,
        roles: Iterable[str] = (),
        *,
        expires_in: float | None = None,
        scope: Key | None = None,
        groups: Iterable[Key] = (),
    ) -> str:
        """Starts a session of `user` that activates `roles`, and returns its unguessable id.

        With `expires_in`, the session ends after so many seconds. It works in `scope`, or in none.
        A role leaves it, for good, when the user stops being authorized for it there.

        The user is a member of `groups` in this session, as in a `check` that presents them. If
        the policy has one of those groups and lacks the user, the user is created, with no roles.

        Raises NotFoundError for an unknown name, ViolationError if the session would not be legal
        or the groups would add a violation, and ComponentError under `sessions none`.
        """
        session, owner = new_id(), clean(user, "user")
        arguments = clean_roles(roles), clean_scope(scope), _expiry(expires_in)
        # What cannot be a name is an unknown group for ever, so it need not be stored.
        presented = [name for name in circumstances(groups=groups).groups if clean_or_none(name)]

        def create(draft: Draft) -> None:
            if any(draft.facts.holds("group", group) for group in presented):
                draft.add("user", owner)
            edits.create_session(draft, session, owner, *arguments)
            for group in presented:
                draft.add("session_group", session, group)
            _validate_groups(draft, session)

        self._change(create)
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

        def activate(draft: Draft, name: str) -> None:
            edits.link(draft, "activated", name, role)
            _validate_groups(draft, name)

        self._in_session(session, activate)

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
