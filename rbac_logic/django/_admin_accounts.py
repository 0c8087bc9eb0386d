"""The admin's fields that hand out Django's own privileges, and so are for superusers."""

from collections.abc import Collection
from typing import Any

from django.apps import apps
from django.contrib.auth import get_user_model
from django.core.exceptions import ValidationError
from django.forms import ModelMultipleChoiceField

from .._unicode import nfc
from ._accounts import is_user_model
from ._settings import get_policy

SUPERUSER_FIELDS = ("is_superuser", "is_staff", "groups", "user_permissions", "permissions")


def lock_privileges(form: Any, names: Collection[str]) -> None:
    """Disables the fields with these names on a form for a user or a group."""
    model = form.instance.__class__
    is_group = issubclass(model, _group_model())
    if not (is_group or is_user_model(model)):
        return
    for name, field in form.fields.items():
        choices = field.queryset if isinstance(field, ModelMultipleChoiceField) else None
        lists_members = is_group and choices is not None and is_user_model(choices.model)
        if name in names or (lists_members and "groups" in names):
            field.disabled = True
    if is_group and "groups" in names and "name" in form.fields:
        _keep_policy_names(form)


def _keep_policy_names(form: Any) -> None:
    """Refuses to rename a group from or to one of the policy's, whose roles go by the name."""
    group, field = form.instance, form.fields["name"]
    if group.pk is None:  # it has no members yet
        return
    old, known = group.name, get_policy().groups()

    def validate(new: str) -> None:
        if new != old and not known.isdisjoint({nfc(old), nfc(new)}):
            raise ValidationError("Only a superuser can give or take the name of a policy's group.")

    field.validators = [*field.validators, validate]


def is_policy_group(row: Any) -> bool:
    """Returns whether the row is a group whose name the policy knows, and so may deny by."""
    return isinstance(row, _group_model()) and nfc(row.name) in get_policy().groups()


def is_privileged_link(link: Any, names: Collection[str]) -> bool:
    """Returns whether `link` is the through model of such a field, as an inline may edit it."""
    return any(
        field.name in names and field.remote_field.through is link
        for model in (get_user_model(), _group_model())
        for field in model._meta.many_to_many
    )


def _group_model() -> Any:
    return apps.get_model("auth", "Group")
