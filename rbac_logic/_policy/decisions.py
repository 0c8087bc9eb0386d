"""Policy's access decisions."""

import time
from collections.abc import Iterable

from .._model.explanations import Explanation, Request, explain
from .._model.snapshot import TRIAL, Snapshot
from .._names import (
    Permission,
    clean,
    clean_or_none,
    clean_permission,
    clean_roles,
    collection,
    is_text,
)
from ..errors import InvalidNameError
from .base import PolicyBase, has_expired
from .index import Route, meets

# A closure that is not cached yet, or a commit in mid-loop.
_OFF_THE_FAST_PATH = (KeyError, RuntimeError)


class Decisions(PolicyBase):
    _has_warned = False

    def check(
        self, user: str, operation: str, obj: str, *, activate: Iterable[str] | None = None
    ) -> bool:
        """Whether the user can come to use the permission. Unknown names give False.

        With `activate`: whether a session that activates exactly those roles is legal and has it.
        """
        if not type(user) is type(operation) is type(obj) is str:
            return self._check_other_types(user, operation, obj, activate)
        state = self._state
        fast = state.fast
        if fast is not None and activate is None:
            # Written out here and in check_access, since one more call would cost a tenth more.
            try:
                holders = fast[1][operation][obj]
                for role in fast[0][user]:
                    if role in holders:
                        if state.fast is fast:
                            return True
                        break
                else:
                    if state.fast is fast:
                        return False
            except _OFF_THE_FAST_PATH:
                allowed = self._without_waiting(fast, state.index.users, user, (operation, obj))
                if allowed is not None:
                    return allowed
        return self._check(user, operation, obj, activate)

    def _check_other_types(
        self, user: str, operation: str, obj: str, activate: Iterable[str] | None
    ) -> bool:
        """Only a plain str may meet the caches: any other type has its own idea of equality."""
        if all(map(is_text, (user, operation, obj))):
            return self.check(*map(str.__str__, (user, operation, obj)), activate=activate)
        return self._check(user, operation, obj, activate)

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

    def _without_waiting(
        self, fast: object, route: Route, subject: str, permission: Permission
    ) -> bool | None:
        """For names that are not cached yet, or unknown. None if it takes the lock or an engine."""
        state = self._state
        try:
            roles = route.known_roles(subject)
            holders = route.closures.known_holders(permission) if roles else ""
        except _OFF_THE_FAST_PATH:
            return None
        if not holders:
            # Other text may be a known name in another Unicode form.
            plain = subject.isascii() and permission[0].isascii() and permission[1].isascii()
            return False if plain and state.fast is fast else None
        if state.lock.acquire(blocking=False):
            try:
                if state.fast is fast:
                    route.keep(subject, roles)
                    route.closures.keep(permission, holders)
            finally:
                state.lock.release()
        return meets(roles, holders) if state.fast is fast else None

    def _check(self, user: str, operation: str, obj: str, activate: Iterable[str] | None) -> bool:
        wanted = None if activate is None else collection(activate, "activate")
        self._warn_of_non_text(user, operation, obj, *(wanted or ()))
        return self._ask(lambda snapshot: self._decide(snapshot, user, operation, obj, wanted))

    def _decide(
        self, snapshot: Snapshot, user: str, operation: str, obj: str, wanted: list[object] | None
    ) -> bool:
        if wanted is not None:
            snapshot.require_sessions()
        try:
            user, permission = clean(user, "user"), clean_permission(operation, obj)
            roles = frozenset(clean_roles(wanted or ()))
        except InvalidNameError:
            return False
        index = self._state.index
        indexed = index.usable and snapshot is self._state.snapshot
        if not snapshot.holds("user", user):
            return False
        if wanted is None:
            if indexed:
                return index.users.allows(snapshot, user, permission)
            return snapshot.holds("user_permissions", user, *permission)
        if not all(snapshot.holds("role", role) for role in roles):
            return False
        if indexed:
            return index.check_trial(snapshot, user, roles, permission)
        return snapshot.with_session(user, roles).holds("session_allows", TRIAL, *permission)

    def check_access(self, session: str, operation: str, obj: str) -> bool:
        """Whether the session has the permission. False for an unknown or ended session."""
        if not type(session) is type(operation) is type(obj) is str:
            if all(map(is_text, (session, operation, obj))):
                return self.check_access(*map(str.__str__, (session, operation, obj)))
            return self._check_access(session, operation, obj)
        state = self._state
        fast = state.fast
        if fast is not None:
            try:
                expiry = fast[4] and fast[4].get(session)
                if not (expiry and expiry[0] <= time.time_ns() // 10**6):
                    holders = fast[3][operation][obj]
                    for role in fast[2][session]:
                        if role in holders:
                            if state.fast is fast:
                                return True
                            break
                    else:
                        if state.fast is fast:
                            return False
            except _OFF_THE_FAST_PATH:
                route, illegal = state.index.sessions, state.index.illegal
                known = session in route.stored
                if known and illegal is not None and session not in illegal:
                    allowed = self._without_waiting(fast, route, session, (operation, obj))
                    if allowed is not None:
                        return allowed
        return self._check_access(session, operation, obj)

    def _check_access(self, session: str, operation: str, obj: str) -> bool:
        self._warn_of_non_text(session, operation, obj)
        name, op, ob = map(clean_or_none, (session, operation, obj))

        def question(snapshot: Snapshot) -> bool:
            snapshot.require_sessions()
            if name is None or op is None or ob is None or has_expired(snapshot, name):
                return False
            index = self._state.index
            if index.usable and snapshot is self._state.snapshot:
                return index.check_session(snapshot, name, (op, ob))
            return snapshot.holds("session_allows", name, op, ob)

        return self._ask_about(name, question)

    def explain(
        self, user: str, operation: str, obj: str, *, activate: Iterable[str] | None = None
    ) -> Explanation:
        """The decision of `check`, with the chain that allows it or with what is missing."""
        wanted = None if activate is None else collection(activate, "roles")
        self._warn_of_non_text(user, operation, obj, *(wanted or ()))

        def question(snapshot: Snapshot) -> Explanation:
            if wanted is not None:
                snapshot.require_sessions()
            try:
                roles = None if wanted is None else clean_roles(wanted)
                request = Request(clean(user, "user"), clean_permission(operation, obj), roles)
            except InvalidNameError as error:
                return Explanation(False, str(error), ())
            return explain(snapshot, request)

        return self._ask(question)

    def who_can(self, operation: str, obj: str) -> frozenset[str]:
        """The users for whom `check` is true."""
        permission = clean_permission(operation, obj)
        return self._ask(
            lambda snapshot: frozenset(snapshot.names("user_permissions", None, *permission))
        )
