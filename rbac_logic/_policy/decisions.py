"""Policy's access decisions."""

from collections.abc import Iterable

from .._arguments import clean, clean_permission, clean_roles, collection, is_text
from .._findings import Explanation
from .._model.requests import Request
from .._model.snapshot import Snapshot
from .._state.deciding import OFF_THE_FAST_PATH, decide, is_known_to_be_legal, look_up
from ..errors import InvalidNameError, StoreError
from .base import PolicyBase


class Decisions(PolicyBase):
    _has_warned = False

    def check(
        self, user: str, operation: str, obj: str, *, activate: Iterable[str] | None = None
    ) -> bool:
        """Whether `user` can come to do `operation` on `obj`. Unknown names give False.

        With `activate`: whether a session that activates exactly those roles is legal and has the
        permission. Only then do DSD sets and `forbid` rules about sessions count.

        Raises, only with `activate`: ComponentError under `sessions none`; InvalidArgumentError if
        it is not a list or set; LimitError if a `forbid` rule reaches a limit.
        """
        if not type(user) is type(operation) is type(obj) is str:
            return self._check_other_types(user, operation, obj, activate)
        state = self._state
        fast = state.fast
        if fast is not None and activate is None:
            # Written out here and in check_access, since one more call would cost a tenth more.
            try:
                holders = fast.user_holders[operation][obj]
                for role in fast.user_roles[user]:
                    if role in holders:
                        if state.fast is fast:
                            return True
                        break
                else:
                    if state.fast is fast:
                        return False
            except OFF_THE_FAST_PATH:
                allowed = look_up(state, fast, state.index.users, user, (operation, obj))
                if allowed is not None:
                    return allowed
        return self._check(user, operation, obj, activate)

    def check_access(self, session: str, operation: str, obj: str) -> bool:
        """Whether `session` may do `operation` on `obj`. False if it is unknown, over or illegal.

        Raises ComponentError under `sessions none`, and LimitError if a `forbid` rule about
        sessions reaches a limit for this one session.
        """
        if not type(session) is type(operation) is type(obj) is str:
            if all(map(is_text, (session, operation, obj))):
                return self.check_access(*map(str.__str__, (session, operation, obj)))
            return self._check_access(session, operation, obj)
        state = self._state
        fast = state.fast
        if fast is not None:
            try:
                if not (fast.expiries and fast.is_overdue(session)):
                    holders = fast.session_holders[operation][obj]
                    for role in fast.session_roles[session]:
                        if role in holders:
                            if state.fast is fast:
                                return True
                            break
                    else:
                        if state.fast is fast:
                            return False
            except OFF_THE_FAST_PATH:
                if is_known_to_be_legal(state, session):
                    allowed = look_up(state, fast, state.index.sessions, session, (operation, obj))
                    if allowed is not None:
                        return allowed
        return self._check_access(session, operation, obj)

    def explain(
        self, user: str, operation: str, obj: str, *, activate: Iterable[str] | None = None
    ) -> Explanation:
        """The decision of `check` for `user`, `operation`, `obj` and `activate`, with its reasons.

        Those are the proof that allows it, or what is missing. Raises as `check` does.
        """
        from .._model.explanations import explain

        roles = self._roles_to_activate(activate, user, operation, obj)
        try:
            try:
                request = _request(user, operation, obj, roles)
            except InvalidNameError as error:
                self._require_sessions(roles is not None)
                return Explanation(False, str(error), ())
            return self._ask(lambda snapshot: explain(snapshot, request))
        except StoreError as error:
            return Explanation(False, str(error), ())

    def who_can(self, operation: str, obj: str) -> frozenset[str]:
        """The users for whom `check` is true, given `operation` and `obj`.

        Raises InvalidNameError if either cannot be a name.
        """
        permission = clean_permission(operation, obj)
        return self._ask(
            lambda snapshot: frozenset(snapshot.names("user_permissions", None, *permission))
        )

    def _check_other_types(
        self, user: str, operation: str, obj: str, activate: Iterable[str] | None
    ) -> bool:
        """Only a plain str may meet the caches: any other type has its own idea of equality."""
        if all(map(is_text, (user, operation, obj))):
            return self.check(*map(str.__str__, (user, operation, obj)), activate=activate)
        return self._check(user, operation, obj, activate)

    def _check(self, user: str, operation: str, obj: str, activate: Iterable[str] | None) -> bool:
        roles = self._roles_to_activate(activate, user, operation, obj)
        try:
            request = _request(user, operation, obj, roles)
        except InvalidNameError:
            request = None
        return self._decide(request, roles is not None)

    def _check_access(self, session: str, operation: str, obj: str) -> bool:
        self._warn_of_non_text(session, operation, obj)
        try:
            permission = clean_permission(operation, obj)
            request = Request(None, *permission, session=clean(session, "session"))
        except InvalidNameError:
            request = None
        return self._decide(request, True)

    def _decide(self, request: Request | None, needs_sessions: bool) -> bool:
        """None is a request with something that cannot be a name."""
        try:
            if request is None:
                self._require_sessions(needs_sessions)
                return False
            return decide(self._state, [request])
        except StoreError:
            return False

    def _require_sessions(self, are_needed: bool) -> None:
        if are_needed:
            self._ask(Snapshot.require_sessions)

    def _roles_to_activate(self, activate: object, *names: object) -> list[object] | None:
        roles = None if activate is None else collection(activate, "activate")
        self._warn_of_non_text(*names, *(roles or ()))
        return roles

    def _warn_of_non_text(self, *names: object) -> None:
        """Once for a policy. The value is not shown, since it may stand for a session."""
        odd = [type(name).__name__ for name in names if not is_text(name)]
        if odd and not self._has_warned:
            import logging

            self._has_warned = True
            logging.getLogger("rbac_logic").warning(
                "a request was denied because one of its names is of type %s; names are text, so "
                "pass str(value). This is logged only once.",
                odd[0],
            )


def _request(user: str, operation: str, obj: str, roles: list[object] | None) -> Request:
    activated = None if roles is None else frozenset(clean_roles(roles))
    return Request(clean(user, "user"), *clean_permission(operation, obj), activated)
