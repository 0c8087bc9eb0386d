"""Policy's access decisions."""

import time
from collections.abc import Iterable

from .._model.explanations import Explanation, Request, explain
from .._model.snapshot import TRIAL
from .._names import clean, clean_or_none, clean_permission, clean_roles, collection
from ..errors import InvalidNameError
from .base import PolicyBase, has_expired

# A closure that is not cached yet, a commit in mid-loop, or an argument that is not text.
_OFF_THE_FAST_PATH = (KeyError, RuntimeError, TypeError, AttributeError)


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
            assigned, grantees, reaches, _ = fast
            try:
                goals = grantees.get((operation, obj))
                roles = assigned.get(user)
                if goals and roles:
                    allowed = False
                    for role in roles:
                        if not reaches[role].isdisjoint(goals):
                            allowed = True
                            break
                    if state.fast is fast:
                        return allowed
                # Other text may be a known name in another Unicode form.
                elif (
                    user.isascii() and operation.isascii() and obj.isascii() and state.fast is fast
                ):
                    return False
            except _OFF_THE_FAST_PATH:
                pass
        return self._check(user, operation, obj, activate)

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
                    return index.check(snapshot, user, permission)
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
            _, grantees, _, index = fast
            try:
                roles = index.activated[session]
                plain = operation.isascii() and obj.isascii()
                goals = grantees.get((operation, obj), ()) if plain else grantees[operation, obj]
                expiry = index.expiries.get(session)
                if session not in index.illegal and not (
                    expiry and expiry[0] <= time.time_ns() // 10**6
                ):
                    wields, allowed = index.wields.of, False
                    for role in roles:
                        if not wields[role].isdisjoint(goals):
                            allowed = True
                            break
                    if state.fast is fast:
                        return allowed
            except _OFF_THE_FAST_PATH:
                pass
        return self._check_access(session, operation, obj)

    def _check_access(self, session: str, operation: str, obj: str) -> bool:
        with self._reading() as snapshot:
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
