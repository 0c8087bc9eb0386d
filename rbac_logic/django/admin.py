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
        return super().get_queryset(request).filter(q_for(_listed(request, self.model)))

    def has_view_permission(self, request: Any, obj: Any = None) -> bool:
        if obj is None:
            return _listed(request, self.model) != NEVER
        return self._may(request, "view", obj) or self._may(request, "change", obj)

    def has_add_permission(self, request: Any) -> bool:
        return _rows(request, "add", self.model) != NEVER

    def has_change_permission(self, request: Any, obj: Any = None) -> bool:
        return self._may(request, "change", obj)

    def has_delete_permission(self, request: Any, obj: Any = None) -> bool:
        return self._may(request, "delete", obj)

    def save_model(self, request: Any, obj: Any, form: Any, change: Any) -> None:
        """The row must be allowed as the form has left it, so it cannot move to another tenant."""
        if not self._may(request, "change" if change else "add", obj):
            raise PermissionDenied
        super().save_model(request, obj, form, change)

    def get_actions(self, request: Any, *arguments: Any, **options: Any) -> Any:
        """One that does not say what it needs is taken to need `change`."""
        actions = super().get_actions(request, *arguments, **options)
        if self.has_change_permission(request):
            return actions
        return {name: each for name, each in actions.items() if _says_what_it_needs(each)}

    def get_formset_kwargs(self, request: Any, obj: Any, inline: Any, prefix: str) -> Any:
        options = super().get_formset_kwargs(request, obj, inline, prefix)
        if not inline.model._meta.auto_created:  # a many-to-many link is part of its row
            options["queryset"] = options["queryset"].filter(q_for(_listed(request, inline.model)))
        return options

    def save_formset(self, request: Any, form: Any, formset: Any, change: Any) -> None:
        """Each row of an inline is judged as it is stored, and as its form leaves it."""
        model = formset.model
        for each in () if model._meta.auto_created else formset.forms:
            row, is_deleted = each.instance, each in formset.deleted_forms
            operation = "delete" if is_deleted else "change"
            if each in formset.initial_forms and (is_deleted or each.has_changed()):
                stored = model._base_manager.using(formset.queryset.db).get(pk=row.pk)  # noqa: SLF001
                asked = [stored] if is_deleted else [stored, row]
            else:
                operation, asked = "add", [row] if each.has_changed() and not is_deleted else []
            if not all(self._may(request, operation, state) for state in asked):
                raise PermissionDenied
        super().save_formset(request, form, formset, change)

    def _may(self, request: Any, operation: str, row: Any) -> bool:
        """With no row, it must hold for all that are listed: actions take any of those."""
        if row is not None:
            return _is_superuser(request) or has_access(request.user, operation, row)
        rows = _rows(request, operation, self.model)
        return rows != NEVER and any_of([rows, _listed(request, self.model)]) == rows


def _listed(request: Any, model: Any) -> Filter:
    return any_of(_rows(request, operation, model) for operation in ("view", "change"))


def _rows(request: Any, operation: str, model: Any) -> Filter:
    return ALWAYS if _is_superuser(request) else rows_for(request.user, operation, model)


def _says_what_it_needs(action: Any) -> bool:
    return hasattr(action[0] if isinstance(action, tuple) else action.func, "allowed_permissions")


def _is_superuser(request: Any) -> bool:
    return bool(request.user.is_active and getattr(request.user, "is_superuser", False))
