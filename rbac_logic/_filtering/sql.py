"""A filter as SQL for SQLite and PostgreSQL, with slots for its columns and values.

No text of a policy or a request is ever part of the SQL.
"""

import json
import re
from collections.abc import Iterable
from decimal import Decimal
from typing import Any, NamedTuple

from .._patterns import Pattern, parts_of
from ..errors import FilterError
from .filters import Among, Column, Compare, Filter, IsNull, Junction, Matches, Refusal, SameText

_FEW = 8  # more values than this travel as one parameter, since a statement can have only so many
_WIDEST = 50  # SQLite nests a chain of ANDs or ORs, and only to a depth of 1,000
_SPECIAL = re.compile(r"[ -/:-@\[-`{-~]")


class Parameter(NamedTuple):
    type: str  # a column's, or "pattern"
    value: Any  # one, or a frozenset of them

    def for_driver(self, dialect: str) -> object:
        convert = _dialect(dialect).converted
        if not isinstance(self.value, frozenset):
            return convert(self.type, self.value)
        is_plain = self.type in ("integer", "text")
        values = list(self.value) if is_plain else [convert(self.type, v) for v in self.value]
        return json.dumps(values, ensure_ascii=False) if dialect == "sqlite" else values


class Slots(dict[Column | Parameter, str]):
    """Numbers what a template has to be filled with."""

    def __missing__(self, key: Column | Parameter) -> str:
        self[key] = f"{{{len(self)}}}"
        return self[key]


def template(rows: Filter, dialect: str, slots: Slots) -> str:
    """For `str.format`. Raises FilterError if the filter has a Refusal."""
    return _dialect(dialect)(slots).write(rows)


def unsupported(dialect: str) -> FilterError:
    return FilterError(f"lists can be filtered on SQLite and PostgreSQL, not on {dialect}")


def _dialect(name: str) -> type["_Sqlite | _Postgresql"]:
    if name not in DIALECTS:
        raise unsupported(name)
    return DIALECTS[name]


class _Writer:
    def __init__(self, slots: Slots) -> None:
        self.slots = slots

    def write(self, rows: Filter) -> str:
        match rows:
            case Junction(word, parts):
                return _joined(word, [self.write(part) for part in parts])
            case IsNull(column):
                return f"({self.slots[column]} IS NULL)"
            case Refusal(reason):
                raise FilterError(f"the database cannot filter this exactly: {reason}")
            case Among(column, values) if not values:
                test = None
            case Among():
                test = self.among(rows)
            case Compare():
                test = self.compare(rows)
            case SameText(column, other, wanted):
                test = f"{self.text(column)} {'=' if wanted else '<>'} {self.text(other)}"
            case Matches(wanted=wanted):
                test = self.matches(rows) if wanted else f"NOT {self.matches(rows)}"
        columns = dict.fromkeys(part for part in rows if isinstance(part, Column))
        return _joined("AND", [*map(self.has_value, columns), *filter(None, [test])])

    def listed(self, rows: Among) -> str:
        kind, values = rows.column.type, rows.values
        if len(values) > _FEW:
            return f"IN ({self.unpacked(Parameter(kind, values))})"
        slots = [self.value(kind, value) for value in sorted(values, key=str)]
        return f"= {slots[0]}" if len(slots) == 1 else f"IN ({', '.join(slots)})"

    def value(self, kind: str, value: object) -> str:
        return self.slots[Parameter(kind, value)]

    def has_value(self, column: Column) -> str:
        raise NotImplementedError

    def text(self, column: Column) -> str:
        """In NFC, to be compared byte by byte."""
        raise NotImplementedError

    def unpacked(self, values: Parameter) -> str:
        raise NotImplementedError

    def among(self, rows: Among) -> str:
        raise NotImplementedError

    def compare(self, rows: Compare) -> str:
        raise NotImplementedError

    def matches(self, rows: Matches) -> str:
        raise NotImplementedError


def _joined(word: str, parts: list[str]) -> str:
    if len(parts) > _WIDEST:
        starts = range(0, len(parts), _WIDEST)
        return _joined(word, [_joined(word, parts[i : i + _WIDEST]) for i in starts])
    return f"({f' {word} '.join(parts) or ('1 = 1' if word == 'AND' else '1 = 0')})"


