"""The admin, row by row. By itself it asks only about whole models."""

from collections.abc import Callable, Collection
from functools import partial, wraps
from typing import TYPE_CHECKING, Any

from django.contrib.admin import ModelAdmin
from django.core.exceptions import PermissionDenied
from django.db import router

from .._filtering.filters import NEVER
from .._frameworks.django_models import is_declared
from ._accounts import is_superuser
from ._admin_accounts import SUPERUSER_FIELDS, is_policy_group, is_privileged_link
from ._admin_choices import (
    filter_among_listed,
    form_with_visible_choices,
    formset_with_visible_choices,
)
from ._admin_deleting import without_hidden_rows
from ._admin_inlines import may_leave, may_touch, row_by_row, visible
from ._admin_rights import (
    is_listed,
    listed,
    may,
    may_on_all_listed,
    only_listed,
    rows_to,
    undeletable,
)
from ._saving import Purpose, judged_writes

__all__ = ["PolicyAdmin"]

if TYPE_CHECKING:
    _Base = ModelAdmin[Any]
else:
    _Base = ModelAdmin


class PolicyAdmin(_Base):
    """Lists the rows that may be viewed or changed, and judges each change on its own row."""

    # These fields of a user or a group are disabled for anyone who is not a superuser.
    superuser_fields: Collection[str] = SUPERUSER_FIELDS

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        # Wrapped, not overridden, since a subclass often replaces these without calling `super`.
        rows, filters = self.get_queryset, self.get_list_filter
        vars(self).update(
            get_queryset=lambda request: only_listed(request, rows(request), self.model),
            get_list_filter=lambda request: list(map(filter_among_listed, filters(request))),
            changeform_view=self._judged(self.changeform_view, self._purpose_of_form),
            changelist_view=self._judged(self.changelist_view, self._purpose_of_list),
        )

    def has_view_permission(self, request: Any, obj: Any = None) -> bool:
        if obj is None:
            return listed(request, self.model) != NEVER
        return is_listed(request, obj)

    def has_add_permission(self, request: Any) -> bool:
        return rows_to(request, "add", self.model) != NEVER

    def has_change_permission(self, request: Any, obj: Any = None) -> bool:
        return self._may(request, "change", obj)

    def has_delete_permission(self, request: Any, obj: Any = None) -> bool:
        if "groups" in self._locked(request) and is_policy_group(obj):
            return False  # that would take all its members out of it
        return self._may(request, "delete", obj)

    def save_model(self, request: Any, obj: Any, form: Any, change: Any) -> None:
        """The row must be allowed as the form has left it, so it cannot move to another tenant."""
        _require(self._may(request, "change" if change else "add", obj))
        super().save_model(request, obj, form, change)

    def get_deleted_objects(self, objs: Any, request: Any) -> Any:
        """Django itself asks only about the models that are registered."""
        rows, counts, lacking, protected = super().get_deleted_objects(objs, request)
        denied = {model._meta.verbose_name for model in undeletable(request, objs)}
        is_hidden = partial(self._is_hidden, request)
        rows, protected = without_hidden_rows(list(objs), rows, protected, is_hidden)
        return rows, counts, lacking | denied, protected

    def get_actions(self, request: Any, action_location: Any = None) -> Any:
        # Django has it from 6.1 on, and looks for it by name.
        where = {} if action_location is None else {"action_location": action_location}
        actions = super().get_actions(request, **where)
        return {name: each for name, each in actions.items() if self._may_run(request, each)}

    def get_form(self, request: Any, *arguments: Any, **options: Any) -> Any:
        form = super().get_form(request, *arguments, **options)
        return form_with_visible_choices(form, request, self._locked(request))

    def get_changelist_form(self, request: Any, **options: Any) -> Any:
        form = super().get_changelist_form(request, **options)
        return form_with_visible_choices(form, request, self._locked(request))

    def get_inlines(self, request: Any, obj: Any = None) -> Any:
        return [row_by_row(inline) for inline in super().get_inlines(request, obj)]

    def get_formsets_with_inlines(self, request: Any, obj: Any = None) -> Any:
        for formset, inline in super().get_formsets_with_inlines(request, obj):
            yield formset_with_visible_choices(formset, request, self._locked(request)), inline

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
        edited = (formset.model for formset in formsets if formset.has_changed())
        _require(not any(is_privileged_link(model, self._locked(request)) for model in edited))
        super().save_related(request, form, formsets, change)
        _require(all(may_leave(request, formset) for formset in formsets))

    def _judged(self, view: Any, purpose_of: Callable[..., Purpose]) -> Any:
        """Wraps a view, so that the rows that a POST writes are judged as the database has them."""

        @wraps(view)
        def judged(request: Any, *arguments: Any, **options: Any) -> Any:
            if request.method != "POST" or is_superuser(request.user):
                return view(request, *arguments, **options)
            messages = getattr(getattr(request, "_messages", None), "_queued_messages", [])

            def refuse() -> None:
                messages.clear()  # they say that the change was made
                raise PermissionDenied

            with judged_writes(purpose_of(request, *arguments, **options), refuse):
                return view(request, *arguments, **options)

        return judged

    def _purpose_of_form(self, request: Any, object_id: Any = None, *_: Any, **__: Any) -> Purpose:
        effect = "add" if object_id is None or "_saveasnew" in request.POST else "change"
        return self._purpose(request, [effect], effect)

    def _purpose_of_list(self, request: Any, *_: Any, **__: Any) -> Purpose:
        names = request.POST.getlist("action")
        try:  # the page can have two menus of actions, and `index` says whose button was pressed
            name = names[int(request.POST.get("index", 0))]
        except (IndexError, ValueError):
            name = request.POST.get("action")
        if "_save" in request.POST or not (action := self.get_actions(request).get(name)):
            return self._purpose(request, ["change"], "change")
        return self._purpose(request, _operations(action), None)

    def _purpose(self, request: Any, operations: list[str], effect: str | None) -> Purpose:
        using = router.db_for_write(self.model)
        return Purpose(request.user, self.model, using, operations, effect)

    def _locked(self, request: Any) -> Collection[str]:
        return () if is_superuser(request.user) else self.superuser_fields

    def _is_hidden(self, request: Any, row: Any) -> bool:
        model, site = type(row), self.admin_site
        if site.is_registered(model) and isinstance(
            own := site.get_model_admin(model), PolicyAdmin
        ):
            return not own.has_view_or_change_permission(request, row)
        return is_declared(model) and not is_listed(request, row)

    def _may(self, request: Any, operation: str, row: Any) -> bool:
        """Returns whether the operation is allowed on the row, or with None on every listed row.

        An action can be run on any rows of the list, so it needs all of them.
        """
        if row is None:
            return may_on_all_listed(request, operation, self.model)
        return may(request, operation, row)

    def _may_run(self, request: Any, action: Any) -> bool:
        return any(
            getattr(self, f"has_{operation}_permission")(request)
            and (operation == "view" or self._may(request, operation, None))
            for operation in _operations(action)
        )


def _operations(action: Any) -> list[str]:
    """Returns the operations of which an action needs one: `change`, unless it names its own."""
    function = action[0] if isinstance(action, tuple) else action.func
    return list(getattr(function, "allowed_permissions", ["change"]))


def _require(is_allowed: bool) -> None:
    if not is_allowed:
        raise PermissionDenied
