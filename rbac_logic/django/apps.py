"""What `rbac_logic.django` in INSTALLED_APPS does: it runs checks, and follows deleted users."""

from collections.abc import Callable
from functools import partial

from django.apps import AppConfig, apps
from django.contrib.auth import get_backends, get_user_model
from django.core import checks
from django.core.exceptions import ImproperlyConfigured
from django.db.models.signals import post_delete

from .._frameworks.django_models import scope_field_of, table_of
from ..errors import RBACError
from ._backend import PolicyBackend
from ._changes import forget_user
from ._pitfalls import POLICY_MODEL_BACKEND, colliding_scopes, overriding_backends
from ._requests import hook
from ._settings import get_policy


class PolicyConfig(AppConfig):
    name, label = "rbac_logic.django", "rbac_logic"

    def ready(self) -> None:
        checks.register(_problems, checks.Tags.security)
        users = get_user_model()._meta.concrete_model
        for model in apps.get_models():
            if model._meta.concrete_model is users:  # a proxy sends the signal in its own name
                post_delete.connect(forget_user, sender=model)


def _problems(**_: object) -> list[checks.CheckMessage]:
    trials: list[tuple[str, str, Callable[[], object]]] = [
        ("E001", "RBAC_POLICY does not load", get_policy),
        ("E002", "RBAC_REQUEST cannot be used", hook),
    ]
    trials += [
        ("E003", "rbac_scope cannot be used", partial(table_of, model, scope_field_of(model)))
        for model in apps.get_models()
        if scope_field_of(model) is not None
    ]
    found: list[checks.CheckMessage] = []
    for code, problem, trial in trials:
        try:
            trial()
        except (RBACError, ImproperlyConfigured, ImportError) as error:
            found.append(checks.Error(f"{problem}: {error}", id=f"rbac_logic.{code}"))
    if not any(isinstance(each, PolicyBackend) for each in get_backends()):
        problem = "`has_perm` will not ask the policy"
        hint = f'add "{POLICY_MODEL_BACKEND}" to AUTHENTICATION_BACKENDS'
        found.append(checks.Warning(problem, hint, id="rbac_logic.W001"))
    else:
        found += overriding_backends()
    return found + colliding_scopes(apps.get_models())
