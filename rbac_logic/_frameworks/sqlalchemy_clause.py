"""A filter as an SQLAlchemy expression."""

from collections.abc import Callable, Sequence
from functools import lru_cache
from string import Formatter
from typing import Any

from sqlalchemy import Boolean, ColumnElement, bindparam, event, false, literal_column, true
from sqlalchemy.engine import Connection, Dialect, Engine
from sqlalchemy.ext.compiler import compiles
from sqlalchemy.sql.compiler import SQLCompiler
from sqlalchemy.sql.functions import FunctionElement
from sqlalchemy.types import UserDefinedType

from .._filtering import sql, sqlite_functions
from .._filtering.filters import ALWAYS, NEVER, Column, Filter
from ..errors import FilterError


class _Late(UserDefinedType[sql.Parameter]):
    """The dialect is known only when the statement runs."""

    cache_ok = True

    def bind_processor(self, dialect: Dialect) -> Callable[[Any], object]:
        return lambda parameter: parameter.for_driver(dialect.name)


class _Permitted(FunctionElement[bool]):
    """Its arguments are a template for each dialect, and then what fills their slots.

    That way the templates are part of the key under which SQLAlchemy caches a statement.
    """

    name, type, inherit_cache = "permitted", Boolean(), True
    _is_implicitly_boolean = True  # or SQLite gets `(...) = 1`, and uses no index

    @property
    def clauses(self) -> Any:
        """SQLAlchemy remembers these, and so a copy made for an alias would have the original's."""
        return self.clause_expr.element


class _Joined(_Permitted):
    """Its arguments are a condition, and then a column from each table that its rows span."""

    inherit_cache = True


_LATE = _Late()
_carrier = lru_cache(maxsize=1024)(literal_column)


def clause_for(
    rows: Filter, expression_of: Callable[[Column], Any], one_of_each_table: Sequence[Any]
) -> ColumnElement[bool]:
    if rows in (ALWAYS, NEVER):
        return true() if rows == ALWAYS else false()
    slots = sql.Slots()
    templates = [_carrier(sql.template(rows, dialect, slots)) for dialect in sql.DIALECTS]
    fillings = (
        expression_of(slot) if isinstance(slot, Column) else bindparam(None, slot, _LATE)
        for slot in slots
    )
    clause = _Permitted(*templates, *fillings)
    return _Joined(clause, *one_of_each_table) if len(one_of_each_table) > 1 else clause


@compiles(_Permitted)
def _compiled(element: _Permitted, compiler: SQLCompiler, **options: Any) -> str:
    arguments = list(element.clauses)
    templates = dict(zip(sql.DIALECTS, arguments, strict=False))
    fillings = arguments[len(templates) :]
    dialect = compiler.dialect.name
    if not (dialect in templates or dialect == "default"):  # the latter is for `str`
        raise sql.unsupported(dialect)
    pieces = Formatter().parse(templates.get(dialect, templates["postgresql"]).name)
    return "".join(
        f"{text}({compiler.process(fillings[int(slot)], **options)})" if slot else text
        for text, slot, _, _ in pieces
    )


@compiles(_Joined)
def _compiled_if_joined(element: _Joined, compiler: SQLCompiler, **options: Any) -> str:
    """With the tables merely side by side, one row would pass on the strength of another's part."""
    condition, *columns = element.clauses
    for statement in reversed(compiler.stack):
        counts = [sum(map(each.c.contains_column, columns)) for each in statement["asfrom_froms"]]
        if len(columns) in counts:
            break
        if any(counts):
            raise FilterError(
                "the class spans several tables, and this statement does not join them: select "
                "from the class, or write Model.id.in_(select(Model.id).where(permitted(...)))"
            )
    return compiler.process(condition, **options)


@event.listens_for(Engine, "before_cursor_execute")
def _add_functions(connection: Connection, cursor: object, statement: str, *_: object) -> None:
    prefix = sqlite_functions.PREFIX
    if (
        prefix in statement
        and connection.dialect.name == "sqlite"
        and prefix not in connection.info
    ):
        sqlite_functions.add_functions(connection.connection.dbapi_connection)
        connection.info[prefix] = True
