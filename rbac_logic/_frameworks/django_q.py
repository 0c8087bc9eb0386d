"""A filter as a Django `Q`."""

from string import Formatter
from typing import Any

from django.db.models import BooleanField, Expression, F, Q

from .._filtering import sql, sqlite_functions
from .._filtering.filters import ALWAYS, NEVER, Column, Filter


def q_for(rows: Filter) -> Q:
    if rows in (ALWAYS, NEVER):
        # An empty Q would vanish from `|` and `~`.
        return ~Q(pk__in=[]) if rows == ALWAYS else Q(pk__in=[])
    slots = sql.Slots()
    templates = tuple((dialect, sql.template(rows, dialect, slots)) for dialect in sql.DIALECTS)
    return Q(_Permitted(templates, tuple(slots)))


class _Permitted(Expression):
    output_field = BooleanField()

    def __init__(
        self, templates: tuple[tuple[str, str], ...], slots: tuple[Column | sql.Parameter, ...]
    ) -> None:
        super().__init__()
        self._templates, self._slots = dict(templates), slots
        self._columns = [slot for slot in slots if isinstance(slot, Column)]
        self._fields: list[Any] = [F("__".join(column.path)) for column in self._columns]

    def get_source_expressions(self) -> list[Any]:
        return self._fields

    def set_source_expressions(self, exprs: Any) -> None:
        self._fields = list(exprs)

    def as_sql(self, compiler: Any, connection: Any) -> tuple[str, tuple[Any, ...]]:
        vendor = connection.vendor
        if vendor not in self._templates:
            raise sql.unsupported(vendor)
        if vendor == "sqlite" and sqlite_functions.PREFIX in self._templates[vendor]:
            _add_functions(connection)
        columns = dict(zip(self._columns, map(compiler.compile, self._fields), strict=True))
        fillings = [
            columns[slot] if isinstance(slot, Column) else ("%s", [slot.for_driver(vendor)])
            for slot in self._slots
        ]
        pieces: list[str] = []
        parameters: list[Any] = []
        for text, slot, _, _ in Formatter().parse(self._templates[vendor]):
            filling, values = fillings[int(slot)] if slot else ("", ())
            pieces.append(text + filling)
            parameters.extend(values)
        return "".join(pieces), tuple(parameters)


def _add_functions(connection: Any) -> None:
    connection.ensure_connection()
    if getattr(connection, "rbac_logic_prepared", None) is not connection.connection:
        sqlite_functions.add_functions(connection.connection)
        connection.rbac_logic_prepared = connection.connection
