"""A permission class and a filter backend for Django REST framework."""

from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from copy import copy
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from django.core.exceptions import ObjectDoesNotExist, PermissionDenied, ValidationError
from django.db import router
from django.db.models import Model
from django.http import Http404
from rest_framework.exceptions import NotFound
from rest_framework.filters import BaseFilterBackend
from rest_framework.mixins import ListModelMixin, RetrieveModelMixin
from rest_framework.permissions import SAFE_METHODS, BasePermission

from .._filtering.filters import ALWAYS, NEVER
from .._frameworks.django_q import q_for
from ._deleting import denied_dependents
from ._saving import Purpose, judged_writes
from ._view_operations import Need, need_of, need_to_find
from ._view_writes import around_handler, reach_of_body, until_response
from ._write_log import without_writing

__all__ = ["PolicyFilter", "PolicyPermission"]


class PolicyFilter(BaseFilterBackend):
    """Leaves the rows that the user may `view`. Any other is not found."""

    def filter_queryset(self, request: Any, queryset: Any, view: Any) -> Any:
        _progress(view).has_filtered = True
        return queryset.filter(q_for(need_to_find(request, view).rows(queryset.model)))


class PolicyPermission(BasePermission):
    """Asks for `view`, `add`, `change` or `delete` by the method, or for an extra action's name.

    A view's `rbac_operations` maps actions or methods to other operations. A request that writes
    runs in a transaction, and is rolled back unless its rows are allowed as they were saved.
    """

    def has_permission(self, request: Any, view: Any) -> bool:
        progress = _progress(view)
        if progress.is_refused:
            return False
        if progress.is_asking:
            # The view's own `get_object` asks again through `|`. The outer call will decide.
            return True
        progress.is_asking = True
        try:
            is_allowed = self._allows(request, view)
        finally:
            progress.is_asking = False
        if is_allowed and _will_write(request, view) and not progress.is_wrapped:
            progress.is_wrapped = True
            around_handler(view, request.method, partial(_judging, request, view))
        return is_allowed

    def has_object_permission(self, request: Any, view: Any, obj: Any) -> bool:
        need, progress = need_of(request, view), _progress(view)
        if not isinstance(obj, Model):  # it has no id or scope, so it could stand for any row
            model = _model_of(view)
            return model is not None and need.rows(model) == ALWAYS
        if progress.is_refused or not need.holds_on(obj):
            return False
        if _deletes(need) and denied_dependents(request.user, [obj]):
            return False
        if _will_write(request, view):
            progress.allowed.append(copy(obj))  # the handler is about to alter it
            if not (progress.is_asking or progress.is_judging):
                until_response(view, partial(_judging, request, view))
        return True

    def _allows(self, request: Any, view: Any) -> bool:
        if not (request.user and request.user.is_authenticated):
            return False
        if getattr(view, "_ignore_model_permissions", False):  # a router's index
            return True
        if (model := _model_of(view)) is None:
            return False
        need = need_of(request, view)
        if need.effect == "add" or (need.operation == "add" and _names_no_row(view)):
            return need.holds_on(model)
        if (rows := need.rows(model)) == NEVER:
            return False
        if rows == ALWAYS and not _deletes(need):  # which may reach other models
            return True
        if request.method == "OPTIONS" and "options" not in getattr(view, "action_map", {}):
            return True  # it shows no row, and asks about each method itself
        if _is_list(request, view):
            return _is_filtered(view)
        named = _remembered_rows(request, view, model)
        if named is None:  # so nothing is sure to look at the rows
            return rows == ALWAYS or _can_leave_denials_to_filter(request, view, need, model)
        if not named:
            raise NotFound
        if all(self.has_object_permission(request, view, row) for row in named):
            return True
        to_see = need_to_find(request, view)._replace(action=None)
        if _is_filtered(view) and isinstance(named[0], Model) and not to_see.holds_on(named[0]):
            raise NotFound
        return False


