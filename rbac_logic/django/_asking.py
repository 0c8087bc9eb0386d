"""Questions about a model or one of its rows."""

from collections.abc import Mapping
from typing import Any, Unpack

from django.db.models import Model, Q

from .._filtering.filters import ALWAYS, NEVER, Filter
from .._filtering.requests import Circumstances, filter_for, user_name
from .._frameworks.django_models import kind_of, scope_field_of, scope_of_row, table_of
from .._frameworks.django_q import q_for
from .._policy.asking import by_user, circumstances
from .._policy.inner import Inner
from .._policy.policy import Policy
from ..errors import InvalidArgumentError, InvalidNameError, StoreError
from ._requests import circumstances_of
from ._settings import get_policy


def permitted(
    policy: Policy,
    user: Any,
    operation: str,
    model: type[Model],
    *,
    kind: str | None = None,
    scope_column: str | None = None,
    **circumstances: Unpack[Circumstances],
) -> Q:
    """True of the rows of `model` on which `user`, or the user with that id, may do `operation`.

    Those are the rows for which `policy.check(user, operation, kind, id=its primary key,
    scope=its scope_column, attributes={"resource": row})` is true. `kind` and `scope_column` are
    by default the model's `rbac_kind`, or its table's name, and its `rbac_scope`. `circumstances`
    are `scope`, `groups`, `activate`, `attributes` and `time`, as for `check`.

    Raises FilterError if the database cannot select exactly those rows.
    """
    _require_model(model)
    table = table_of(model, scope_field_of(model) if scope_column is None else scope_column)
    kind = kind_of(model) if kind is None else kind
    return q_for(filter_for(policy, name_of(user), operation, kind, table, circumstances))


def permitted_for(user: Any, operation: str, model: type[Model]) -> Q:
    """True of the rows of `model` for which `has_access(user, operation, row)` is.

    Raises FilterError if the database cannot select exactly those rows.
    """
    _require_model(model)
    return q_for(rows_for(user, operation, model))


def has_access(user: Any, operation: str, target: Model | type[Model]) -> bool:
    """Whether `user` may do `operation` on `target`: a row, saved or not, or a model.

    The policy is RBAC_POLICY, and the hook RBAC_REQUEST gives the rest. Unlike `has_perm`, it asks
    no other backend, and makes no exception for a superuser.
    """
    model = target.__class__ if isinstance(target, Model) else target
    _require_model(model)
    return is_allowed(user, operation, model, about(user, target))


def about(user: Any, target: Model | type[Model]) -> dict[str, Any]:
    """Returns the keyword arguments of `check` for a question about a row or a model."""
    if _name_of_account(user) is None:
        return {}
    given: dict[str, Any] = {**circumstances_of(user)}
    if isinstance(target, Model):
        given["id"] = None if target.pk is None else str(target.pk)
        given["attributes"] = {**(given.get("attributes") or {}), "resource": target}
        if (field := scope_field_of(target.__class__)) is not None:
            given["scope"] = scope_of_row(target, field)
    return given


def is_allowed(user: Any, operation: str, model: type[Model], given: Mapping[str, Any]) -> bool:
    """Checks `operation` on the model's kind, with the arguments that `about` gave."""
    name = _name_of_account(user)
    return name is not None and get_policy().check(name, operation, kind_of(model), **given)


def is_denied(user: Any, operation: str, model: type[Model], given: Mapping[str, Any]) -> bool:
    """Returns whether a denial binds the same request, whether or not anything grants it."""
    if (name := _name_of_account(user)) is None:
        return True
    if undenied_rows(user, operation, model) == ALWAYS:  # the usual case, which needs no engine
        return False
    try:
        base = circumstances(**{key: given[key] for key in given.keys() - {"activate"}})
        return Inner(get_policy()).is_barred(by_user(base, name, operation, kind_of(model), None))
    except (InvalidNameError, StoreError):  # `check` denies
        return True


def rows_for(user: Any, operation: str, model: type[Model]) -> Filter:
    """Returns the filter of the rows on which `user` may do `operation`."""
    return _filter(user, operation, model, denials_only=False)


def undenied_rows(user: Any, operation: str, model: type[Model]) -> Filter:
    """Returns the filter of the rows on which no denial of `operation` binds `user`."""
    return _filter(user, operation, model, denials_only=True)


def _filter(user: Any, operation: str, model: type[Model], *, denials_only: bool) -> Filter:
    if (name := _name_of_account(user)) is None:
        return NEVER
    table, given = table_of(model, scope_field_of(model)), circumstances_of(user)
    if table.scope:
        given["scope"] = None
    kind = kind_of(model)
    return filter_for(get_policy(), name, operation, kind, table, given, denials_only=denials_only)


def name_of(user: Any) -> str | None:
    """None for one who is anonymous, inactive or not saved."""
    return _name_of_account(user) if hasattr(user, "is_authenticated") else user_name(user)


def _name_of_account(user: Any) -> str | None:
    if user is None:
        return None
    if not hasattr(user, "is_authenticated"):
        raise InvalidArgumentError(f"expected a user, not {type(user).__name__}")
    return user_name(user.pk) if user.is_authenticated and user.is_active else None


def _require_model(model: object) -> None:
    if not (isinstance(model, type) and issubclass(model, Model)):
        raise InvalidArgumentError(f"expected a model, not {type(model).__name__}")
