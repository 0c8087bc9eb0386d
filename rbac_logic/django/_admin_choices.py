"""The admin's menus, which by themselves name every row of a related table."""

from collections.abc import Collection
from functools import partial
from typing import Any

from django.contrib.admin import AllValuesFieldListFilter, FieldListFilter, RelatedFieldListFilter
from django.db.models import Q
from django.forms import ModelChoiceField

from .._filtering.filters import ALWAYS
from .._frameworks.django_models import is_declared
from .._frameworks.django_q import q_for
from ._admin_accounts import lock_privileges
from ._admin_rights import listed


def form_with_visible_choices(form: Any, request: Any, locked: Collection[str]) -> Any:
    """Returns a subclass of `form` that hides choices, and disables the `locked` privileges."""

    class Form(form):  # type: ignore[misc]
        def __init__(self, *arguments: Any, **options: Any) -> None:
            super().__init__(*arguments, **options)
            _hide_choices(self, request)
            lock_privileges(self, locked)

    Form.base_fields = form.base_fields  # Django has made them anew, without any later edits
    return Form


def formset_with_visible_choices(formset: Any, request: Any, locked: Collection[str]) -> Any:
    """Returns a subclass of `formset` that does the same to each of its forms."""

    class FormSet(formset):  # type: ignore[misc]
        def add_fields(self, form: Any, index: Any) -> None:
            _hide_choices(form, request)
            lock_privileges(form, locked)
            super().add_fields(form, index)

    return FormSet


def _hide_choices(form: Any, request: Any) -> None:
    for name, field in form.fields.items():
        choices = field.queryset if isinstance(field, ModelChoiceField) else None
        if choices is None or not is_declared(choices.model):
            continue
        if (rows := listed(request, choices.model)) != ALWAYS:
            field.queryset = choices.filter(q_for(rows) | Q(pk__in=_chosen(form.instance, name)))


def _chosen(row: Any, name: str) -> list[Any]:
    """What the row has now stays a choice, or saving the form would take it away."""
    state = row._state  # noqa: SLF001 (public in Django)
    if state.adding or name not in (f.name for f in row._meta.get_fields() if f.is_relation):
        return []
    stored = type(row)._base_manager.using(state.db).filter(pk=row.pk)  # noqa: SLF001
    return list(stored.values_list(f"{name}__pk", flat=True))


def filter_among_listed(entry: Any) -> Any:
    """An entry of `list_filter`, made to offer only what the listed rows have."""
    if isinstance(entry, str):
        return entry, partial(_menu, FieldListFilter.create)
    if isinstance(entry, list | tuple) and isinstance(entry[0], str):
        return entry[0], partial(_menu, entry[1])
    return entry


def _menu(
    make: Any, field: Any, request: Any, params: Any, model: Any, admin: Any, field_path: str
) -> Any:
    menu = make(field, request, params, model, admin, field_path=field_path)
    values = admin.get_queryset(request).order_by().values_list(field_path, flat=True).distinct()
    if isinstance(menu, RelatedFieldListFilter):
        used = set(values)
        menu.lookup_choices = [each for each in menu.lookup_choices if each[0] in used]
    elif isinstance(menu, AllValuesFieldListFilter) and "__" in field_path:
        used = set(values)
        menu.lookup_choices = [each for each in menu.lookup_choices if each in used]  # type: ignore[assignment]
    if menu.used_parameters:
        # Django drops a filter with too few choices, and "select all" would then reach further.
        menu.has_output = lambda: True
    return menu
