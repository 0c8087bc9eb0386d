"""The rows that the admin edits on another row's page."""

from functools import lru_cache
from typing import TYPE_CHECKING, Any

from django.contrib.admin.options import InlineModelAdmin

from .._filtering.filters import NEVER
from ._admin_rights import may, rows_to, undeletable

if TYPE_CHECKING:
    _Base = InlineModelAdmin[Any, Any]
else:
    _Base = InlineModelAdmin


class _ForSomeRows(_Base):
    """Offers what may be done to some row. `may_save` then judges each."""

    def has_view_permission(self, request: Any, obj: Any = None) -> bool:
        return rows_to(request, "view", self.model) != NEVER

    def has_add_permission(self, request: Any, obj: Any = None) -> bool:
        return rows_to(request, "add", self.model) != NEVER

    def has_change_permission(self, request: Any, obj: Any = None) -> bool:
        return rows_to(request, "change", self.model) != NEVER

    def has_delete_permission(self, request: Any, obj: Any = None) -> bool:
        return rows_to(request, "delete", self.model) != NEVER


def is_link(model: Any) -> bool:
    """A many-to-many link is part of the row that has it."""
    return bool(model._meta.auto_created)


@lru_cache(maxsize=1024)
def row_by_row(inline: Any) -> Any:
    """The inline's own methods still come first."""
    return inline if is_link(inline.model) else type(inline.__name__, (inline, _ForSomeRows), {})


def may_save(request: Any, formset: Any) -> bool:
    return is_link(formset.model) or all(_may_save(request, formset, f) for f in formset.forms)


def _may_save(request: Any, formset: Any, form: Any) -> bool:
    """A row is judged as it is stored, and as its form leaves it."""
    row, is_deleted = form.instance, form in formset.deleted_forms
    if form not in formset.initial_forms:
        return is_deleted or not form.has_changed() or may(request, "add", row)
    if row.pk is None or not (is_deleted or form.has_changed()):
        return True  # Django skips it; one with no key has gone since the page was made
    if (stored := formset.queryset.filter(pk=row.pk).first()) is None:
        return False
    if is_deleted:
        return may(request, "delete", stored) and not undeletable(request, [stored])
    return may(request, "change", stored) and may(request, "change", row)
