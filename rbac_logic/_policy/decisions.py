"""Policy's access decisions."""

import time
from collections.abc import Iterable

from .._model.explanations import Explanation, Request, explain
from .._model.snapshot import TRIAL
from .._names import Permission, clean, clean_or_none, clean_permission, clean_roles, collection
from ..errors import InvalidNameError
from .base import PolicyBase, has_expired
from .index import Route, meets

# A closure that is not cached yet, a commit in mid-loop, or an argument that is not text.
_OFF_THE_FAST_PATH = (KeyError, RuntimeError, TypeError)


class Decisions(PolicyBase):
    def check(
        self, user: str, operation: str, obj: str, *, activate: Iterable[str] | None = None
    ) -> bool:
        """Whether the user can come to use the permission. Unknown names give False.

        With `activate`: whether a session that activates exactly those roles is legal and has it.
        """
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
        if not type(subject) is type(permission[0]) is type(permission[1]) is str:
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
        with self._reading() as snapshot:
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
                known = type(session) is str and session in route.stored
                if known and illegal is not None and session not in illegal:
                    allowed = self._without_waiting(fast, route, session, (operation, obj))
                    if allowed is not None:
                        return allowed
        return self._check_access(session, operation, obj)

    def _check_access(self, session: str, operation: str, obj: str) -> bool:
        with self._reading_about(session) as snapshot:
            snapshot.require_sessions()
            name, op, ob = map(clean_or_none, (session, operation, obj))
            if name is None or op is None or ob is None or has_expired(snapshot, name):
                return False
            index = self._state.index
            if index.usable and snapshot is self._state.snapshot:
                return index.check_session(snapshot, name, (op, ob))
            return snapshot.holds("session_allows", name, op, ob)

    def explain(
        self, user: str, operation: str, obj: str, *, activate: Iterable[str] | None = None
    ) -> Explanation:
        """The decision of `check`, with the chain that allows it or with what is missing."""
        with self._reading() as snapshot:
            if activate is not None:
                snapshot.require_sessions()
            try:
                roles = None if activate is None else clean_roles(activate)
                request = Request(clean(user, "user"), clean_permission(operation, obj), roles)
            except InvalidNameError as error:
                return Explanation(False, str(error), ())
            return explain(snapshot, request)

    def who_can(self, operation: str, obj: str) -> frozenset[str]:
        """The users for whom `check` is true."""
        permission = clean_permission(operation, obj)
        with self._reading() as snapshot:
            return frozenset(snapshot.names("user_permissions", None, *permission))
