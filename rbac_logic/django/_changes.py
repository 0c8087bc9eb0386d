"""Changing the policy in step with the application's database, whose transactions it is not in."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from datetime import datetime
from typing import Any

from django.core.exceptions import ImproperlyConfigured
from django.db import transaction
from django.db.models import Model

from .._arguments import Key, clean_key, clean_roles, clean_scope
from .._policy.administration import window
from .._policy.policy import Policy
from ..errors import NotFoundError
from ._settings import get_policy, is_a_file


def on_commit(change: Callable[[Policy], object], *, using: str | None = None) -> None:
    """Calls `change` with the policy once the database `using` commits, and never if it does not.

    Outside a transaction that is at once.

    Raises ImproperlyConfigured if RBAC_POLICY is a file, which would forget the change.
    """
    if is_a_file():
        raise ImproperlyConfigured(
            "RBAC_POLICY is a file, so a change would reach no other process and be lost at the "
            "next start; make a store with `rbac-logic init`"
        )
    transaction.on_commit(lambda: change(get_policy()), using=using)


def set_roles(
    user: Any,
    roles: Iterable[str],
    *,
    scope: Key | None = None,
    since: datetime | None = None,
    until: datetime | None = None,
) -> None:
    """Calls `Policy.set_roles` on commit, for a saved `user` or their id.

    `roles`, `scope`, `since` and `until` are passed on. Give `until` for a guest, or one whose
    window has closed becomes permanent.

    Raises InvalidArgumentError or InvalidNameError at once for a malformed argument, and otherwise
    as `on_commit` does. An unknown role or scope, or a violation, is raised at the commit.
    """
    is_row = isinstance(user, Model)
    name = clean_key(user.pk if is_row else user, "user")
    chosen, place = clean_roles(roles), clean_scope(scope)
    window(since, until)
    using = user._state.db if is_row else None  # noqa: SLF001 (public in Django)
    on_commit(
        lambda policy: policy.set_roles(name, chosen, scope=place, since=since, until=until),
        using=using,
    )


def forget_user(instance: Model, using: str, **_: object) -> None:
    """So that whoever gets the same primary key does not get the roles too."""
    name = clean_key(instance.pk, "user")

    def delete(policy: Policy) -> None:
        with suppress(NotFoundError):
            policy.delete_user(name)

    if not is_a_file():
        on_commit(delete, using=using)
