"""System checks that warn of a configuration under which more is allowed than the policy says."""

from collections import defaultdict
from collections.abc import Iterable
from typing import Any

from django.contrib.auth import get_backends
from django.core import checks
from django.core.exceptions import ImproperlyConfigured
from django.db.models import Model, UUIDField

from .._frameworks.django_models import scope_field_of, scope_path
from ..errors import RBACError
from ._backend import PolicyBackend

POLICY_MODEL_BACKEND = "rbac_logic.django.backends.PolicyModelBackend"

_GRANTING_METHODS = (
    "has_perm",
    "get_all_permissions",
    "get_user_permissions",
    "get_group_permissions",
)


def overriding_backends() -> list[checks.CheckMessage]:
    """Warns of each other backend that can grant a permission: Django allows what any allows."""
    hint = (
        f'Use "{POLICY_MODEL_BACKEND}" in place of ModelBackend and PolicyBackend. If you need '
        "this backend to sign users in, let it grant nothing, and silence this check."
    )
    return [
        checks.Warning(
            f"{type(backend).__module__}.{type(backend).__qualname__} can make `has_perm` allow "
            "what the policy denies",
            hint,
            id="rbac_logic.W002",
        )
        for backend in get_backends()
        if _can_grant(type(backend))
    ]


def _can_grant(backend: type) -> bool:
    from django.contrib.auth.backends import BaseBackend  # it loads the models

    if issubclass(backend, PolicyBackend):
        # A base that comes earlier, such as ModelBackend, answers in the policy's place.
        bases = backend.__mro__[: backend.__mro__.index(PolicyBackend)]
        return any("has_perm" in vars(b) and not issubclass(b, PolicyBackend) for b in bases)
    return hasattr(backend, "has_perm") and any(
        getattr(backend, name, None) not in (None, getattr(BaseBackend, name))
        for name in _GRANTING_METHODS
    )


def colliding_scopes(models: Iterable[type[Model]]) -> list[checks.CheckMessage]:
    """Warns if scopes are named by the keys of several tables, where org 7 is also project 7."""
    models_by_key = defaultdict(list)
    for model in models:
        if key := _key_that_names_scopes(model):
            models_by_key[f"{key.model._meta.label}.{key.name}"].append(model._meta.label)
    if len(models_by_key) < 2:
        return []
    sources = "; ".join(f"{key} for {', '.join(names)}" for key, names in models_by_key.items())
    problem = (
        "scopes are taken from the keys of different tables, so a role in one table's row 7 also "
        f"holds in another's: {sources}"
    )
    hint = (
        'Point each rbac_scope at the same table, by a path such as "project__org", or at UUIDs, '
        'or at a column of names that cannot collide, such as "org:7" and "project:7".'
    )
    return [checks.Warning(problem, hint, id="rbac_logic.W003")]


def _key_that_names_scopes(model: type[Model]) -> Any:
    """Returns the key to which the model's scope refers. None for a plain column or a UUID."""
    if (scope_field := scope_field_of(model)) is None:
        return None
    try:
        path = scope_path(model, scope_field)
    except (RBACError, ImproperlyConfigured):  # E003 reports it
        return None
    owner: Any = model
    for step in path:
        field = owner._meta.pk if step == "pk" else owner._meta.get_field(step)
        owner = field.related_model
    if not (field.is_relation or field.primary_key):
        return None
    while field.is_relation:
        field = field.target_field
    return None if isinstance(field, UUIDField) else field
