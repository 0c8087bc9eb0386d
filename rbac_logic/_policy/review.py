"""The standard's review functions for users and roles."""

from collections.abc import Callable
from datetime import datetime

from .._arguments import Key, clean, clean_key, clean_scope
from .._model import reviews
from .._model.cases import Request
from .._model.requests import of_role
from .._model.snapshot import Snapshot
from .._names import Permission
from .._records import Assignment, Grant
from .asking import circumstances
from .base import PolicyBase, T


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

    def assigned_users(
        self, role: str, *, scope: Key | None = None, time: datetime | None = None
    ) -> frozenset[str]:
        """The users who are assigned `role` itself, in `scope` at `time`, through groups too.

        Raises NotFoundError for an unknown role.
        """
        return self._review(reviews.assigned_users, "role", role, circumstances(scope, time=time))

    def assigned_roles(
        self, user: str, *, scope: Key | None = None, time: datetime | None = None
    ) -> frozenset[str]:
        """The roles that are assigned to `user`, in `scope` at `time`, through groups too.

        Raises NotFoundError for an unknown user.
        """
        return self._review(reviews.assigned_roles, "user", user, circumstances(scope, time=time))

    def authorized_users(
        self, role: str, *, scope: Key | None = None, time: datetime | None = None
    ) -> frozenset[str]:
        """Those assigned `role` and, with user inheritance, a senior, in `scope` at `time`.

        Raises NotFoundError for an unknown role.
        """
        return self._review(reviews.authorized_users, "role", role, circumstances(scope, time=time))

    def authorized_roles(
        self, user: str, *, scope: Key | None = None, time: datetime | None = None
    ) -> frozenset[str]:
        """The roles that `user` may activate in `scope` at `time`.

        Raises NotFoundError for an unknown user.
        """
        return self._review(reviews.authorized_roles, "user", user, circumstances(scope, time=time))

    def assigned_permissions(self, role: str) -> frozenset[Permission]:
        """Those granted to `role` itself. Raises NotFoundError for an unknown role."""
        return self._ask(
            lambda snapshot: of_role(snapshot, "granted", snapshot.existing("role", role), None)
        )

    def authorized_permissions(self, role: str) -> frozenset[Permission]:
        """Those granted to `role` and, with permission inheritance, to its juniors.

        Raises NotFoundError for an unknown role.
        """
        return self._review(reviews.authorized_permissions, "role", role, circumstances())

    def role_permissions(self, role: str) -> frozenset[Permission]:
        """The standard's name for the `authorized_permissions` of `role`.

        Raises NotFoundError for an unknown role.
        """
        return self.authorized_permissions(role)

    def user_permissions(
        self, user: str, *, scope: Key | None = None, time: datetime | None = None
    ) -> frozenset[Permission]:
        """Those that the policy names and that `check` allows `user` in `scope` at `time`.

        Raises NotFoundError for an unknown user.
        """
        return self._review(reviews.user_permissions, "user", user, circumstances(scope, time=time))

    def role_operations_on_object(self, role: str, obj: str) -> frozenset[str]:
        """The operations on `obj` among the authorized permissions of `role`.

        Raises NotFoundError for an unknown role.
        """
        at = Request(None, None, clean(obj, "object"))
        found = self._review(reviews.authorized_permissions, "role", role, at)
        return frozenset(operation for operation, _ in found)

    def user_operations_on_object(
        self, user: str, obj: str, *, scope: Key | None = None, time: datetime | None = None
    ) -> frozenset[str]:
        """The operations that `user` can come to do on `obj`, in `scope` at `time`.

        Raises NotFoundError for an unknown user.
        """
        at = circumstances(scope, time=time)._replace(obj=clean(obj, "object"))
        found = self._review(reviews.user_permissions, "user", user, at)
        return frozenset(operation for operation, _ in found)

    def assignments(
        self,
        *,
        user: str | None = None,
        group: Key | None = None,
        role: str | None = None,
        scope: Key | None = None,
    ) -> list[Assignment]:
        """The stored assignments of users and groups, one for each window, in force or not.

        With `user`, `group`, `role` or `scope`, only those that name exactly that.

        Raises NotFoundError for an unknown name.
        """
        from .._model.records import assignments

        key = None if group is None else clean_key(group, "group")
        given = {"user": user, "group": key, "role": role, "scope": clean_scope(scope)}

        def question(snapshot: Snapshot) -> list[Assignment]:
            known = (
                None if name is None else snapshot.existing(k, name) for k, name in given.items()
            )
            return assignments(snapshot, *known)

        return list(self._ask_in_scope(circumstances(scope), question))

    def grants(self, *, role: str | None = None) -> list[Grant]:
        """The stored grants and denials, with their patterns and conditions; or those of `role`.

        Raises NotFoundError for an unknown role.
        """
        from .._model.records import grants

        def question(snapshot: Snapshot) -> list[Grant]:
            return grants(snapshot, None if role is None else snapshot.existing("role", role))

        return list(self._ask(question))

    def _review(
        self, review: Callable[[Snapshot, str, Request], set[T]], kind: str, name: str, at: Request
    ) -> frozenset[T]:
        return self._ask_in_scope(
            at, lambda snapshot: frozenset(review(snapshot, snapshot.existing(kind, name), at))
        )
