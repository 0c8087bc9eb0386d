"""Lists of the rows that someone may see, filtered by the database."""

from typing import Any, Unpack

from sqlalchemy import ColumnElement, SQLColumnExpression

from ._arguments import Key
from ._filtering.requests import Circumstances, filter_for
from ._frameworks.sqlalchemy_clause import clause_for
from ._frameworks.sqlalchemy_models import MappedRows
from ._policy.policy import Policy

__all__ = ["permitted"]


def permitted(
    policy: Policy,
    user: Key | None,
    operation: str,
    model: Any,
    *,
    kind: str | None = None,
    scope_column: SQLColumnExpression[Any] | str | None = None,
    **circumstances: Unpack[Circumstances],
) -> ColumnElement[bool]:
    """A condition for `where`, true of the rows of `model` on which `user` may do `operation`.

    Those are the rows for which `policy.check(user, operation, kind, id=its primary key,
    scope=its scope_column, attributes={"resource": row})` is true. `model` is a mapped class or an
    alias of one, and `kind` is by default its table's name. `scope_column` may be a path, such as
    "project.tenant". `circumstances` are `scope`, `groups`, `activate`, `attributes` and `time`,
    as for `check`.

    Raises FilterError if the database cannot select exactly those rows.
    """
    rows = MappedRows(model, scope_column)
    kind = rows.table_name if kind is None else kind
    found = filter_for(policy, user, operation, kind, rows.table, circumstances)
    return clause_for(found, rows.expression, rows.one_of_each_table)
