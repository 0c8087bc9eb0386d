"""The standard's administrative functions for users, roles, grants and the hierarchy."""

from collections.abc import Iterable

from .._changes import edits
from .._changes.draft import Draft
from .._names import clean, clean_permission, clean_roles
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
        self._change(edits.create, "user", clean(user, "user"))

    def delete_user(self, user: str) -> None:
        """Also removes the user's assignments and ends their sessions."""
        self._change(edits.delete, "user", clean(user, "user"))

    def add_role(self, role: str) -> None:
        self._change(edits.create, "role", _role(role))

    def delete_role(self, role: str) -> None:
        """Also removes its assignments, grants and edges. Refused while a set names the role."""
        self._change(edits.delete, "role", _role(role))

    def assign_user(self, user: str, role: str) -> None:
        self._change(edits.link, "assigned", clean(user, "user"), _role(role))

    def deassign_user(self, user: str, role: str) -> None:
        """Roles that the user is no longer authorized for leave their live sessions."""
        self._change(edits.unlink, "assigned", clean(user, "user"), _role(role))

    def set_roles(self, user: str, roles: Iterable[str]) -> None:
        """Assigns exactly these roles, in one change, and creates the user if need be.

        It can be repeated. Live sessions keep the roles that the user is still authorized for.
        """
        self._change(edits.set_roles, clean(user, "user"), clean_roles(roles))

    def grant_permission(self, operation: str, obj: str, role: str) -> None:
        """A permission exists from its first grant."""
        self._change(edits.link, "granted", _role(role), *clean_permission(operation, obj))

    def revoke_permission(self, operation: str, obj: str, role: str) -> None:
        self._change(edits.unlink, "granted", _role(role), *clean_permission(operation, obj))

    def add_inheritance(self, senior: str, junior: str) -> None:
        """Keeps the edge even if others imply it, so that deleting it undoes exactly this."""
        self._change(edits.link, "inherits", _role(senior), _role(junior))

    def delete_inheritance(self, senior: str, junior: str) -> None:
        self._change(edits.unlink, "inherits", _role(senior), _role(junior))

    def add_ascendant(self, new_senior: str, junior: str) -> None:
        """Creates a role that inherits an existing one."""
        self._change(_add_role_with_edge, _role(new_senior), _role(new_senior), _role(junior))

    def add_descendant(self, senior: str, new_junior: str) -> None:
        """Creates a role that an existing one inherits."""
        self._change(_add_role_with_edge, _role(new_junior), _role(senior), _role(new_junior))
