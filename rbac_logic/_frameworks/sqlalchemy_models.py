"""What a condition finds on the rows of a mapped class."""

import re
from functools import lru_cache, partial
from inspect import getattr_static
from typing import Any

from sqlalchemy import FromClause, and_, event, inspect, select, types
from sqlalchemy.dialects import postgresql, sqlite
from sqlalchemy.orm import MANYTOONE, InstrumentedAttribute, Mapper, QueryableAttribute

from .._conditions.values import plain
from .._filtering.column_tests import text_among
from .._filtering.conditions import Table
from .._filtering.filters import Column, Refusal
from .._filtering.operands import Cases, Operand, operand_of
from .._filtering.requests import missing, naming_column, scope_of
from ..errors import FilterError, InvalidArgumentError

Path = tuple[str, ...]

_DIALECTS = (sqlite.dialect(), postgresql.dialect())  # type: ignore[no-untyped-call]
_CONVERTERS = ("process_result_value", "result_processor", "column_expression")
_NEVER_COMPARED = (types.Date, types.DateTime, types.Time, types.Interval, types.LargeBinary)
# Drivers differ on what a float of single precision is in Python.
_DOUBLE = re.compile(r"DOUBLE|DOUBLE PRECISION|FLOAT|FLOAT\((2[5-9]|[3-5]\d)\)")
_DEFAULT_PLACES = 10  # to which SQLAlchemy rounds a Numeric that has no scale


class MappedRows:
    def __init__(self, model: Any, scope_column: Any) -> None:
        mapper = getattr(inspect(model, raiseerr=False), "mapper", None)
        if not isinstance(mapper, Mapper) or isinstance(model, mapper.class_):
            raise InvalidArgumentError(f"expected a mapped class, not {model!r}")
        self._model = mapper.class_ if model is mapper else model
        self.table_name = str(mapper.local_table.description)
        scope = None
        if scope_column is not None:
            scope = scope_of(
                _attribute(mapper, _scope_path(mapper, scope_column), False), "scope_column"
            )
        key = naming_column(_key(mapper), "the primary key")
        self.table = Table(key, scope, partial(_attribute, mapper))
        self.one_of_each_table = [getattr(self._model, name) for name in _one_of_each_table(mapper)]

    def expression(self, column: Column) -> Any:
        if len(column.path) == 1:
            return getattr(self._model, column.path[0])
        return _subquery(self._model, column.path)


def _scope_path(mapper: Mapper[Any], column: Any) -> Path:
    """Another table's column is reached from the row. As it stands, any of its rows would do."""
    if isinstance(column, str):
        return tuple(column.split("."))
    if isinstance(column, QueryableAttribute):
        owner = column.parent.mapper
        if mapper.isa(owner):
            return (column.key,)
        leading = [each.key for each in mapper.relationships if each.mapper.isa(owner)]
        if len(leading) == 1:
            return leading[0], column.key
    raise InvalidArgumentError(
        f"scope_column must be an attribute of {mapper.class_.__name__}, or a path of "
        'relationships that leads to one, such as "project.tenant"'
    )


@lru_cache(maxsize=1024)
def _one_of_each_table(mapper: Mapper[Any]) -> list[str]:
    # The discriminator of a union of concrete tables is mapped, but is no attribute of the class.
    attributes = (each for each in mapper.column_attrs if each.instrument)
    names = {getattr(each.columns[0], "table", None): each.key for each in attributes}
    return [name for table, name in names.items() if table is not None]


@lru_cache(maxsize=1024)
def _key(mapper: Mapper[Any]) -> Operand:
    name, *others = (mapper.get_property_by_column(column).key for column in mapper.primary_key)
    return Refusal("the primary key has several columns") if others else _attribute(mapper, (name,))


@lru_cache(maxsize=4096)
def _attribute(mapper: Mapper[Any], path: Path, is_read_by_check: bool = True) -> Operand:
    """Returns what lies at a path. The scope is not read by `check`: its caller loads that."""
    uuid_keys: tuple[Column, ...] = ()
    for count, step in enumerate(path, 1):
        what, is_last = ".".join(["resource", *path[:count]]), count == len(path)
        if step not in mapper.column_attrs and step not in mapper.relationships:
            classes = [each.class_ for each in mapper.self_and_descendants]
            if any(step in dir(cls) or hasattr(cls, "__getattr__") for cls in classes):
                return Refusal(f"{what} is not a column of {mapper.class_.__name__}")
            return missing(what, mapper.class_)
        mapped = mapper.attrs[step]
        if redefining := [m for m in mapper.self_and_descendants if _redefines(m, mapped)]:
            name = redefining[0].class_.__name__
            return Refusal(f"{name} redefines {what}, so it is not the column's value")
        if is_read_by_check and _raises_on_access(mapped):
            return Refusal(f"{what} raises unless the query loads it, so `check` may not see it")
        if step in mapper.column_attrs:
            if not is_last:
                return Refusal(f"a condition reads a part of the column {what}")
            return _typed(mapped.columns[0].type, Column(path, "text", uuid_keys=uuid_keys), what)
        if not _is_foreign_key(mapped):
            return Refusal(f"{what} is not a plain many-to-one relationship")
        uuid_keys += tuple(
            Column((*path[: count - 1], mapper.get_property_by_column(local).key), "uuid")
            for local, _ in mapped.local_remote_pairs
            if isinstance(getattr(local.type, "impl_instance", local.type), types.Uuid)
        )
        mapper = mapped.mapper
    return None  # an object is no value


