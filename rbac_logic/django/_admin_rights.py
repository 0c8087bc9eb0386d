"""What someone may do in the admin, where a superuser may do everything."""

from typing import Any

from .._filtering.filters import ALWAYS, NEVER, Filter, any_of
from .._frameworks.django_q import q_for
from ._accounts import is_superuser, is_superusers_account
from ._asking import has_access, rows_for
from ._deleting import denied_dependents


def rows_to(request: Any, operation: str, model: Any) -> Filter:
    return ALWAYS if is_superuser(request.user) else rows_for(request.user, operation, model)


def listed(request: Any, model: Any) -> Filter:
    return any_of(rows_to(request, operation, model) for operation in ("view", "change"))


def only_listed(request: Any, rows: Any, model: Any) -> Any:
    return rows.filter(q_for(listed(request, model)))


def may(request: Any, operation: str, row: Any) -> bool:
    """Returns whether the operation is allowed on the row. A superuser's account is read-only."""
    if is_superuser(request.user):
        return True
    if operation != "view" and is_superusers_account(row):
        return False
    return has_access(request.user, operation, row)


def is_listed(request: Any, row: Any) -> bool:
    """Returns whether the row is among those that `listed` selects."""
    user = request.user
    return is_superuser(user) or any(has_access(user, each, row) for each in ("view", "change"))


def may_on_all_listed(request: Any, operation: str, model: Any) -> bool:
    rows = rows_to(request, operation, model)
    return rows != NEVER and any_of([rows, listed(request, model)]) == rows


def undeletable(request: Any, rows: Any) -> set[Any]:
    return set() if is_superuser(request.user) else denied_dependents(request.user, list(rows))
