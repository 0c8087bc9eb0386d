"""What a condition finds on the rows of a mapped class."""

from functools import lru_cache, partial
from typing import Any

from sqlalchemy import inspect, select, types
from sqlalchemy.dialects import postgresql, sqlite
from sqlalchemy.orm import MANYTOONE, Mapper, aliased

from .._conditions.values import plain
from .._filtering.column_tests import text_among
from .._filtering.conditions import Table
from .._filtering.filters import Column, Refusal
from .._filtering.operands import Cases, Operand, operand_of
from .._filtering.requests import naming_column, scope_of
from ..errors import InvalidArgumentError

Path = tuple[str, ...]

_SCOPE: Path = ()  # the caller's own expression
_DIALECTS = (sqlite.dialect(), postgresql.dialect())  # type: ignore[no-untyped-call]
_CONVERTERS = ("process_result_value", "result_processor", "column_expression")
_NEVER_COMPARED = (types.Date, types.DateTime, types.Time, types.Interval, types.LargeBinary)
_DEFAULT_PLACES = 10  # to which SQLAlchemy rounds a Numeric that has no scale


class MappedRows:
    def __init__(self, model: Any, scope_column: Any) -> None:
        mapper = getattr(inspect(model, raiseerr=False), "mapper", None)
        if not isinstance(mapper, Mapper) or isinstance(model, mapper.class_):
            raise InvalidArgumentError(f"expected a mapped class, not {model!r}")
        self._model = getattr(model, "entity", model) if model is mapper else model
        self._scope_column = scope_column
        self.table_name = str(mapper.local_table.description)
        scope = None
        if scope_column is not None:
            if not isinstance(kind := getattr(scope_column, "type", None), types.TypeEngine):
                raise InvalidArgumentError("scope_column must be a column, such as Post.tenant")
            scope = scope_of(_typed(kind, _SCOPE, "scope_column"), "scope_column")
        key = naming_column(_key(mapper), "the primary key")
        self.table = Table(key, scope, partial(_attribute, mapper))

    def expression(self, column: Column) -> Any:
        if column.path == _SCOPE:
            return self._scope_column
        if len(column.path) == 1:
            return getattr(self._model, column.path[0])
        return _subquery(self._model, column.path)


def _key_names(mapper: Mapper[Any]) -> list[str]:
    return [mapper.get_property_by_column(column).key for column in mapper.primary_key]


@lru_cache(maxsize=1024)
def _key(mapper: Mapper[Any]) -> Operand:
    name, *others = _key_names(mapper)
    return Refusal("the primary key has several columns") if others else _attribute(mapper, (name,))


@lru_cache(maxsize=4096)
def _attribute(mapper: Mapper[Any], path: Path) -> Operand:
    for count, step in enumerate(path, 1):
        what, is_last = ".".join(["resource", *path[:count]]), count == len(path)
        if step in mapper.column_attrs:
            if not is_last:
                return Refusal(f"a condition reads a part of the column {what}")
            return _typed(mapper.column_attrs[step].columns[0].type, path, what)
        if step not in mapper.relationships:
            classes = [each.class_ for each in mapper.self_and_descendants]
            if any(step in dir(cls) or hasattr(cls, "__getattr__") for cls in classes):
                return Refusal(f"{what} is not a column of {mapper.class_.__name__}")
            return None
        relationship = mapper.relationships[step]
        if relationship.direction is not MANYTOONE or relationship.uselist:
            return Refusal(f"{what} is not a many-to-one relationship")
        if relationship.lazy in ("noload", None):
            return Refusal(f"{what} is never loaded")
        mapper = relationship.mapper
    return None  # an object is no value


@lru_cache(maxsize=4096)
def _typed(declared: types.TypeEngine[Any], path: Path, what: str) -> Operand:
    first, second = (_stored(declared.dialect_impl(each), path) for each in _DIALECTS)
    if first == second and not isinstance(first, Refusal):
        return first
    return Refusal(f"{what} is of the type {type(declared).__name__}")


def _stored(kind: Any, path: Path) -> Operand:
    if isinstance(kind, _NEVER_COMPARED):
        return None
    is_decorator = isinstance(kind, types.TypeDecorator)
    own = [cls for cls in type(kind).__mro__ if not cls.__module__.startswith("sqlalchemy.")]
    if any(name in vars(cls) for cls in own for name in _CONVERTERS):
        return Refusal("")
    if is_decorator and not type(kind).__module__.startswith("sqlalchemy."):
        return _stored(kind.impl, path)
    if isinstance(kind, types.Enum) and kind.enum_class:
        read = kind.result_processor(_DIALECTS[0], None)  # type: ignore[no-untyped-call]
        column = Column(path, "text")
        rows = [text_among(column, frozenset([name]), True) for name in kind.enums]
        return Cases(tuple(zip(rows, (plain(read(name)) for name in kind.enums), strict=True)))
    column_of = partial(Column, path)
    match kind:
        case types.Boolean():
            return operand_of(column_of("boolean"))
        case types.Integer():
            return column_of("integer")
        case types.Uuid():
            return operand_of(column_of("uuid"))
        case types.String():
            return operand_of(column_of("text"))
        case types.Float():
            # Drivers differ on what a float of single precision is in Python.
            is_double = not isinstance(kind, types.REAL) and (kind.precision or 53) > 24
            return column_of("float") if is_double and not kind.asdecimal else Refusal("")
        case types.Numeric(asdecimal=True):
            scales = (kind.decimal_return_scale, kind.scale, _DEFAULT_PLACES)
            return column_of("decimal", (0, next(each for each in scales if each is not None)))
    return Refusal("")


@lru_cache(maxsize=1024)
def _subquery(model: Any, path: Path) -> Any:
    """A column behind relationships. It is NULL where there is no related row."""
    mapper = inspect(model).mapper
    start = here = aliased(mapper)
    joins = []
    for step in path[:-1]:
        there = aliased(inspect(here).mapper.relationships[step].mapper)
        joins.append(getattr(here, step).of_type(there))
        here = there
    query = select(getattr(here, path[-1])).select_from(start)
    for join in joins:
        query = query.join(join)
    same_row = [getattr(start, name) == getattr(model, name) for name in _key_names(mapper)]
    return query.where(*same_row).correlate(model).scalar_subquery()