@event.listens_for(Mapper, "after_mapper_constructed")
def _forget_attributes(*_: object) -> None:
    """Clears the caches, since a new subclass may redefine an attribute."""
    _attribute.cache_clear()
    _key.cache_clear()


def _redefines(subclass: Mapper[Any], mapped: Any) -> bool:
    """Returns whether rows that load as `subclass` get this attribute's value from elsewhere."""
    attribute = getattr_static(subclass.class_, mapped.key, None)
    if not isinstance(attribute, InstrumentedAttribute):
        # A concrete subclass that lacks the column has no value, and the union gives it NULL.
        return not (subclass.concrete and isinstance(attribute, QueryableAttribute))
    own = attribute.property
    if own is mapped or (subclass.concrete and type(own) is type(mapped)):
        return False
    # In joined inheritance, each table has its own copy of the primary key.
    columns = list(getattr(own, "columns", ()))
    inherited = getattr(mapped, "columns", ())
    return not (columns and all(c.primary_key or any(c is i for i in inherited) for c in columns))


def _raises_on_access(mapped: Any) -> bool:
    is_raising_relation = getattr(mapped, "lazy", None) in ("raise", "raise_on_sql")
    return is_raising_relation or bool(getattr(mapped, "raiseload", False))


def _is_foreign_key(relationship: Any) -> bool:
    if relationship.direction is not MANYTOONE or relationship.uselist:
        return False
    pairs = and_(*(local == remote for local, remote in relationship.local_remote_pairs))
    is_loaded = relationship.lazy not in ("noload", None)
    return is_loaded and not relationship.mapper.single and pairs.compare(relationship.primaryjoin)


@lru_cache(maxsize=4096)
def _typed(declared: types.TypeEngine[Any], column: Column, what: str) -> Operand:
    """Returns the operand for `column`, which has yet to be given its type."""
    first, second = (_stored(declared.dialect_impl(each), column, declared) for each in _DIALECTS)
    if first == second and not isinstance(first, Refusal):
        return first
    return Refusal(f"{what} is of the type {type(declared).__name__}")


def _stored(kind: Any, column: Column, declared: Any) -> Operand:
    if isinstance(kind, _NEVER_COMPARED):
        return None
    is_decorator = isinstance(kind, types.TypeDecorator)
    own = [cls for cls in type(kind).__mro__ if not cls.__module__.startswith("sqlalchemy.")]
    if any(name in vars(cls) for cls in own for name in _CONVERTERS):
        return Refusal("")
    if is_decorator and not type(kind).__module__.startswith("sqlalchemy."):
        return _stored(kind.impl, column, declared)
    if isinstance(kind, types.Enum) and kind.enum_class:
        read = kind.result_processor(_DIALECTS[0], None)  # type: ignore[no-untyped-call]
        rows = [text_among(column, frozenset([name]), True) for name in kind.enums]
        return Cases(tuple(zip(rows, (plain(read(name)) for name in kind.enums), strict=True)))
    column_of = partial(Column, column.path, uuid_keys=column.uuid_keys)
    match kind:
        case types.Boolean():
            return operand_of(column_of("boolean"))
        case types.Integer():
            return column_of("integer")
        case types.Uuid():
            return operand_of(column_of("uuid"))
        case types.String():
            return operand_of(column_of("text"))
        case types.Float(asdecimal=False) | types.Numeric(asdecimal=False):
            is_double = _DOUBLE.fullmatch(declared.compile(_DIALECTS[1]))
            return column_of("float") if is_double else Refusal("")
        case types.Float():
            return Refusal("")
        case types.Numeric(asdecimal=True):
            scales = (kind.decimal_return_scale, kind.scale, _DEFAULT_PLACES)
            return column_of("decimal", (0, next(each for each in scales if each is not None)))
    return Refusal("")


@lru_cache(maxsize=1024)
def _subquery(model: Any, path: Path) -> Any:
    """A column behind foreign keys. It is NULL where there is no related row."""
    mapper, near = inspect(model).mapper, model
    used, joins = {mapper.base_mapper}, []
    sources: list[Any] = []
    for step in path[:-1]:
        relationship = mapper.relationships[step]
        target = relationship.mapper
        # As a class, it is under the criteria that would hide it from `check` too. Met again, it
        # needs an alias, and must not be under criteria that this very filter is part of.
        is_new = target.base_mapper not in used
        far = target.class_ if is_new else target.persist_selectable.alias(flat=True)
        for local, remote in relationship.local_remote_pairs:
            key = _column(near, mapper, local)
            joins.append(
                _pinned(_column(far, target, remote)) == (_pinned(key) if sources else key)
            )
        mapper, near = target, far
        used.add(mapper.base_mapper)
        sources.append(_pinned(target if is_new else far))
    wanted = _pinned(_column(near, mapper, mapper.column_attrs[path[-1]].columns[0]))
    query = select(wanted).select_from(*sources).where(*joins)
    return query.correlate_except(*sources).scalar_subquery()


def _pinned(part: Any) -> Any:
    """Otherwise a join from an alias of the same class puts that alias in its place."""
    element = part.__clause_element__() if hasattr(part, "__clause_element__") else part
    return element._annotate({"no_replacement_traverse": True})  # noqa: SLF001


def _column(source: Any, mapper: Mapper[Any], column: Any) -> Any:
    if not isinstance(source, FromClause):
        return getattr(source, mapper.get_property_by_column(column).key)
    if (found := source.corresponding_column(column)) is None:
        raise FilterError(f"{column.key} is not a column of {mapper.class_.__name__}'s table")
    return found
