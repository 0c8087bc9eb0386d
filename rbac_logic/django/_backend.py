"""`user.has_perm`, and all that is built on it."""

from collections.abc import Iterator
from typing import Any

from asgiref.sync import sync_to_async
from django.apps import apps
from django.db.models import Model

from .._filtering.filters import NEVER
from .._frameworks.django_models import kind_of
from ._asking import about, has_access, is_allowed, is_denied, rows_for


def _models(app_label: str) -> list[type[Model]]:
    config = apps.app_configs.get(app_label)
    return list(config.get_models()) if config else []


def _codenames(model: type[Model]) -> Iterator[str]:
    meta = model._meta
    yield from (f"{action}_{meta.model_name}" for action in meta.default_permissions)
    yield from (codename for codename, _ in meta.permissions)


def _operation(codename: str, model: type[Model]) -> str:
    return codename.removesuffix(f"_{model._meta.model_name}")


class PolicyBackend:
    """Takes "blog.change_post" for `change` on the table of blog's Post. It signs nobody in."""

    # It has no `get_user`, so that Django picks another backend to keep a session.

    def authenticate(self, request: Any, **credentials: Any) -> None:
        return None

    async def aauthenticate(self, request: Any, **credentials: Any) -> None:
        return None

    def has_perm(self, user_obj: Any, perm: str, obj: Any = None) -> bool:
        app_label, _, codename = str(perm).partition(".")
        models = _models(app_label)
        owners = [model for model in models if codename in _codenames(model)] or [
            model for model in models if _operation(codename, model) != codename
        ]
        if obj is not None:
            owners = [model for model in owners if _is_row_of(obj, model)] or [
                model for model in owners if _inherits_table(obj, model)
            ]
        return bool(owners) and all(
            _has_access_as(model, user_obj, _operation(codename, model), obj) for model in owners
        )

    def has_module_perms(self, user_obj: Any, app_label: str) -> bool:
        """Whether one of the application's permissions could hold for some row."""
        return any(
            rows_for(user_obj, _operation(codename, model), model) != NEVER
            for model in _models(app_label)
            for codename in _codenames(model)
        )

    def get_all_permissions(self, user_obj: Any, obj: Any = None) -> set[str]:
        """Of those that the models declare."""
        names = (f"{m._meta.app_label}.{name}" for m in apps.get_models() for name in _codenames(m))
        return {name for name in names if self.has_perm(user_obj, name, obj)}

    # In a thread, since the hook, a related row or a store may have to be waited for.

    async def ahas_perm(self, user_obj: Any, perm: str, obj: Any = None) -> bool:
        return await sync_to_async(self.has_perm)(user_obj, perm, obj)

    async def ahas_module_perms(self, user_obj: Any, app_label: str) -> bool:
        return await sync_to_async(self.has_module_perms)(user_obj, app_label)

    async def aget_all_permissions(self, user_obj: Any, obj: Any = None) -> set[str]:
        return await sync_to_async(self.get_all_permissions)(user_obj, obj)


def _is_row_of(obj: Any, model: type[Model]) -> bool:
    is_in_table = isinstance(obj, Model) and obj._meta.concrete_model is model._meta.concrete_model
    return is_in_table and kind_of(obj.__class__) == kind_of(model)  # a proxy may have its own


def _inherits_table(obj: Any, model: type[Model]) -> bool:
    return isinstance(obj, model) and obj._meta.concrete_model is not model._meta.concrete_model


def _has_access_as(model: type[Model], user: Any, operation: str, obj: Any) -> bool:
    """Asks about `obj` as a row of `model`. A subclass's row also keeps its own kind's denials."""
    if not _inherits_table(obj, model):
        return has_access(user, operation, model if obj is None else obj)
    given, key = about(user, obj), getattr(obj, model._meta.pk.attname)
    as_parent = given | {"id": None if key is None else str(key)}
    return is_allowed(user, operation, model, as_parent) and not is_denied(
        user, operation, obj.__class__, given
    )
