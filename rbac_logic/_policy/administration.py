"""The standard's administrative functions for users, roles, grants and the hierarchy."""

from collections.abc import Iterable

from .._arguments import clean, clean_permission, clean_roles
from .._changes import edits
from .._changes.draft import Draft
from .base import PolicyBase


def _role(name: object) -> str:
    return clean(name, "role")


def _add_role_with_edge(draft: Draft, new: str, senior: str, junior: str) -> None:
    edits.require_component(draft, "inherits")
    draft.facts.existing("role", junior if new == senior else senior)
    edits.create(draft, "role", new)
    edits.link(draft, "inherits", senior, junior)


class Administration(PolicyBase):
    def add_user(self, user: str) -> None:
        """Creates `user`, with no roles. Raises AlreadyExistsError if there is one."""
        self._change(edits.create, "user", clean(user, "user"))

    def delete_user(self, user: str) -> None:
        """Removes `user` and their assignments, and ends their sessions.

        Raises NotFoundError if there is no such user.
        """
        self._change(edits.delete, "user", clean(user, "user"))

    def add_role(self, role: str) -> None:
        """Creates `role`, with no users or grants. Raises AlreadyExistsError if there is one."""
        self._change(edits.create, "role", _role(role))

    def delete_role(self, role: str) -> None:
        """Removes `role` with its assignments, grants and edges, and bridges nothing.

        If a rule names it, a warning goes to the logger `rbac_logic`.

        Raises NotFoundError if there is no such role, InUseError while a set names it, and
        LimitedHierarchyError if a senior would be left with two immediate juniors.
        """
        self._change(edits.delete, "role", _role(role))

    def rename_user(self, old: str, new: str) -> None:
        """Gives the user `old` the name `new`, also in sessions, rules and `expect` lines.

        Raises NotFoundError if there is no such user, AlreadyExistsError if the name is taken, and
        InUseError if a rule has the name where it could mean something else too.
        """
        from .._changes.renaming import rename

        self._change(rename, "user", clean(old, "user"), clean(new, "user"))

    def rename_role(self, old: str, new: str) -> None:
        """Gives the role `old` the name `new`, also in sets, sessions, rules and `expect` lines.

        Raises NotFoundError if there is no such role, AlreadyExistsError if the name is taken, and
        InUseError if a rule has the name where it could mean something else too.
        """
        from .._changes.renaming import rename

        self._change(rename, "role", _role(old), _role(new))

    def assign_user(self, user: str, role: str) -> None:
        """Assigns `role` to `user`. Both must exist.

        Raises NotFoundError if one does not, AlreadyExistsError if it is assigned already, and
        ViolationError if an SSD set, a conflict or a `forbid` rule refuses it.
        """
        self._change(edits.link, "assigned", clean(user, "user"), _role(role))

    def deassign_user(self, user: str, role: str) -> None:
        """Takes `role` from `user`. Roles that they are then not authorized for leave their
        sessions.

        Raises NotFoundError if it is not assigned to them.
        """
        self._change(edits.unlink, "assigned", clean(user, "user"), _role(role))

    def set_roles(self, user: str, roles: Iterable[str]) -> None:
        """Assigns exactly `roles` to `user`, in one change, and creates the user if need be.

        It can be repeated. Live sessions keep the roles that the user is still authorized for.

        Raises NotFoundError for an unknown role, and ViolationError if a constraint refuses it.
        """
        self._change(edits.set_roles, clean(user, "user"), clean_roles(roles))

    def grant_permission(self, operation: str, obj: str, role: str) -> None:
        """Grants `operation` on `obj` to `role`. A permission exists from its first grant.

        Raises NotFoundError for an unknown role, AlreadyExistsError if it is granted already, and
        ViolationError if a conflict or a `forbid` rule refuses it.
        """
        self._change(edits.link, "granted", _role(role), *clean_permission(operation, obj))

    def revoke_permission(self, operation: str, obj: str, role: str) -> None:
        """Takes `operation` on `obj` from `role`.

        Raises NotFoundError if it is not granted to that role itself.
        """
        self._change(edits.unlink, "granted", _role(role), *clean_permission(operation, obj))

    def add_inheritance(self, senior: str, junior: str) -> None:
        """Makes `senior` inherit `junior`.

        The edge is kept even if others imply it, so that deleting it undoes exactly this.

        Raises NotFoundError for an unknown role, AlreadyExistsError if the edge is there,
        CycleError, LimitedHierarchyError, and ComponentError under `hierarchy none`.
        """
        self._change(edits.link, "inherits", _role(senior), _role(junior))

    def delete_inheritance(self, senior: str, junior: str) -> None:
        """Removes the edge from `senior` to `junior`.

        Raises NotFoundError if it was never added, even if other edges imply it, and
        LimitedHierarchyError if a role would be left with two immediate juniors.
        """
        self._change(edits.unlink, "inherits", _role(senior), _role(junior))

    def add_ascendant(self, new_senior: str, junior: str) -> None:
        """Creates the role `new_senior`, which inherits `junior`.

        Raises AlreadyExistsError if the first exists, NotFoundError if the second does not, and
        ComponentError under `hierarchy none`.
        """
        self._change(_add_role_with_edge, _role(new_senior), _role(new_senior), _role(junior))

    def add_descendant(self, senior: str, new_junior: str) -> None:
        """Creates the role `new_junior`, which `senior` inherits.

        Raises AlreadyExistsError if the first exists, NotFoundError if the second does not,
        LimitedHierarchyError, and ComponentError under `hierarchy none`.
        """
        self._change(_add_role_with_edge, _role(new_junior), _role(senior), _role(new_junior))
