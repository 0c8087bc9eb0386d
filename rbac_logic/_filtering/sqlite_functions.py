"""What SQLite lacks: NFC, patterns and decimals. Each gives NULL for what it cannot read."""

from collections.abc import Callable
from decimal import Context, Decimal
from functools import lru_cache, partial
from typing import Any
from uuid import UUID

from .._patterns import Pattern
from .._unicode import nfc

PREFIX = "rbac_logic_"

_pattern = lru_cache(maxsize=4096)(Pattern)


def _decimal(stored: float, digits: int, places: int) -> str:
    if not digits:
        return f"{stored:.{places}f}"
    rounded = Context(prec=digits).create_decimal_from_float(stored)
    return str(Context(prec=400).quantize(rounded, Decimal(f"1e{-places}")))


def _order(left: str | int, right: str | int) -> int:
    first, second = Decimal(left), Decimal(right)
    return (first > second) - (first < second)


_FUNCTIONS: dict[tuple[str, int], Callable[..., object]] = {
    ("text", 1): lambda value: nfc(str(value)),
    ("uuid", 1): lambda value: str(UUID(value)),
    ("matches", 2): lambda pattern, name: _pattern(pattern).matches(name),
    ("decimal", 3): _decimal,
    ("order", 2): _order,
}


def _or_null(function: Callable[..., object], *arguments: object) -> object:
    try:
        return None if None in arguments else function(*arguments)
    except (ArithmeticError, AttributeError, TypeError, ValueError):
        return None


def add_functions(connection: Any) -> None:
    """Once for each connection: SQLite refuses to replace a function while a statement runs."""
    for (name, arity), function in _FUNCTIONS.items():
        connection.create_function(
            PREFIX + name, arity, partial(_or_null, function), deterministic=True
        )
