"""What someone may do in the admin, where a superuser may do everything."""

from typing import Any

from .._filtering.filters import ALWAYS, NEVER, Filter, any_of
from .._frameworks.django_q import q_for
from ._asking import has_access, rows_for
from ._deleting import denied_dependents


def rows_to(request: Any, operation: str, model: Any) -> Filter:
    return ALWAYS if _is_superuser(request) else rows_for(request.user, operation, model)


def listed(request: Any, model: Any) -> Filter:
    return any_of(rows_to(request, operation, model) for operation in ("view", "change"))


def only_listed(request: Any, rows: Any, model: Any) -> Any:
    return rows.filter(q_for(listed(request, model)))


def may(request: Any, operation: str, row: Any) -> bool:
    return _is_superuser(request) or has_access(request.user, operation, row)


def may_on_all_listed(request: Any, operation: str, model: Any) -> bool:
    rows = rows_to(request, operation, model)
    return rows != NEVER and any_of([rows, listed(request, model)]) == rows


def undeletable(request: Any, rows: Any) -> set[Any]:
    return set() if _is_superuser(request) else denied_dependents(request.user, list(rows))


def _is_superuser(request: Any) -> bool:
    return bool(request.user.is_active and getattr(request.user, "is_superuser", False))
