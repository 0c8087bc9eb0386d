"""Policy's access decisions."""

from collections.abc import Callable, Iterable, Mapping
from datetime import datetime
from functools import wraps
from typing import Any, TypeVar, cast

from .._arguments import Key, clean, collection, is_text
from .._findings import Explanation
from .._model.requests import Request
from .._model.reviews import who_can
from .._model.snapshot import Snapshot
from .._state.deciding import OFF_THE_FAST_PATH, decide, is_known_to_be_legal, look_up
from .._state.index import Lookups
from ..errors import InvalidNameError, StoreError
from .asking import about, by_user, circumstances
from .base import PolicyBase

Attributes = Mapping[str, object]
F = TypeVar("F", bound=Callable[..., bool])
_NOTHING, _NO_GROUPS = object(), ()


def _warm_first(in_full: F) -> F:
    """Answers a plain request from the index.

    Python calls a function far sooner if it has no keyword-only arguments. `surplus` takes the
    place of the `*`.
    """

    @wraps(in_full)
    def check(
        self: "Decisions",
        user: str,
        operation: str,
        obj: str,
        surplus: object = _NOTHING,
        activate: Any = None,
        scope: Any = None,
        groups: Any = _NO_GROUPS,
        id: Any = None,
        attributes: Any = None,
        time: Any = None,
    ) -> bool:
        if surplus is not _NOTHING:
            raise TypeError("check() takes 3 positional arguments; give the others by name")
        state = self._state
        fast = state.fast
        if (
            type(fast) is Lookups
            and activate is None
            and scope is None
            and groups is _NO_GROUPS
            and id is None
            and attributes is None
            and time is None
            # Only a plain str may meet the caches: any other type has its own idea of equality.
            and type(user) is type(operation) is type(obj) is str
        ):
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
        elif (
            not (fast is None or isinstance(fast, Lookups))
            and activate is None
            and time is None
            and type(user) is type(operation) is type(obj) is str
            and (attributes is None or type(attributes) is dict)
        ):
            allowed = fast.check(state, user, operation, obj, scope, groups, id, attributes)
            if allowed is not None:
                return allowed
        return in_full(
            self,
            user,
            operation,
            obj,
            activate=activate,
            scope=scope,
            groups=groups,
            id=id,
            attributes=attributes,
            time=time,
        )

    return cast(F, check)


