"""A permission class and a filter backend for Django REST framework."""

from contextlib import nullcontext
from typing import Any

from django.core.exceptions import ObjectDoesNotExist, PermissionDenied, ValidationError
from django.db import router, transaction
from django.http import Http404
from rest_framework.exceptions import NotFound
from rest_framework.filters import BaseFilterBackend
from rest_framework.mixins import ListModelMixin, RetrieveModelMixin
from rest_framework.permissions import SAFE_METHODS, BasePermission

from .._filtering.filters import ALWAYS, NEVER
from ._asking import has_access, permitted_for, rows_for
from ._deleting import denied_dependents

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
        if (rows := rows_for(request.user, operation, model)) == NEVER:
            return False
        if rows == ALWAYS and operation != "delete":  # which may reach other models
            return True
        if request.method == "OPTIONS" and "options" not in getattr(view, "action_map", {}):
            return True  # it shows no row, and asks about each method itself
        if _is_list(request, view):
            return _is_filtered(view)
        named = _remembered_rows(request, view, model)
        if named is None:  # so nothing is sure to look at the rows
            return rows == ALWAYS
        if not named:
            raise NotFound
        if all(self.has_object_permission(request, view, row) for row in named):
            return True
        if _is_filtered(view) and not has_access(request.user, "view", named[0]):
            raise NotFound
        return False

    def has_object_permission(self, request: Any, view: Any, obj: Any) -> bool:
        operation = _operation(request, view)
        if not has_access(request.user, operation, obj):
            return False
        return operation != "delete" or not denied_dependents(request.user, [obj])


def _is_filtered(view: Any) -> bool:
    return any(issubclass(each, PolicyFilter) for each in getattr(view, "filter_backends", ()))


def _is_list(request: Any, view: Any) -> bool:
    """By the view and not by its URL, where a `pk` may be that of a parent."""
    if request.method not in SAFE_METHODS:
        return False
    if hasattr(view, "action_map"):
        return bool(view.action_map.get("get") == "list")
    return isinstance(view, ListModelMixin) and not isinstance(view, RetrieveModelMixin)


def _remembered_rows(request: Any, view: Any, model: Any) -> Any:
    """The browsable API asks again after the view has run, when the row may be gone."""
    if "_rbac_logic" not in vars(view):
        is_write = request.method not in SAFE_METHODS  # for which the view may lock its rows
        with transaction.atomic(router.db_for_write(model)) if is_write else nullcontext():
            vars(view)["_rbac_logic"] = _named_rows(view)
    return vars(view)["_rbac_logic"]


def _named_rows(view: Any) -> list[Any] | None:
    """None if the request is not about one row. The view might use that row without asking."""
    from rest_framework.generics import GenericAPIView  # whose settings import this module

    if not isinstance(view, GenericAPIView) or getattr(view, "detail", None) is False:
        return None
    if type(view).get_object is not GenericAPIView.get_object:
        try:
            return [row for row in [view.get_object()] if row is not None]
        except (Http404, ObjectDoesNotExist, PermissionDenied):
            return []
    if (name := view.lookup_url_kwarg or view.lookup_field) not in view.kwargs:
        return None
    try:
        return list(view.get_queryset().filter(**{view.lookup_field: view.kwargs[name]}))
    except (TypeError, ValueError, ValidationError):
        return []


def _operation(request: Any, view: Any) -> str:
    if request.method in SAFE_METHODS:
        return "view"
    # Not `view.action`: the browsable API and OPTIONS ask about other methods than their own.
    action = getattr(view, "action_map", {}).get(request.method.lower())
    if action in (None, "create", "update", "partial_update", "destroy"):
        return _OPERATIONS.get(request.method, request.method.lower())
    return str(action)
