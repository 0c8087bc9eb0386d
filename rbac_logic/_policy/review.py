"""The standard's review functions for users and roles. Each is one question to the rules."""

from .._arguments import clean
from .._model.snapshot import Snapshot
from .._names import Permission
from .base import PolicyBase


class Review(PolicyBase):
    def users(self) -> frozenset[str]:
        """Every user. Raises nothing of its own."""
        return self._ask(lambda snapshot: frozenset(snapshot.names("user")))

    def roles(self) -> frozenset[str]:
        """Every role. Raises nothing of its own."""
        return self._ask(lambda snapshot: frozenset(snapshot.names("role")))

    def permissions(self) -> frozenset[Permission]:
        """Every operation and object, granted or only declared. Raises nothing of its own."""
        return self._ask(lambda snapshot: frozenset(snapshot.rows("permission")))

    def assigned_users(self, role: str) -> frozenset[str]:
        """The users who are assigned `role` itself. Raises NotFoundError for an unknown role."""
        return self._related("assigned", "role", role, column=1)

    def assigned_roles(self, user: str) -> frozenset[str]:
        """The roles that are assigned to `user`. Raises NotFoundError for an unknown user."""
        return self._related("assigned", "user", user, column=0)

    def authorized_users(self, role: str) -> frozenset[str]:
        """Those assigned `role` and, with user inheritance, those assigned a senior of it.

        Raises NotFoundError for an unknown role.
        """
        return self._related("authorized_users", "role", role, column=0)

    def authorized_roles(self, user: str) -> frozenset[str]:
        """The roles that `user` may activate. Raises NotFoundError for an unknown user."""
        return self._related("authorized_users", "user", user, column=1)

    def assigned_permissions(self, role: str) -> frozenset[Permission]:
        """Those granted to `role` itself. Raises NotFoundError for an unknown role."""
        return self._permissions("granted", "role", role)

    def authorized_permissions(self, role: str) -> frozenset[Permission]:
        """Those granted to `role` and, with permission inheritance, to its juniors.

        Raises NotFoundError for an unknown role.
        """
        return self._permissions("authorized_permissions", "role", role)

    def role_permissions(self, role: str) -> frozenset[Permission]:
        """The standard's name for the `authorized_permissions` of `role`.

        Raises NotFoundError for an unknown role.
        """
        return self.authorized_permissions(role)

    def user_permissions(self, user: str) -> frozenset[Permission]:
        """Those of `user` for which `check` is true. Raises NotFoundError for an unknown user."""
        return self._permissions("user_permissions", "user", user)

    def role_operations_on_object(self, role: str, obj: str) -> frozenset[str]:
        """The operations on `obj` among the authorized permissions of `role`.

        Raises NotFoundError for an unknown role.
        """
        found = self._permissions("authorized_permissions", "role", role, clean(obj, "object"))
        return frozenset(operation for operation, _ in found)

    def user_operations_on_object(self, user: str, obj: str) -> frozenset[str]:
        """The operations that `user` can come to do on `obj`.

        Raises NotFoundError for an unknown user.
        """
        found = self._permissions("user_permissions", "user", user, clean(obj, "object"))
        return frozenset(operation for operation, _ in found)

    def _related(self, relation: str, kind: str, name: str, column: int) -> frozenset[str]:
        """What stands beside `name`, which is in that one of the two columns."""

        def question(snapshot: Snapshot) -> frozenset[str]:
            known = snapshot.existing(kind, name)
            pattern = (None, known) if column else (known, None)
            return frozenset(snapshot.names(relation, *pattern))

        return self._ask(question)

    def _permissions(
        self, relation: str, kind: str, name: str, obj: str | None = None
    ) -> frozenset[Permission]:
        def question(snapshot: Snapshot) -> frozenset[Permission]:
            rows = snapshot.rows(relation, snapshot.existing(kind, name), None, obj)
            return frozenset(row[1:] for row in rows)

        return self._ask(question)
