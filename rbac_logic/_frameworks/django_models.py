"""What a condition finds on the rows of a Django model."""

from collections.abc import Callable
from functools import lru_cache, partial
from inspect import getattr_static
from typing import Any

from django.core.exceptions import ImproperlyConfigured
from django.db.models import Field, Model
from django.db.models.query_utils import DeferredAttribute

from .._filtering.conditions import Table
from .._filtering.filters import Column, Refusal, Type
from .._filtering.operands import Operand, operand_of
from .._filtering.requests import missing, naming_column, scope_of
from ..errors import FilterError

_INTEGERS = ("AutoField", "BigAutoField", "SmallAutoField")
_TYPES: dict[str, Type] = {
    **dict.fromkeys(("CharField", "SlugField", "TextField", "FilePathField"), "text"),
    **dict.fromkeys(_INTEGERS, "integer"),
    "BooleanField": "boolean",
    "FloatField": "float",
    "UUIDField": "uuid",
}
_NEVER_COMPARED = ("BinaryField", "DateField", "DateTimeField", "DurationField", "TimeField")
_DIGITS_IN_SQLITE = 15  # to which Django rounds a decimal that it reads there


def kind_of(model: type[Model]) -> str:
    return str(getattr(model, "rbac_kind", model._meta.db_table))


def scope_field_of(model: type[Model]) -> str | None:
    return getattr(model, "rbac_scope", None)


def is_declared(model: type[Model]) -> bool:
    """Whether its rows are the policy's even where they are reached through another model."""
    return hasattr(model, "rbac_kind") or hasattr(model, "rbac_scope")


@lru_cache(maxsize=1024)
def table_of(model: type[Model], scope_field: str | None) -> Table:
    key = naming_column(_attribute(model, ("pk",)), "the primary key")
    scope = None
    if scope_field is not None:
        column = _attribute(model, scope_path(model, scope_field))
        scope = scope_of(column, f"{model.__name__}'s scope, {scope_field},")
    return Table(key, scope, partial(_attribute, model))


@lru_cache(maxsize=1024)
def scope_path(model: type[Model], scope_field: str) -> tuple[str, ...]:
    """The attributes that lead to a row's scope. A foreign key stands for its value."""
    if not isinstance(scope_field, str):
        raise FilterError(f"the scope of {model.__name__} must be a field's name, like 'tenant'")
    *relations, last = scope_field.split("__")
    owner: Any = model
    for step in relations:
        owner = getattr(_fields(owner).get(step), "related_model", None)
        if owner is None:
            break
    if owner is None or last not in _fields(owner):
        raise ImproperlyConfigured(f"{model.__name__} has no field {scope_field} for its scope")
    return (*relations, _fields(owner)[last].attname)


def scope_of_row(row: Model, scope_field: str) -> Any:
    found: Any = row
    for step in scope_path(row.__class__, scope_field):
        found = None if found is None else getattr(found, step)
    return found


def _fields(model: type[Model]) -> dict[str, Any]:
    fields = model._meta.concrete_fields
    return {"pk": model._meta.pk} | {name: f for f in fields for name in (f.name, f.attname)}


@lru_cache(maxsize=4096)
def _attribute(model: type[Model], path: tuple[str, ...]) -> Operand:
    uuid_keys: list[Column] = []
    for count, step in enumerate(path, 1):
        what = ".".join(["resource", *path[:count]])
        if (field := _fields(model).get(step)) is None:
            is_there = step in dir(model) or hasattr(model, "__getattr__")
            reason = f"{what} is not a column of {model.__name__}, or a foreign key of its own"
            return Refusal(reason) if is_there else missing(what, model)
        if _is_redefined(model, step, field):
            return Refusal(f"{model.__name__} redefines {what}, so it is not the column's value")
        if field.is_relation and step == field.name:
            if not field.db_constraint:
                return Refusal(f"{what} may point to a row that does not exist")
            if _target(field).get_internal_type() == "UUIDField":
                uuid_keys.append(Column((*path[: count - 1], field.attname), "uuid"))
            model = field.related_model
            if model._base_manager.all().query.where:  # noqa: SLF001 (public in Django)
                return Refusal(f"{what} may point to a row that its base manager hides")
        elif count < len(path):
            return Refusal(f"a condition reads a part of the column {what}")
        else:
            return _typed(_target(field), partial(Column, path, uuid_keys=tuple(uuid_keys)), what)
    return None  # an object is no value


def _is_redefined(model: type[Model], step: str, field: Any) -> bool:
    """Returns whether the class has a property, say, where Django would put its own descriptor."""
    is_alias = step == "pk" and field.name != "pk"  # a composite key is itself called pk
    if is_alias and getattr_static(model, step) is not getattr_static(Model, step):
        return True
    # A foreign key has two: one for the related row, and one for the key by which that is fetched.
    names = {field.attname} if step in ("pk", field.attname) else {field.name, field.attname}
    descriptors = (getattr_static(model, name, None) for name in names)
    return not all(type(each).__module__.startswith("django.") for each in descriptors)


def _target(field: Any) -> Any:
    """Returns the field that holds a foreign key's kind of value, or any other field itself."""
    while field.is_relation:
        field = field.target_field
    return field


def _typed(field: Any, column_of: Callable[..., Column], what: str) -> Operand:
    is_plain = _is_read_as_stored(field)
    if field.generated:
        field, is_plain = field.output_field, _is_read_as_stored(field.output_field)
    name = field.get_internal_type()
    if is_plain and name in _NEVER_COMPARED:
        return None
    if is_plain and name == "DecimalField":
        return column_of("decimal", (_DIGITS_IN_SQLITE, field.decimal_places))
    kind = "integer" if name.endswith("IntegerField") else _TYPES.get(name)
    if is_plain and kind:
        return operand_of(column_of(kind))
    return Refusal(f"{what} is a {type(field).__name__}")


def _is_read_as_stored(field: Any) -> bool:
    own = [cls for cls in type(field).__mro__ if not cls.__module__.startswith("django.")]
    hooks = ("contribute_to_class", "db_type", "get_db_converters", "select_format")
    return (
        isinstance(field, Field)
        and getattr(field, "descriptor_class", None) is DeferredAttribute
        and not hasattr(field, "from_db_value")
        and not any(hook in vars(cls) for cls in own for hook in hooks)
    )
