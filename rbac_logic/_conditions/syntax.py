"""A condition as a tree, and the one way to write it."""

from collections.abc import Iterator
from decimal import Decimal
from typing import NamedTuple

from .._names import quoted
from .._patterns import Pattern

FIELDS = ("user", "scope", "operation", "object", "id")
ROOTS = ("subject", "resource", "action", "context")


class Constant(NamedTuple):
    value: str | bool | int | Decimal


class Field(NamedTuple):
    name: str  # one of FIELDS


class Path(NamedTuple):
    steps: tuple[str, ...]  # the first is one of ROOTS


class Items(NamedTuple):
    """A list in brackets."""

    parts: tuple["Node", ...]


class Comparison(NamedTuple):
    operator: str  # "=", "!=", "<", "<=", ">", ">=" or "in"
    left: "Node"
    right: "Node"


class Like(NamedTuple):
    operand: "Node"
    pattern: Pattern


class Not(NamedTuple):
    operand: "Node"


class Junction(NamedTuple):
    word: str  # "and" or "or"
    parts: tuple["Node", ...]


Node = Constant | Field | Path | Items | Comparison | Like | Not | Junction

_OR, _AND, _NOT, _COMPARISON, _OPERAND = range(5)  # how tightly each binds


def children(node: Node) -> tuple[Node, ...]:
    match node:
        case Items() | Junction():
            return node.parts
        case Like() | Not():
            return (node.operand,)
        case Comparison():
            return node.left, node.right
    return ()


def levels(tree: Node) -> Iterator[list[Node]]:
    """The nodes at each depth. It does not recurse, so it can measure a tree that is too deep."""
    level = [tree]
    while level:
        yield level
        level = [child for node in level for child in children(node)]


def written(node: Node, at_least: int = _OR) -> str:
    """In parentheses, if it binds less tightly than its place asks."""
    binding = _OPERAND
    match node:
        case Constant(value):
            text = value_text(value)
        case Field(name):
            text = name
        case Path(steps):
            text = ".".join(steps)
        case Items(parts):
            text = f"[{', '.join(map(written, parts))}]"
        case Comparison(operator, left, right):
            binding = _COMPARISON
            text = f"{written(left, _OPERAND)} {operator} {written(right, _OPERAND)}"
        case Like(operand, pattern):
            binding, text = _COMPARISON, f"{written(operand, _OPERAND)} like {quoted(pattern.text)}"
        case Not(operand):
            binding, text = _NOT, f"not {written(operand, _NOT)}"
        case Junction(word, parts):
            binding = _OR if word == "or" else _AND
            text = f" {word} ".join(written(part, binding) for part in parts)
    return text if binding >= at_least else f"({text})"


def value_text(value: object) -> str:
    """A constant, or a list of them."""
    match value:
        case str():
            return quoted(value)
        case bool():
            return "true" if value else "false"
        case int():
            return str(value)
        case float():
            return value_text(Decimal(repr(value)))
        case Decimal():
            # The point stays, because only a number without one can stand for an id.
            whole, _, fraction = f"{value or Decimal(0):f}".partition(".")
            return f"{whole}.{fraction.rstrip('0') or '0'}"
        case list() | tuple():
            return f"[{', '.join(map(value_text, value))}]"
    raise AssertionError(f"{type(value).__name__} has no written form")
