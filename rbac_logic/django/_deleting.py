"""The rows that go with a row when it is deleted."""

from collections.abc import Sequence
from typing import Any

from django.db import router
from django.db.models import Model

from .._frameworks.django_models import is_declared
from ._asking import has_access


def denied_dependents(user: Any, rows: Sequence[Model]) -> set[type[Model]]:
    """The models of those that `user` may not delete. `rows` are of one model."""
    from django.contrib.admin.utils import NestedObjects  # it loads the whole admin

    if not rows:
        return set()
    collector = NestedObjects(using=router.db_for_write(type(rows[0]), instance=rows[0]))
    collector.collect(rows)
    return {
        type(row)
        for found in (*collector.model_objs.values(), collector.protected)
        for row in found
        if is_declared(type(row)) and not has_access(user, "delete", row)
    }
