"""Every error that a caller can cause. Each carries its facts as attributes."""

from typing import Any

from ._diagnostics import Diagnostic as _Diagnostic
from ._findings import Violation as _Violation


class RBACError(Exception):
    """The root of all errors of this package."""

    def __init__(self, message: str, **facts: Any) -> None:
        super().__init__(message)
        self.__dict__.update(facts)


class PolicyError(RBACError):
    """A policy, change file, table or query cannot be read."""

    diagnostics: tuple[_Diagnostic, ...]


class InvalidArgumentError(RBACError):
    """An argument has the wrong type or value."""


class InvalidNameError(InvalidArgumentError):
    """A name is empty, too long or not text."""

    kind: str
    name: object


class NotFoundError(RBACError):
    """What was asked for, or is to be removed, does not exist."""

    kind: str
    name: str | tuple[str, ...]


class AlreadyExistsError(RBACError):
    """What is to be added exists already."""

    kind: str
    name: str | tuple[str, ...]


class ComponentError(RBACError):
    """The `sessions`, `hierarchy` or `inheritance` setting rules this out."""

    setting: str


class InheritedRoleError(RBACError):
    """A role cannot be dropped from a session, because an active senior activates it."""

    role: str
    seniors: frozenset[str]


class ConstraintError(RBACError):
    """The state that a change or a file would lead to is not valid."""


class CycleError(ConstraintError):
    """Roles or scopes would form a cycle. `path` starts and ends with the same one."""

    path: tuple[str, ...]


class LimitedHierarchyError(ConstraintError):
    """A role would have several immediate juniors in a limited hierarchy."""

    role: str
    juniors: frozenset[str]


class CardinalityError(ConstraintError):
    """A set would not have 2 <= n <= its size."""

    kind: str
    name: str
    n: int
    size: int


class InUseError(ConstraintError):
    """A role, permission or duty cannot be deleted while the set `used_by` names it."""

    kind: str
    name: str | tuple[str, ...]
    used_by: str


class ExpectationError(ConstraintError):
    """An `expect` line of a change file would not hold."""

    expectation: str


class ViolationError(ConstraintError):
    """A set, conflict, `forbid` rule or session limit is violated.

    `kind`, `name` and `subject` are those of the first of `violations`.
    """

    violations: tuple[_Violation, ...]
    kind: str
    name: str
    subject: str | None


class LimitError(RBACError):
    """A query or search reached its limit ("seconds", "rows" or "memory"). It has no answer."""

    limit: str


class TransactionError(RBACError):
    """A transaction could not get its turn, or lost a race with another change."""


class StoreError(RBACError):
    """A store is missing, damaged, closed or of a newer format, or the place holds no store."""


class StoreUnavailableError(StoreError):
    """The database cannot be reached or used just now."""


class FilterError(RBACError):
    """A database cannot select exactly the rows that `check` would allow."""