class Decisions(PolicyBase):
    _has_warned = False

    @_warm_first
    def check(
        self,
        user: str,
        operation: str,
        obj: str,
        *,
        activate: Iterable[str] | None = None,
        scope: Key | None = None,
        groups: Iterable[Key] = (),
        id: Key | None = None,
        attributes: Attributes | None = None,
        time: datetime | None = None,
    ) -> bool:
        """Whether `user` can come to do `operation` on `obj`. Unknown names give False.

        With `activate`: whether a session that activates exactly those roles is legal and has the
        permission. Only then do DSD sets and `forbid` rules about sessions count.

        It is asked in `scope` and at `time`, by default in none and now. The user is a member of
        `groups` for this request. With `id`, it is also about the object `obj:id`. Conditions read
        `attributes`, as in `{"resource": post}`.

        Raises InvalidArgumentError if `activate` or `groups` is no list or set, `attributes` no
        mapping, or `time` no datetime with a time zone. With `activate`, ComponentError under
        `sessions none`. With that or `groups`, LimitError if a `forbid` rule reaches a limit.
        """
        roles = self._roles_to_activate(activate, user, operation, obj)
        try:
            base = circumstances(scope, groups, id, attributes, time)
            request = by_user(base, user, operation, obj, roles)
        except InvalidNameError:
            request = None
        return self._decide(request, roles is not None)

    def check_access(
        self,
        session: str,
        operation: str,
        obj: str,
        *,
        id: Key | None = None,
        attributes: Attributes | None = None,
    ) -> bool:
        """Whether `session` may do `operation` on `obj`. False if it is unknown, over or illegal.

        It is asked in the session's scope. `id` and `attributes` are as for `check`.

        Raises ComponentError under `sessions none`, and LimitError if a `forbid` rule about
        sessions reaches a limit for this one session.
        """
        if not (
            type(session) is type(operation) is type(obj) is str
            and id is None
            and attributes is None
        ):
            return self._check_access(session, operation, obj, id, attributes)
        state = self._state
        fast = state.fast
        if type(fast) is Lookups:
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
        return self._check_access(session, operation, obj, None, None)

    def explain(
        self,
        user: str,
        operation: str,
        obj: str,
        *,
        activate: Iterable[str] | None = None,
        scope: Key | None = None,
        groups: Iterable[Key] = (),
        id: Key | None = None,
        attributes: Attributes | None = None,
        time: datetime | None = None,
    ) -> Explanation:
        """The decision of `check`, with the proof that allows it or with what stands in the way.

        `user`, `operation`, `obj`, `activate`, `scope`, `groups`, `id`, `attributes` and `time` are
        as for `check`. Raises as that does.
        """
        from .._model.explanations import explain

        roles = self._roles_to_activate(activate, user, operation, obj)
        try:
            try:
                base = circumstances(scope, groups, id, attributes, time)
                request = by_user(base, user, operation, obj, roles)
            except InvalidNameError as error:
                self._require_sessions(roles is not None)
                return Explanation(False, str(error), ())
            return self._ask_in_scope(request, lambda snapshot: explain(snapshot, request))
        except StoreError as error:
            return Explanation(False, str(error), ())

    def who_can(
        self,
        operation: str,
        obj: str,
        *,
        scope: Key | None = None,
        id: Key | None = None,
        attributes: Attributes | None = None,
        time: datetime | None = None,
    ) -> frozenset[str]:
        """The policy's users for whom `check` is true.

        `operation`, `obj`, `scope`, `id`, `attributes` and `time` are as for `check`.

        Raises InvalidNameError if one of them cannot be a name.
        """
        request = about(circumstances(scope, (), id, attributes, time), operation, obj)
        return self._ask_in_scope(request, lambda snapshot: frozenset(who_can(snapshot, request)))

    def where_can(
        self,
        user: str,
        operation: str,
        obj: str,
        *,
        activate: Iterable[str] | None = None,
        groups: Iterable[Key] = (),
        id: Key | None = None,
        attributes: Attributes | None = None,
        time: datetime | None = None,
    ) -> frozenset[str]:
        """The policy's scopes in which `check` is true.

        `user`, `operation`, `obj`, `activate`, `groups`, `id`, `attributes` and `time` are as for
        `check`. Raises as that does.
        """
        from .._model.reverse_requests import where_can

        roles = self._roles_to_activate(activate, user, operation, obj)
        try:
            base = circumstances(None, groups, id, attributes, time)
            request = by_user(base, user, operation, obj, roles)
        except InvalidNameError:
            return frozenset()
        return self._ask(lambda snapshot: frozenset(where_can(snapshot, request)))

    def _check_access(
        self, session: str, operation: str, obj: str, id: object, attributes: object
    ) -> bool:
        state = self._state
        fast = state.fast
        if (
            not (fast is None or isinstance(fast, Lookups))
            and type(session) is type(operation) is type(obj) is str
            and (attributes is None or type(attributes) is dict)
        ):
            allowed = fast.check_access(state, session, operation, obj, id, attributes)
            if allowed is not None:
                return allowed
        self._warn_of_non_text(session, operation, obj)
        try:
            asked = about(circumstances(id=id, attributes=attributes), operation, obj)
            request = asked._replace(session=clean(session, "session"))
        except InvalidNameError:
            request = None
        return self._decide(request, True)

    def _decide(self, request: Request | None, needs_sessions: bool) -> bool:
        """None is a request with something that cannot be a name."""
        try:
            if request is None:
                self._require_sessions(needs_sessions)
                return False
            return decide(self._state, request)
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
