"""The rows that the admin edits on another row's page."""

from functools import lru_cache
from typing import TYPE_CHECKING, Any

from django.contrib.admin.options import InlineModelAdmin

from .._filtering.filters import NEVER
from .._frameworks.django_models import is_declared
from ._admin_rights import may, only_listed, rows_to, undeletable

if TYPE_CHECKING:
    _Base = InlineModelAdmin[Any, Any]
else:
    _Base = InlineModelAdmin


class _ForSomeRows(_Base):
    """Offers what may be done to some row. Each is judged when it is saved."""

    def has_view_permission(self, request: Any, obj: Any = None) -> bool:
        return rows_to(request, "view", self.model) != NEVER

    def has_add_permission(self, request: Any, obj: Any = None) -> bool:
        return rows_to(request, "add", self.model) != NEVER

    def has_change_permission(self, request: Any, obj: Any = None) -> bool:
        return rows_to(request, "change", self.model) != NEVER

    def has_delete_permission(self, request: Any, obj: Any = None) -> bool:
        return rows_to(request, "delete", self.model) != NEVER


@lru_cache(maxsize=1024)
def row_by_row(inline: Any) -> Any:
    """The inline's own methods still come first."""
    return inline if _is_link(inline.model) else type(inline.__name__, (inline, _ForSomeRows), {})


def visible(request: Any, rows: Any) -> Any:
    if not _is_link(rows.model):
        return only_listed(request, rows, rows.model)
    for end in _declared_ends(rows.model):
        others = only_listed(request, end.related_model._base_manager, end.related_model)  # noqa: SLF001
        rows = rows.filter(**{f"{end.name}__in": others})
    return rows


def may_touch(request: Any, formset: Any) -> bool:
    """Judges the rows to be changed or deleted, as they are stored."""
    for form in formset.initial_forms:
        operation = _operation(formset, form)
        if operation is None:
            continue
        stored = formset.queryset.filter(pk=form.instance.pk).first()
        if stored is None or not _may(request, operation, stored, formset):
            return False
        if operation == "delete" and undeletable(request, [stored]):
            return False
    return True


def may_leave(request: Any, formset: Any) -> bool:
    """Judges the rows added or changed, as their forms leave them."""
    for form in formset.forms:
        operation = _operation(formset, form)
        if operation == "add" and hasattr(formset, "fk"):  # as Django will, now that it is saved
            setattr(form.instance, formset.fk.name, formset.instance)
        if operation in ("add", "change") and not _may(request, operation, form.instance, formset):
            return False
    return True


def _operation(formset: Any, form: Any) -> str | None:
    is_deleted = form in formset.deleted_forms
    if form not in formset.initial_forms:
        return "add" if form.has_changed() and not is_deleted else None
    if form.instance.pk is None:  # it has gone since the page was made, and Django skips it
        return None
    if is_deleted:
        return "delete"
    return "change" if form.has_changed() else None


def _may(request: Any, operation: str, row: Any, formset: Any) -> bool:
    """A many-to-many link changes the rows at both its ends."""
    if not _is_link(formset.model):
        return may(request, operation, row)
    ends = (end for end in _declared_ends(formset.model) if end != formset.fk)
    return all(may(request, "change", getattr(row, end.name)) for end in ends)


def _is_link(model: Any) -> bool:
    return bool(model._meta.auto_created)


def _declared_ends(link: Any) -> list[Any]:
    return [f for f in link._meta.fields if f.is_relation and is_declared(f.related_model)]
