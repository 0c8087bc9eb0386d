"""An authentication backend that needs no other beside it.

It has a module of its own because Django's ModelBackend cannot be imported until the apps load.
"""

from typing import Any

from django.contrib.auth import get_user_model
from django.contrib.auth.backends import BaseBackend, ModelBackend

from ._backend import PolicyBackend

__all__ = ["PolicyModelBackend"]


class PolicyModelBackend(PolicyBackend, ModelBackend):
    """Signs users in as Django's ModelBackend does, and takes permissions from the policy alone."""

    authenticate = ModelBackend.authenticate  # type: ignore[assignment]
    aauthenticate = ModelBackend.aauthenticate  # type: ignore[assignment]

    # The rows of Django's own permission tables give nothing, so they are not reported either.
    get_user_permissions = BaseBackend.get_user_permissions
    aget_user_permissions = BaseBackend.aget_user_permissions
    get_group_permissions = BaseBackend.get_group_permissions
    aget_group_permissions = BaseBackend.aget_group_permissions

    def with_perm(self, *arguments: Any, **options: Any) -> Any:
        """Returns no users, as Django does for a backend that cannot list them."""
        return get_user_model()._default_manager.none()  # noqa: SLF001 (public in Django)
