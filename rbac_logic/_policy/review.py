"""The standard's review functions for users and roles. Each is one question to the rules."""

from .._model.snapshot import Snapshot
from .._names import Permission, clean
from .base import PolicyBase


class Review(PolicyBase):
    def users(self) -> frozenset[str]:
        return self._ask(lambda snapshot: frozenset(snapshot.names("user")))

    def roles(self) -> frozenset[str]:
        return self._ask(lambda snapshot: frozenset(snapshot.names("role")))

    def permissions(self) -> frozenset[Permission]:
        return self._ask(lambda snapshot: frozenset(snapshot.rows("permission")))

    def assigned_users(self, role: str) -> frozenset[str]:
        return self._related("assigned", "role", role, column=1)

    def assigned_roles(self, user: str) -> frozenset[str]:
        return self._related("assigned", "user", user, column=0)

    def authorized_users(self, role: str) -> frozenset[str]:
        """Those assigned the role and, with user inheritance, those assigned a senior."""
        return self._related("authorized_users", "role", role, column=0)

    def authorized_roles(self, user: str) -> frozenset[str]:
        """The roles that the user may activate."""
        return self._related("authorized_users", "user", user, column=1)

    def assigned_permissions(self, role: str) -> frozenset[Permission]:
        """Those granted to the role itself."""
        return self._permissions("granted", "role", role)

    def authorized_permissions(self, role: str) -> frozenset[Permission]:
        """Those granted to the role and, with permission inheritance, to its juniors."""
        return self._permissions("authorized_permissions", "role", role)

    def role_permissions(self, role: str) -> frozenset[Permission]:
        """The standard's name for `authorized_permissions`."""
        return self.authorized_permissions(role)

    def user_permissions(self, user: str) -> frozenset[Permission]:
        """Those for which `check` is true."""
        return self._permissions("user_permissions", "user", user)

    def role_operations_on_object(self, role: str, obj: str) -> frozenset[str]:
        found = self._permissions("authorized_permissions", "role", role, clean(obj, "object"))
        return frozenset(operation for operation, _ in found)

    def user_operations_on_object(self, user: str, obj: str) -> frozenset[str]:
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
