"""Why a condition is unknown. The phrases reach logs, so they never quote an attribute's value."""

from collections.abc import Iterator
from decimal import Decimal

from .._names import printable
from .compiling import Inputs, beside, truth_of, value_of
from .syntax import Comparison, Constant, Field, Items, Junction, Like, Node, Not, Path, written
from .values import KINDS, MISSING, UNREADABLE, elements, read


def doubts(node: Node, inputs: Inputs) -> Iterator[str]:
    if truth_of(node)(inputs) is not None:
        return
    match node:
        case Junction(_, parts):
            for part in parts:
                yield from doubts(part, inputs)
        case Not(operand):
            yield from doubts(operand, inputs)
        case Like(operand):
            yield from _unfit(operand, inputs, "`like` needs text")
        case Comparison("in", left, Items(parts)):
            for part in parts:
                yield from doubts(Comparison("=", left, part), inputs)
        case Comparison("in", left, right):
            yield from _membership(left, right, inputs)
        case Comparison():
            yield from _comparison(node, inputs)
        case _:
            yield from _unfit(node, inputs, "a truth value is needed")


def _comparison(node: Comparison, inputs: Inputs) -> Iterator[str]:
    symbol, left, right = node
    if isinstance(left, Constant | Field) and not isinstance(right, Constant):
        left, right = right, left  # the attribute is what the caller can put right
    kind, other = _kind(left, inputs), _kind(right, inputs)
    if not (kind and other):
        yield from _unknown(left, inputs)
        yield from _unknown(right, inputs)
    elif symbol not in ("=", "!="):
        for side in (left, right):
            if _kind(side, inputs) != KINDS[int]:
                yield from _unfit(side, inputs, f"`{symbol}` needs numbers")
                break
    elif beside(left, right)(inputs) is None:
        yield f"{written(left)} has too many digits"
    else:
        yield f"{written(left)} is {kind}, and is compared with {other}"


def _membership(left: Node, right: Node, inputs: Inputs) -> Iterator[str]:
    yield from _unknown(left, inputs)
    if not isinstance(right, Path) or elements(read(inputs.attributes, right.steps)) is None:
        yield from _unfit(right, inputs, "`in` needs a list")
    elif kind := _kind(left, inputs):
        yield f"{written(right)} has an element that cannot be compared with {kind}"


def _kind(node: Node, inputs: Inputs) -> str | None:
    return KINDS.get(type(value_of(node)(inputs)))


def _unfit(node: Node, inputs: Inputs, need: str) -> Iterator[str]:
    if kind := _kind(node, inputs):
        yield f"{written(node)} is {kind}, and {need}"
    yield from _unknown(node, inputs)


def _unknown(node: Node, inputs: Inputs) -> Iterator[str]:
    """Why it has no value, if it has none."""
    if _kind(node, inputs):
        return
    match node:
        case Field(name):
            yield f"the request has no {name}"
        case Path(steps):
            yield f"{written(node)} {_fault(read(inputs.attributes, steps))}"
        case Items():
            yield "a list can stand only after `in`"
        case _:
            yield from doubts(node, inputs)


def _fault(found: object) -> str:
    if found is MISSING:
        return "is missing"
    if found is UNREADABLE:
        return "raised an error when it was read"
    if found is None:
        return "has no value"
    if issubclass(type(found), float | Decimal):
        return "is NaN"
    return f"has the type {printable(type(found).__name__)}, which cannot be used here"
