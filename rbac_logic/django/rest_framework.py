"""A permission class and a filter backend for Django REST framework."""

from typing import Any

from django.core.exceptions import ValidationError
from rest_framework.exceptions import NotFound
from rest_framework.filters import BaseFilterBackend
from rest_framework.permissions import SAFE_METHODS, BasePermission

from .._filtering.filters import ALWAYS, NEVER
from ._asking import has_access, permitted_for, rows_for

__all__ = ["PolicyFilter", "PolicyPermission"]

_OPERATIONS = {"POST": "add", "PUT": "change", "PATCH": "change", "DELETE": "delete"}


class PolicyFilter(BaseFilterBackend):
    """Leaves the rows that the user may `view`. Any other is not found."""

    def filter_queryset(self, request: Any, queryset: Any, view: Any) -> Any:
        return queryset.filter(permitted_for(request.user, "view", queryset.model))


class PolicyPermission(BasePermission):
    """Asks for `view`, `add`, `change` or `delete` by the method, or for an extra action's name."""

    def has_permission(self, request: Any, view: Any) -> bool:
        if not (request.user and request.user.is_authenticated):
            return False
        if getattr(view, "_ignore_model_permissions", False):  # a router's index
            return True
        if not hasattr(view, "get_queryset"):
            return False
        operation, model = _operation(request, view), view.get_queryset().model
        if operation == "add":
            return has_access(request.user, operation, model)
        if (rows := rows_for(request.user, operation, model)) in (ALWAYS, NEVER):
            return rows == ALWAYS
        if (view.lookup_url_kwarg or view.lookup_field) in view.kwargs:
            return _may_have_the_row(request, view, operation)
        is_list = operation == "view" and getattr(view, "action", None) in (
            None,
            "list",
            "metadata",
        )
        return is_list and _is_filtered(view)  # otherwise nothing is sure to look at the rows

    def has_object_permission(self, request: Any, view: Any, obj: Any) -> bool:
        return has_access(request.user, _operation(request, view), obj)


def _is_filtered(view: Any) -> bool:
    return any(issubclass(each, PolicyFilter) for each in view.filter_backends)


def _may_have_the_row(request: Any, view: Any, operation: str) -> bool:
    """The view itself might use the key without asking."""
    key = {view.lookup_field: view.kwargs[view.lookup_url_kwarg or view.lookup_field]}
    try:
        rows = list(view.get_queryset().filter(**key))
    except (TypeError, ValueError, ValidationError):
        rows = []
    if rows and all(has_access(request.user, operation, row) for row in rows):
        return True
    if rows and (not _is_filtered(view) or has_access(request.user, "view", rows[0])):
        return False
    raise NotFound


def _operation(request: Any, view: Any) -> str:
    if request.method in SAFE_METHODS:
        return "view"
    # Not `view.action`: the browsable API and OPTIONS ask about other methods than their own.
    action = getattr(view, "action_map", {}).get(request.method.lower())
    if action in (None, "create", "update", "partial_update", "destroy"):
        return _OPERATIONS.get(request.method, request.method.lower())
    return str(action)
