"""A condition's tree as a function of a request."""

from collections.abc import Callable, Mapping
from decimal import Decimal
from operator import attrgetter
from typing import NamedTuple

from .syntax import Comparison, Constant, Field, Items, Junction, Like, Node, Not, Path
from .values import Numeral, Value, as_name, comparer, elements, equal, plain, read


class Inputs(NamedTuple):
    """What a condition can read. The names are in NFC, and None is unknown."""

    user: str | None
    scope: str | None
    operation: str
    obj: str
    id: str | None
    attributes: Mapping[str, object] | None


Test = Callable[[Inputs], bool | None]
Getter = Callable[[Inputs], Value]


def truth_of(node: Node) -> Test:
    match node:
        case Junction(word, parts):
            return _junction([truth_of(part) for part in parts], decisive=word == "or")
        case Not(operand):
            return _negation(truth_of(operand))
        case Like(operand, pattern):
            return _like(value_of(operand), pattern.matches)
        case Comparison("in", left, Items(parts)):
            return _in_items(left, parts)
        case Comparison("in", left, Path(steps)):
            return _in_path(left, steps)
        case Comparison("in"):
            return lambda inputs: None
        case Comparison(symbol, left, right):
            compare, first, second = comparer(symbol), beside(left, right), beside(right, left)
            return lambda inputs: compare(first(inputs), second(inputs))
    get = value_of(node)
    return lambda inputs: value if type(value := get(inputs)) is bool else None


def value_of(node: Node) -> Getter:
    match node:
        case Constant(value):
            constant = Numeral(value) if isinstance(value, Decimal) else value
            return lambda inputs: constant
        case Field(name):
            return attrgetter("obj" if name == "object" else name)
        case Path(steps):
            return lambda inputs: plain(read(inputs.attributes, steps))
        case Items():
            return lambda inputs: None
    return truth_of(node)


def beside(node: Node, other: Node) -> Getter:
    """The value of `node` where it is compared with `other`."""
    get = value_of(node)
    return (lambda inputs: as_name(get(inputs))) if takes_numbers(other) else get


def takes_numbers(node: Node) -> bool:
    """Whether a whole number is text beside it. Applications often number these things."""
    return isinstance(node, Field) and node.name in ("user", "scope", "id")


def _junction(tests: list[Test], *, decisive: bool) -> Test:
    def test(inputs: Inputs) -> bool | None:
        result: bool | None = not decisive
        for part in tests:
            truth = part(inputs)
            if truth is decisive:
                return decisive
            if truth is None:
                result = None
        return result

    return test


def _negation(test: Test) -> Test:
    return lambda inputs: None if (truth := test(inputs)) is None else not truth


def _like(get: Getter, matches: Callable[[str], bool]) -> Test:
    return lambda inputs: matches(value) if type(value := get(inputs)) is str else None


def _in_items(left: Node, parts: tuple[Node, ...]) -> Test:
    get = value_of(left)
    texts = {part.value for part in parts if isinstance(part, Constant) and type(part.value) is str}
    if parts and len(texts) == len(parts):
        return lambda inputs: value in texts if type(value := get(inputs)) is str else None
    pairs = [(takes_numbers(part), beside(part, left)) for part in parts]

    def test(inputs: Inputs) -> bool | None:
        value = get(inputs)
        result: bool | None = False
        for is_name, element in pairs:
            same = equal(as_name(value) if is_name else value, element(inputs))
            if same:
                return True
            if same is None:
                result = None
        return result

    return test


def _in_path(left: Node, steps: tuple[str, ...]) -> Test:
    get, is_name = value_of(left), takes_numbers(left)

    def test(inputs: Inputs) -> bool | None:
        found = elements(read(inputs.attributes, steps))
        if found is None:
            return None
        value = get(inputs)
        result: bool | None = False
        for element in map(plain, found):
            same = equal(value, as_name(element) if is_name else element)
            if same:
                return True
            if same is None:
                result = None
        return result

    return test
