"""The values that conditions compare. None is unknown.

What a caller passes in becomes a value of an exact built-in type first, so that none of the
caller's methods decides a comparison.
"""

import operator
from collections.abc import Callable, Mapping
from decimal import Decimal
from typing import Any
from uuid import UUID

from .._unicode import nfc

Value = str | bool | int | float | Decimal | None

MISSING, UNREADABLE = object(), object()

_ORDERINGS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}


class Numeral(Decimal):
    """A number that the condition writes with a point.

    Beside a float it is the nearest float, so that 0.1 equals both 0.1 and Decimal("0.1").
    """


KINDS: dict[type, str] = {
    str: "text",
    bool: "a truth value",
    **dict.fromkeys([int, float, Decimal, Numeral], "a number"),
}
_NUMBERS = frozenset([int, float, Decimal, Numeral])


def read(found: Any, steps: tuple[str, ...]) -> object:
    """What lies at the end of a path, or MISSING, or UNREADABLE."""
    try:
        for step in steps:
            if type(found) is dict:
                found = found.get(step, MISSING)
            elif isinstance(found, Mapping):
                # Asking first keeps a mapping with defaults from making the key up.
                found = found[step] if step in found else MISSING  # noqa: SIM401
            else:
                found = getattr(found, step, MISSING)
    except Exception:
        return UNREADABLE
    return found


def plain(found: Any) -> Value:
    kind = type(found)
    if kind is str:
        text: str = found
        return text if text.isascii() else nfc(text)
    if kind is int or kind is bool or found is None:
        value: Value = found
        return value
    # Not isinstance, which a proxy passes by claiming to be of the class.
    if issubclass(kind, float):
        number = float.__float__(found)
        return number if number == number else None
    if issubclass(kind, str):
        return nfc(str.__str__(found))
    if issubclass(kind, int):
        return int.__int__(found)
    if issubclass(kind, Decimal):
        return None if Decimal.is_nan(found) else Decimal(found)
    return _uuid_text(found) if issubclass(kind, UUID) else None


def _uuid_text(found: UUID) -> str | None:
    try:
        return UUID.__str__(found)
    except Exception:
        return None


def elements(found: Any) -> list[object] | None:
    """Those of a list, tuple or set."""
    for kind in (list, tuple, set, frozenset):
        if issubclass(type(found), kind):
            return list(kind.__iter__(found))
    return None


def as_name(value: Value) -> Value:
    """The value as it is compared with `user`, `scope` or `id`."""
    if type(value) is not int:
        return value
    try:
        return str(value)
    except ValueError:  # more digits than Python will write
        return None


def equal(left: Value, right: Value) -> bool | None:
    if type(left) is type(right):
        return None if left is None else left == right
    return _numbers(operator.eq, left, right)


def unequal(left: Value, right: Value) -> bool | None:
    same = equal(left, right)
    return None if same is None else not same


def comparer(symbol: str) -> Callable[[Value, Value], bool | None]:
    if symbol not in _ORDERINGS:
        return equal if symbol == "=" else unequal
    test = _ORDERINGS[symbol]
    return lambda left, right: _numbers(test, left, right)


def _numbers(test: Callable[[Any, Any], bool], left: Any, right: Any) -> bool | None:
    if type(left) not in _NUMBERS or type(right) not in _NUMBERS:
        return None
    if type(left) is float and isinstance(right, Decimal):
        return test(*_alike(left, right))
    if type(right) is float and isinstance(left, Decimal):
        return test(*reversed(_alike(right, left)))
    return test(left, right)


def _alike(binary: float, decimal: Decimal) -> tuple[float, float] | tuple[Decimal, Decimal]:
    """As one type, since the caller's decimal context may make it an error to mix the two."""
    if type(decimal) is Numeral:
        return binary, float(decimal)
    return Decimal.from_float(binary), decimal
