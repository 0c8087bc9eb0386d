"""The rows that go with a row when it is deleted."""

from collections.abc import Sequence
from typing import Any

from django.db import router
from django.db.models import Model

from .._frameworks.django_models import is_declared
from ._asking import about, has_access, is_denied


def collected(rows: Sequence[Model]) -> Any:
    """Returns the admin's collector of all that goes with `rows`, which are of one model."""
    from django.contrib.admin.utils import NestedObjects  # it loads the whole admin

    collector = NestedObjects(using=router.db_for_write(type(rows[0]), instance=rows[0]))
    collector.collect(rows)
    return collector


def denied_dependents(user: Any, rows: Sequence[Model]) -> set[type[Model]]:
    """The models of those that `user` may not delete. `rows` are of one model."""
    if not rows:
        return set()
    collector = collected(rows)
    going = [row for found in collector.model_objs.values() for row in found]
    parents = {part for row in going for part in _parts_in_parents(row)}

    def is_refused(row: Model) -> bool:
        # Under inheritance, the grant on a row covers its part in a parent's table, unless denied.
        if (type(row), row.pk) in parents and row not in rows:
            return is_denied(user, "delete", type(row), about(user, row))
        return not has_access(user, "delete", row)

    everything = (*going, *collector.protected)
    return {type(row) for row in everything if is_declared(type(row)) and is_refused(row)}


def _parts_in_parents(row: Model) -> list[tuple[type[Model], Any]]:
    """Returns the parents' rows that a declared row of a subclass consists of."""
    parents = row._meta.all_parents if is_declared(type(row)) else ()
    return [(parent, getattr(row, parent._meta.pk.attname)) for parent in parents]
