"""The admin, row by row. By itself it asks only about whole models."""

from typing import TYPE_CHECKING, Any

from django.contrib.admin import ModelAdmin
from django.core.exceptions import PermissionDenied

from .._filtering.filters import ALWAYS, NEVER, Filter, any_of
from .._frameworks.django_q import q_for
from ._asking import has_access, rows_for

__all__ = ["PolicyAdmin"]

if TYPE_CHECKING:
    _Base = ModelAdmin[Any]
else:
    _Base = ModelAdmin


class PolicyAdmin(_Base):
    """Lists the rows that may be viewed or changed, and judges each change on its own row."""

    def get_queryset(self, request: Any) -> Any:
        return super().get_queryset(request).filter(q_for(self._listed(request)))

    def has_view_permission(self, request: Any, obj: Any = None) -> bool:
        if obj is None:
            return self._listed(request) != NEVER
        return self._may(request, "view", obj) or self._may(request, "change", obj)

    def has_add_permission(self, request: Any) -> bool:
        return self._rows(request, "add") != NEVER

    def has_change_permission(self, request: Any, obj: Any = None) -> bool:
        return self._may(request, "change", obj)

    def has_delete_permission(self, request: Any, obj: Any = None) -> bool:
        return self._may(request, "delete", obj)

    def save_model(self, request: Any, obj: Any, form: Any, change: Any) -> None:
        """The row must be allowed as the form has left it, so it cannot move to another tenant."""
        if not self._may(request, "change" if change else "add", obj):
            raise PermissionDenied
        super().save_model(request, obj, form, change)

    def _may(self, request: Any, operation: str, row: Any) -> bool:
        """With no row, it must hold for all that are listed: actions take any of those."""
        if row is not None:
            return _is_superuser(request) or has_access(request.user, operation, row)
        rows = self._rows(request, operation)
        return rows != NEVER and any_of([rows, self._listed(request)]) == rows

    def _listed(self, request: Any) -> Filter:
        return any_of(self._rows(request, operation) for operation in ("view", "change"))

    def _rows(self, request: Any, operation: str) -> Filter:
        return ALWAYS if _is_superuser(request) else rows_for(request.user, operation, self.model)


def _is_superuser(request: Any) -> bool:
    return bool(request.user.is_active and getattr(request.user, "is_superuser", False))
