"""The model's patterns and three-valued conditions, where None is the unknown.

A condition is a tree: ("or", a, b), ("and", a, b), ("not", a), ("lone", x), ("like", x, Like),
("in", x, y), or a comparison such as ("<=", x, y). An operand is the text that stands for it.
"""

import json
import operator
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal
from functools import cache
from uuid import UUID

NAMES = ("user", "scope", "id")
ROOTS = (*NAMES, "operation", "object", "subject", "resource", "action", "context")
EQUALITIES = {"=": operator.eq, "!=": operator.ne}
ORDERINGS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}


@dataclass(frozen=True)
class Like:
    """A pattern. Any other name is a str."""

    text: str


@cache
def fits(pattern, name):
    if not pattern:
        return not name
    if pattern[0] == "*":
        return any(fits(pattern[1:], name[n:]) for n in range(len(name) + 1))
    if pattern[0] == "{":
        rest, segment = pattern.partition("}")[2], name.partition("/")[0]
        return any(fits(rest, name[n:]) for n in range(1, len(segment) + 1))
    if pattern[0] == "\\":
        pattern = pattern[1:]
    return name[:1] == pattern[0] and fits(pattern[1:], name[1:])


def matches(stated, name):
    return fits(stated.text, name) if isinstance(stated, Like) else stated == name


def read(operand, values):
    steps = operand.split(".")
    if steps[0] not in ROOTS:
        return json.loads(operand)
    value = values
    for step in steps:
        try:
            value = value[step] if isinstance(value, Mapping) else getattr(value, step)
        except Exception:
            return None
    return value


def classified(value, beside_a_name=False):
    """The value's kind, and the form in which it is compared."""
    if isinstance(value, bool):
        return "truth", value
    if isinstance(value, str | UUID) or (beside_a_name and isinstance(value, int)):
        return "text", unicodedata.normalize("NFC", str(value))
    if isinstance(value, int | float | Decimal) and value == value:
        return "number", value
    return None, None


def compare(sign, left, right, beside_a_name):
    kind, left = classified(left, beside_a_name)
    other_kind, right = classified(right, beside_a_name)
    if kind is None or kind != other_kind or (sign in ORDERINGS and kind != "number"):
        return None
    return (EQUALITIES | ORDERINGS)[sign](left, right)


def negation(truth):
    return None if truth is None else not truth


def either(truths):
    return True if True in truths else None if None in truths else False


def truth(condition, values):
    match condition:
        case None:
            return True
        case ("or", a, b):
            return either([truth(a, values), truth(b, values)])
        case ("and", a, b):
            return negation(either([negation(truth(a, values)), negation(truth(b, values))]))
        case ("not", a):
            return negation(truth(a, values))
        case ("lone", x):
            kind, value = classified(read(x, values))
            return value if kind == "truth" else None
        case ("like", x, pattern):
            kind, value = classified(read(x, values))
            return matches(pattern, value) if kind == "text" else None
        case ("in", x, y):
            items = read(y, values)
            if not isinstance(items, list | tuple | set):
                return None
            return either([compare("=", read(x, values), item, x in NAMES) for item in items])
        case (sign, x, y):
            return compare(sign, read(x, values), read(y, values), x in NAMES or y in NAMES)
