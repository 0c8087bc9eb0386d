"""Django's own privileges, which lie outside the policy, so that no grant should hand them out."""

from typing import Any

from django.contrib.auth import get_user_model
from django.db.models import Model


def is_superuser(user: Any) -> bool:
    """Returns whether the user is one whom Django allows everything."""
    return bool(user.is_active and getattr(user, "is_superuser", False))


def is_user_model(model: type[Model]) -> bool:
    """Returns whether the model is the user model, or a proxy or a subclass of it."""
    users: Any = get_user_model()._meta.concrete_model
    return issubclass(model, users)


def is_superusers_account(row: Any) -> bool:
    """Returns whether the row is a superuser's account, even an inactive one."""
    return is_user_model(row.__class__) and bool(getattr(row, "is_superuser", False))


def touches_superuser(before: Model | None, after: Model | None) -> bool:
    """Returns whether a write makes or deletes a superuser, or alters how one signs in."""
    if not (is_superusers_account(before) or is_superusers_account(after)):
        return False
    if before is None or after is None:
        return True
    users: Any = get_user_model()
    email = getattr(users, "EMAIL_FIELD", "email")  # to which a new password is sent
    columns = ("is_superuser", "is_staff", "is_active", "password", users.USERNAME_FIELD, email)
    return any(getattr(before, name, None) != getattr(after, name, None) for name in columns)
