"""The operation that a request to a REST framework view needs."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from django.core.exceptions import ImproperlyConfigured
from rest_framework.permissions import SAFE_METHODS

from .._filtering.filters import Filter, all_of
from .._policy.inner import Inner
from ..errors import StoreError
from ._asking import about, is_allowed, is_denied, rows_for, undenied_rows
from ._settings import get_policy

_EFFECT_OF_METHOD = {"POST": "add", "PUT": "change", "PATCH": "change", "DELETE": "delete"}
_EFFECT_OF_ACTION = {
    "create": "add",
    "update": "change",
    "partial_update": "change",
    "destroy": "delete",
}
_STANDARD_ACTIONS = ("list", "retrieve", *_EFFECT_OF_ACTION)


class Need(NamedTuple):
    """What the policy must say for a request to go ahead."""

    user: Any
    operation: str  # it must be allowed
    action: str | None  # it must not be denied
    effect: str | None  # add, change or delete; None for a read or an extra action

    def holds_on(self, target: Any) -> bool:
        """Returns whether the policy says so of a row, or of a model in the request's scope."""
        model = target if isinstance(target, type) else target.__class__
        given = about(self.user, target)
        return is_allowed(self.user, self.operation, model, given) and not (
            self.action and is_denied(self.user, self.action, model, given)
        )

    def rows(self, model: Any) -> Filter:
        """Returns the filter of the rows of which the policy says so."""
        allowed = rows_for(self.user, self.operation, model)
        if self.action is None:
            return allowed
        return all_of([allowed, undenied_rows(self.user, self.action, model)])


def need_of(request: Any, view: Any) -> Need:
    """Returns the need of a request, by its action or its method."""
    # Not `view.action`: the browsable API and OPTIONS ask about other methods than their own.
    method = request.method.lower()
    action = getattr(view, "action_map", {}).get(method)
    effect = _EFFECT_OF_ACTION.get(action) if action else _EFFECT_OF_METHOD.get(request.method)
    usual = effect or ("view" if request.method in SAFE_METHODS else action or method)
    named = _named_operations(view)
    operation = named.get(action or "") or named.get("get" if method == "head" else method) or usual
    is_bound = action not in (None, operation) and _can_be_denied(action)
    return Need(request.user, operation, action if is_bound else None, effect)


def need_to_find(request: Any, view: Any) -> Need:
    """Returns the need for a row to be found: that of the request, or of reading if it writes."""
    if request.method in SAFE_METHODS:
        return need_of(request, view)
    named = _named_operations(view)
    return Need(request.user, named.get("retrieve") or named.get("get") or "view", None, None)


def _named_operations(view: Any) -> Mapping[str, str]:
    named = getattr(view, "rbac_operations", {})
    owner = f"{type(view).__name__}.rbac_operations"
    if not isinstance(named, Mapping):
        raise ImproperlyConfigured(f'{owner} must be a dict, such as {{"download": "export"}}')
    for name, operation in named.items():
        # A misspelt key would leave its action with the weaker need that it has by default.
        is_known = name in _STANDARD_ACTIONS or name in view.http_method_names
        if not (is_known or callable(getattr(view, str(name), None))):
            raise ImproperlyConfigured(f"{owner} has {name!r}, which is no action or HTTP method")
        if not (operation and isinstance(operation, str)):
            raise ImproperlyConfigured(f"{owner} must give {name!r} the name of one operation")
    return named


def _can_be_denied(action: str) -> bool:
    """Returns whether denials of the action's name count.

    A standard action counts only once a denial names it. Otherwise a policy that denies
    `* when operation != "view"` would stop `list` and `retrieve`.
    """
    try:
        return action not in _STANDARD_ACTIONS or Inner(get_policy()).has_denial_naming(action)
    except StoreError:
        return True