@dataclass
class _Progress:
    """How far the checks of one request have come. DRF makes a new permission for each check."""

    is_asking: bool = False  # `has_permission` is running
    is_wrapped: bool = False  # the handler will be judged when it is called
    is_judging: bool = False  # writes are being recorded
    is_refused: bool = False  # the policy has refused them
    has_filtered: bool = False  # PolicyFilter has run
    has_looked: bool = False  # `named` is known
    named: list[Any] | None = None
    allowed: list[Model] = field(default_factory=list)  # as they were found


def _progress(view: Any) -> _Progress:
    progress: _Progress = getattr(view, "__dict__", {}).setdefault("_rbac_logic", _Progress())
    return progress


def _will_write(request: Any, view: Any) -> bool:
    """Returns whether the view is serving this very request, and its method writes.

    Schema generators, OPTIONS and the browsable API ask about requests that never run.
    """
    is_serving = hasattr(view, "headers") and not hasattr(view, "response")
    return (
        is_serving
        and request.method not in SAFE_METHODS
        and request.method == getattr(request, "_request", request).method
        and _model_of(view) is not None
    )


@contextmanager
def _judging(request: Any, view: Any) -> Iterator[None]:
    progress = _progress(view)
    if progress.is_judging:
        yield
        return
    need, queryset = need_of(request, view), view.get_queryset()
    user = copy(request.user)  # the row that the handler alters may be this very object
    purpose = Purpose(
        user,
        queryset.model,
        using=queryset._db or router.db_for_write(queryset.model),  # noqa: SLF001
        operations=[need.operation],
        effect=need.effect,
        action=need.action,
        rows=progress.allowed,
        reach=reach_of_body(view, queryset.model, need.effect in ("add", "change")),
    )
    progress.is_judging = True
    with judged_writes(purpose, partial(_refuse, request, view, user)):
        yield


def _refuse(request: Any, view: Any, user: Any) -> None:
    """Raises the view's refusal, unless it has `PolicyPermission | Other` and the other allows."""
    progress = _progress(view)
    progress.is_refused, request.user = True, user
    view.check_permissions(request)
    for row in progress.allowed:
        view.check_object_permissions(request, row)


def _can_leave_denials_to_filter(request: Any, view: Any, need: Need, model: Any) -> bool:
    """Lets an extra action run that may read all rows but for denials of its name.

    Its response is withheld unless it has called the filter, which leaves those rows out.
    """

    @contextmanager
    def requiring_filter() -> Iterator[None]:
        _progress(view).has_filtered = False
        yield
        if not _progress(view).has_filtered:
            _refuse(request, view, request.user)

    is_read = request.method in SAFE_METHODS and getattr(view, "detail", None) is False
    if not (is_read and _is_filtered(view) and need._replace(action=None).rows(model) == ALWAYS):
        return False
    around_handler(view, request.method, requiring_filter)
    return True


def _model_of(view: Any) -> Any:
    return getattr(view.get_queryset(), "model", None) if hasattr(view, "get_queryset") else None


def _deletes(need: Need) -> bool:
    return "delete" in (need.operation, need.effect)


def _names_no_row(view: Any) -> bool:
    detail = getattr(view, "detail", None)
    if detail is not None:
        return not detail
    lookup = getattr(view, "lookup_url_kwarg", None) or getattr(view, "lookup_field", None)
    return lookup not in getattr(view, "kwargs", {})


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
    progress = _progress(view)
    if not progress.has_looked:
        # For a write, the view's own `get_object` may lock its row, or create it. The handler will
        # call it again, and what it writes then is judged.
        is_write = request.method not in SAFE_METHODS
        with without_writing(router.db_for_write(model)) if is_write else nullcontext():
            progress.named, progress.has_looked = _named_rows(view), True
    return progress.named


def _named_rows(view: Any) -> list[Any] | None:
    """Returns the rows that the request names, or None if it is not about one row.

    They are looked up here because the view might use its row without asking about it.
    """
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
