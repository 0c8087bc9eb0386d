"""The standard's administrative functions for users, roles, grants and the hierarchy."""

from collections.abc import Iterable
from datetime import datetime

from .._arguments import Key, clean, clean_roles, clean_scope
from .._changes import edits
from .._changes.access_edits import deassign, set_roles, withdraw
from .._changes.draft import Draft, Edit
from .._datalog.syntax import Row
from .._language.statements import Party
from .._model.rows import access_row, assignment_row
from .._patterns import Pattern
from .._times import milliseconds
from ..errors import InvalidArgumentError
from .base import PolicyBase


def _role(name: object) -> str:
    return clean(name, "role")


def _add_role_with_edge(draft: Draft, new: str, senior: str, junior: str) -> None:
    edits.require_component(draft, "inherits")
    draft.facts.existing("role", junior if new == senior else senior)
    edits.create(draft, "role", new)
    edits.link(draft, "inherits", senior, junior)


def _side(name: object, kind: str) -> str | Pattern:
    return name if isinstance(name, Pattern) else clean(name, kind)


def _access(
    operation: object, obj: object, role: object, when: str | None
) -> tuple[str, str | Pattern, str | Pattern, str | None]:
    if when is not None:
        from .._language.condition_parser import parse_condition

        when = parse_condition(when).text
    return _role(role), _side(operation, "operation"), _side(obj, "object"), when


def _linking(relation: str, row: Row) -> Edit:
    return lambda draft: edits.link(draft, relation, *row)


def window(since: object, until: object) -> tuple[int | None, int | None]:
    """Returns a window's ends in milliseconds. Raises InvalidArgumentError for a bad one."""
    start = None if since is None else milliseconds(since, "since")
    end = None if until is None else milliseconds(until, "until")
    if start is not None and end is not None and end <= start:
        raise InvalidArgumentError("the window is empty: until must be later than since")
    return start, end


def assignment(party: Party, role: object, scope: object, since: object, until: object) -> Edit:
    start, end = window(since, until)
    return _linking(*assignment_row(party, _role(role), clean_scope(scope), start, end))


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

    def assign_user(
        self,
        user: str,
        role: str,
        *,
        scope: Key | None = None,
        since: datetime | None = None,
        until: datetime | None = None,
    ) -> None:
        """Assigns `role` to `user`: everywhere, or in `scope` and the scopes within it.

        It holds from `since` and before `until`, which have time zones. Windows add up.

        Raises NotFoundError for an unknown name, AlreadyExistsError if just this is assigned
        already, InvalidArgumentError for an empty window, and ViolationError if an SSD set, a
        conflict or a `forbid` rule refuses it, in any scope or at any later time.
        """
        self._change(assignment(Party("user", clean(user, "user")), role, scope, since, until))

    def deassign_user(self, user: str, role: str, *, scope: Key | None = None) -> None:
        """Takes from `user` their assignment to `role` in exactly `scope`, with all its windows.

        Roles that they are then not authorized for leave their sessions.

        Raises NotFoundError if there is no such assignment.
        """
        self._change(deassign, Party("user", clean(user, "user")), _role(role), clean_scope(scope))

    def set_roles(
        self,
        user: str,
        roles: Iterable[str],
        *,
        scope: Key | None = None,
        since: datetime | None = None,
        until: datetime | None = None,
    ) -> None:
        """Assigns exactly `roles` to `user`, in one change, and creates the user if need be.

        It replaces their own assignments in exactly `scope`, and can be repeated. Live sessions
        keep the roles that the user is still authorized for.

        With `since` or `until`, each role gets exactly that window. Without them, a role whose
        window is open keeps it, and any other is assigned for good. So pass `until` for a guest:
        otherwise one whose window has closed becomes permanent.

        Raises NotFoundError for an unknown role or scope, InvalidArgumentError for an empty
        window, and ViolationError if a constraint refuses it.
        """
        arguments = clean(user, "user"), clean_roles(roles), clean_scope(scope)
        self._change(set_roles, *arguments, *window(since, until))

    def grant_permission(
        self, operation: str | Pattern, obj: str | Pattern, role: str, *, when: str | None = None
    ) -> None:
        """Grants `operation` on `obj` to `role`, only `when` a condition is true if one is given.

        A str is always literal. A permission exists from its first grant.

        Raises NotFoundError for an unknown role, AlreadyExistsError if it is granted already,
        PolicyError for a bad condition, and ViolationError if a constraint refuses it.
        """
        self._change(_linking(*access_row("grant", *_access(operation, obj, role, when))))

    def revoke_permission(
        self, operation: str | Pattern, obj: str | Pattern, role: str, *, when: str | None = None
    ) -> None:
        """Takes `operation` on `obj` from `role`: under the condition `when`, or under all.

        Raises NotFoundError if it is not granted to that role itself.
        """
        self._change(withdraw, "grant", *_access(operation, obj, role, when))

    def deny_permission(
        self, operation: str | Pattern, obj: str | Pattern, role: str, *, when: str | None = None
    ) -> None:
        """Denies `operation` on `obj` to all who are assigned `role` or a senior of it.

        That overrides every grant, unless the condition `when` is false.

        Raises NotFoundError for an unknown role, AlreadyExistsError if it is denied already, and
        PolicyError for a bad condition.
        """
        self._change(_linking(*access_row("deny", *_access(operation, obj, role, when))))

    def undeny_permission(
        self, operation: str | Pattern, obj: str | Pattern, role: str, *, when: str | None = None
    ) -> None:
        """Lifts the denial of `operation` on `obj` to `role`: under the condition `when`, or all.

        Raises NotFoundError if there is no such denial.
        """
        self._change(withdraw, "deny", *_access(operation, obj, role, when))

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
