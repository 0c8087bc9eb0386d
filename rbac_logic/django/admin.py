"""The admin, row by row. By itself it asks only about whole models."""

from typing import TYPE_CHECKING, Any

from django.contrib.admin import ModelAdmin
from django.core.exceptions import PermissionDenied

from .._filtering.filters import NEVER
from ._admin_choices import (
    filter_among_listed,
    form_with_visible_choices,
    formset_with_visible_choices,
)
from ._admin_inlines import may_leave, may_touch, row_by_row, visible
from ._admin_rights import listed, may, may_on_all_listed, only_listed, rows_to, undeletable

__all__ = ["PolicyAdmin"]

if TYPE_CHECKING:
    _Base = ModelAdmin[Any]
else:
    _Base = ModelAdmin


class PolicyAdmin(_Base):
    """Lists the rows that may be viewed or changed, and judges each change on its own row."""

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        # Wrapped, not overridden, since a subclass often replaces these without calling `super`.
        rows, filters = self.get_queryset, self.get_list_filter
        vars(self).update(
            get_queryset=lambda request: only_listed(request, rows(request), self.model),
            get_list_filter=lambda request: list(map(filter_among_listed, filters(request))),
        )

    def has_view_permission(self, request: Any, obj: Any = None) -> bool:
        if obj is None:
            return listed(request, self.model) != NEVER
        return self._may(request, "view", obj) or self._may(request, "change", obj)

    def has_add_permission(self, request: Any) -> bool:
        return rows_to(request, "add", self.model) != NEVER

    def has_change_permission(self, request: Any, obj: Any = None) -> bool:
        return self._may(request, "change", obj)

    def has_delete_permission(self, request: Any, obj: Any = None) -> bool:
        return self._may(request, "delete", obj)

    def save_model(self, request: Any, obj: Any, form: Any, change: Any) -> None:
        """The row must be allowed as the form has left it, so it cannot move to another tenant."""
        _require(self._may(request, "change" if change else "add", obj))
        super().save_model(request, obj, form, change)

    def get_deleted_objects(self, objs: Any, request: Any) -> Any:
        """Django itself asks only about the models that are registered."""
        rows, counts, lacking, protected = super().get_deleted_objects(objs, request)
        denied = {model._meta.verbose_name for model in undeletable(request, objs)}
        return rows, counts, lacking | denied, protected

    def get_actions(self, request: Any, action_location: Any = None) -> Any:
        # Django has it from 6.1 on, and looks for it by name.
        where = {} if action_location is None else {"action_location": action_location}
        actions = super().get_actions(request, **where)
        return {name: each for name, each in actions.items() if self._may_run(request, each)}

    def get_form(self, request: Any, *arguments: Any, **options: Any) -> Any:
        return form_with_visible_choices(super().get_form(request, *arguments, **options), request)

    def get_changelist_form(self, request: Any, **options: Any) -> Any:
        return form_with_visible_choices(super().get_changelist_form(request, **options), request)

    def get_inlines(self, request: Any, obj: Any = None) -> Any:
        return [row_by_row(inline) for inline in super().get_inlines(request, obj)]

    def get_formsets_with_inlines(self, request: Any, obj: Any = None) -> Any:
        for formset, inline in super().get_formsets_with_inlines(request, obj):
            yield formset_with_visible_choices(formset, request), inline

    def get_formset_kwargs(self, request: Any, obj: Any, inline: Any, prefix: str) -> Any:
        options = super().get_formset_kwargs(request, obj, inline, prefix)
        return options | {"queryset": visible(request, options["queryset"])}

    def save_formset(self, request: Any, form: Any, formset: Any, change: Any) -> None:
        _require(may_leave(request, formset))
        super().save_formset(request, form, formset, change)

    def save_related(self, request: Any, form: Any, formsets: Any, change: Any) -> None:
        """A subclass may have saved the rows by itself. A refusal here rolls that back."""
        _require(self._may(request, "change" if change else "add", form.instance))
        _require(all(may_touch(request, formset) for formset in formsets))
        super().save_related(request, form, formsets, change)
        _require(all(may_leave(request, formset) for formset in formsets))

    def _may(self, request: Any, operation: str, row: Any) -> bool:
        """With no row, it must hold for all that are listed: actions take any of those."""
        if row is None:
            return may_on_all_listed(request, operation, self.model)
        return may(request, operation, row)

    def _may_run(self, request: Any, action: Any) -> bool:
        """One that does not say what it needs is taken to need `change`."""
        function = action[0] if isinstance(action, tuple) else action.func
        return any(
            getattr(self, f"has_{operation}_permission")(request)
            and (operation == "view" or self._may(request, operation, None))
            for operation in getattr(function, "allowed_permissions", ["change"])
        )


def _require(is_allowed: bool) -> None:
    if not is_allowed:
        raise PermissionDenied
