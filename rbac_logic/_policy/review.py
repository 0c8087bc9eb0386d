"""The standard's review functions for users and roles. Each is one question to the rules."""

from .._names import Permission, clean
from .base import PolicyBase


class Review(PolicyBase):
    def users(self) -> frozenset[str]:
        with self._reading() as snapshot:
            return frozenset(snapshot.names("user"))

    def roles(self) -> frozenset[str]:
        with self._reading() as snapshot:
            return frozenset(snapshot.names("role"))

    def permissions(self) -> frozenset[Permission]:
        with self._reading() as snapshot:
            return frozenset(snapshot.rows("permission"))

    def assigned_users(self, role: str) -> frozenset[str]:
        with self._reading() as snapshot:
            return frozenset(snapshot.names("assigned", None, snapshot.existing("role", role)))

    def assigned_roles(self, user: str) -> frozenset[str]:
        with self._reading() as snapshot:
            return frozenset(snapshot.names("assigned", snapshot.existing("user", user)))

    def authorized_users(self, role: str) -> frozenset[str]:
        """Those assigned the role and, with user inheritance, those assigned a senior."""
        with self._reading() as snapshot:
            return frozenset(snapshot.names("authorized_users", snapshot.existing("role", role)))

    def authorized_roles(self, user: str) -> frozenset[str]:
        """The roles that the user may activate."""
        with self._reading() as snapshot:
            name = snapshot.existing("user", user)
            return frozenset(snapshot.names("authorized_users", None, name))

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

    def _permissions(
        self, relation: str, kind: str, name: str, obj: str | None = None
    ) -> frozenset[Permission]:
        with self._reading() as snapshot:
            rows = snapshot.rows(relation, snapshot.existing(kind, name), None, obj)
            return frozenset(row[1:] for row in rows)
