"""Groups and scopes."""

from datetime import datetime

from .._arguments import Key, clean, clean_key, clean_scope
from .._changes import edits
from .._changes.access_edits import deassign
from .._language.statements import Party
from .administration import assignment
from .base import PolicyBase


def _group(name: object) -> str:
    return clean_key(name, "group")


class Organisation(PolicyBase):
    def groups(self) -> frozenset[str]:
        """Every group. Raises nothing of its own."""
        return self._ask(lambda snapshot: frozenset(snapshot.names("group")))

    def scopes(self) -> frozenset[str]:
        """Every scope. Raises nothing of its own."""
        return self._ask(lambda snapshot: frozenset(snapshot.names("scope")))

    def add_group(self, group: Key) -> None:
        """Creates `group`, with no members. Raises AlreadyExistsError if there is one."""
        self._change(edits.create, "group", _group(group))

    def delete_group(self, group: Key) -> None:
        """Removes `group` with its memberships and assignments, and bridges nothing.

        Raises NotFoundError if there is no such group.
        """
        self._change(edits.delete, "group", _group(group))

    def add_member(self, group: Key, user: str) -> None:
        """Puts `user` into `group`. Both must exist.

        Raises NotFoundError if one does not, AlreadyExistsError if they are in it already, and
        ViolationError if the group's roles would break a constraint.
        """
        self._change(edits.link, "member", _group(group), clean(user, "user"))

    def remove_member(self, group: Key, user: str) -> None:
        """Takes `user` out of `group`. Raises NotFoundError if they are not in it directly."""
        self._change(edits.unlink, "member", _group(group), clean(user, "user"))

    def add_subgroup(self, group: Key, inner: Key) -> None:
        """Makes the members of `inner` members of `group`. Groups may form a cycle.

        Raises NotFoundError for an unknown group, AlreadyExistsError if it is in it already, and
        ViolationError if the roles of `group` would break a constraint.
        """
        self._change(edits.link, "subgroup", _group(group), _group(inner))

    def remove_subgroup(self, group: Key, inner: Key) -> None:
        """Takes `inner` out of `group`. Raises NotFoundError if it is not in that group itself."""
        self._change(edits.unlink, "subgroup", _group(group), _group(inner))

    def assign_group(
        self,
        group: Key,
        role: str,
        *,
        scope: Key | None = None,
        since: datetime | None = None,
        until: datetime | None = None,
    ) -> None:
        """Assigns `role` to the members of `group`.

        `scope`, `since` and `until` are as for `assign_user`. Raises as that does.
        """
        self._change(assignment(Party("group", _group(group)), role, scope, since, until))

    def deassign_group(self, group: Key, role: str, *, scope: Key | None = None) -> None:
        """Takes from `group` its assignment to `role` in exactly `scope`, with all its windows.

        Raises NotFoundError if there is none.
        """
        party = Party("group", _group(group))
        self._change(deassign, party, clean(role, "role"), clean_scope(scope))

    def add_scope(self, scope: Key, *, within: Key | None = None) -> None:
        """Creates `scope`. What is assigned in the scope that it is `within` holds there too.

        Raises AlreadyExistsError if there is one, and NotFoundError if `within` is unknown.
        """
        self._change(edits.create_scope, clean_key(scope, "scope"), clean_scope(within))

    def delete_scope(self, scope: Key) -> None:
        """Removes `scope` and the scopes within it, with their assignments and sessions.

        Raises NotFoundError if there is no such scope.
        """
        self._change(edits.delete, "scope", clean_key(scope, "scope"))