class _Sqlite(_Writer):
    """Its functions are in sqlite_functions.py."""

    @staticmethod
    def converted(kind: str, value: Any) -> object:
        if kind == "uuid":
            return value.replace("-", "")
        return str(value) if kind in ("decimal", "pattern") else value

    def has_value(self, column: Column) -> str:
        # Any column can hold any type.
        numbers = "'integer'" if column.is_name else "'integer', 'real'"
        types = "'text'" if column.type in ("text", "uuid") else numbers
        tests = [f"typeof({self.slots[column]}) IN ({types})"]
        if column.type == "uuid":
            tests.append(f"{self._hex(column)} IS NOT NULL")
        return " AND ".join([*tests, *map(self._is_usual_uuid, column.uuid_keys)])

    def _is_usual_uuid(self, column: Column) -> str:
        """Returns a test for the 32 small hexadecimal digits in which the ORMs write a UUID."""
        slot = self.slots[column]
        return f"length({slot}) IS 32 AND {slot} NOT GLOB '*[^0-9a-f]*'"

    def _hex(self, column: Column) -> str:
        """Returns a UUID in that spelling. Other programs store it in capitals, or with dashes."""
        usual, other = self.slots[column], f"replace({self.text(column)}, '-', '')"
        return f"CASE WHEN {self._is_usual_uuid(column)} THEN {usual} ELSE {other} END"

    def text(self, column: Column) -> str:
        return f"rbac_logic_{'uuid' if column.type == 'uuid' else 'text'}({self.slots[column]})"

    def unpacked(self, values: Parameter) -> str:
        return f"SELECT value FROM json_each({self.slots[values]})"

    def among(self, rows: Among) -> str:
        if rows.column.type == "uuid":
            column = self._hex(rows.column)
        else:
            column = self.text(rows.column) if rows.normalised else self.slots[rows.column]
        collated = f"{column} COLLATE BINARY" if rows.column.type == "text" else column
        return f"{'' if rows.wanted else 'NOT '}{collated} {self.listed(rows)}"

    def compare(self, rows: Compare) -> str:
        column, operator, other = rows
        left = self._number(column)
        right = self._number(other) if isinstance(other, Column) else self.value(column.type, other)
        if any(isinstance(side, Column) and side.type == "decimal" for side in rows):
            return f"rbac_logic_order({left}, {right}) {operator} 0"
        return f"{left} {operator} {right}"

    def _number(self, column: Column) -> str:
        if column.type != "decimal":
            return self.slots[column]
        digits, places = column.rounding
        return f"rbac_logic_decimal({self.slots[column]}, {digits:d}, {places:d})"

    def matches(self, rows: Matches) -> str:
        name = f"{self.value('text', rows.prefix)} || {self.text(rows.column)}"
        return f"rbac_logic_matches({self.value('pattern', rows.pattern)}, {name})"


_POSTGRESQL_TYPES = {
    "text": "text",
    "pattern": "text",
    "uuid": "uuid",
    "integer": "bigint",
    "float": "double precision",
    "decimal": "numeric",
    "boolean": "boolean",
}


class _Postgresql(_Writer):
    @staticmethod
    def converted(kind: str, value: Any) -> object:
        if kind == "pattern":
            return _regex(value)
        return Decimal(value) if kind == "decimal" else value

    def value(self, kind: str, value: object) -> str:
        return f"CAST({super().value(kind, value)} AS {_POSTGRESQL_TYPES[kind]})"

    def has_value(self, column: Column) -> str:
        slot = self.slots[column]
        is_number = f" AND {slot} <> 'NaN'" if column.type in ("float", "decimal") else ""
        return f"{slot} IS NOT NULL{is_number}"

    def text(self, column: Column) -> str:
        if column.type == "uuid":
            return f'CAST(CAST({self.slots[column]} AS uuid) AS text) COLLATE "C"'
        return f'normalize(concat({self.slots[column]}), NFC) COLLATE "C"'

    def unpacked(self, values: Parameter) -> str:
        return f"SELECT unnest(CAST({self.slots[values]} AS {_POSTGRESQL_TYPES[values.type]}[]))"

    def among(self, rows: Among) -> str:
        slot, kind, listed = self.slots[rows.column], rows.column.type, self.listed(rows)
        if kind != "text":
            column = f"CAST({slot} AS uuid)" if kind == "uuid" else slot
            return f"{'' if rows.wanted else 'NOT '}{column} {listed}"
        # Unlike a cast, concat keeps the padding of a CHAR.
        column = self.text(rows.column) if rows.normalised else f'concat({slot}) COLLATE "C"'
        if not rows.wanted:
            return f"NOT {column} {listed}"
        if rows.normalised or _any_padded(rows.values):
            return f"{column} {listed}"
        # The first test can use an index, but goes by the column's collation. The planner takes
        # the second, written this way, to be nearly always true, which it is.
        exact = f"NULLIF({column} {listed}, false) IS NOT NULL"
        return f"CAST({slot} AS text) {listed} AND {exact}"

    def compare(self, rows: Compare) -> str:
        column, operator, other = rows
        right = self.slots[other] if isinstance(other, Column) else self.value(column.type, other)
        return f"{self.slots[column]} {operator} {right}"

    def matches(self, rows: Matches) -> str:
        name = f"({self.value('text', rows.prefix)} || {self.text(rows.column)})"
        return f"{name} ~ {self.value('pattern', rows.pattern)}"


def _any_padded(texts: Iterable[Any]) -> bool:
    return any(text.endswith(" ") for text in texts)


def _regex(pattern: Pattern) -> str:
    """PostgreSQL matches it without backtracking, and its dot takes a line end too."""
    literals, wildcards = parts_of(pattern)
    between = [".*" if wildcard == "*" else "[^/]+" for wildcard in wildcards]
    escaped = [_SPECIAL.sub(r"\\\g<0>", literal) for literal in literals]
    return "^" + "".join(a + b for a, b in zip(escaped, [*between, "$"], strict=True))


DIALECTS: dict[str, type[_Sqlite | _Postgresql]] = {"sqlite": _Sqlite, "postgresql": _Postgresql}
