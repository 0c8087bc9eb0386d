"""What is left of a condition once all but the row is known."""

from collections.abc import Callable
from typing import NamedTuple

from .._conditions import syntax as c
from .._conditions.compiling import Inputs, takes_numbers, value_of
from .._conditions.values import as_name, elements, plain, read
from .filters import Column, Refusal
from .operands import (
    UNKNOWN,
    Cases,
    Operand,
    Text,
    Truth,
    among,
    as_text,
    both,
    compared,
    either,
    like,
)

_DEEPEST_COMPARED = 6  # each comparison of two conditions doubles the filter


class Table(NamedTuple):
    """What a framework knows of the rows."""

    key: Text | Refusal
    scope: Text | None  # None if all rows have the request's scope
    attribute: Callable[[tuple[str, ...]], Operand]  # at a path below `resource`


class Residue:
    def __init__(self, table: Table, inputs: Inputs) -> None:
        self._table, self._inputs = table, inputs

    def truth(self, node: c.Node) -> Truth:
        match node:
            case c.Junction(word, parts):
                return (either if word == "or" else both)([self.truth(part) for part in parts])
            case c.Not(operand):
                return self.truth(operand).negated()
            case c.Like(operand, pattern):
                return like(self._operand(operand), pattern)
            case c.Comparison("in", left, c.Items(parts)):
                return self._in_items(left, parts)
            case c.Comparison("in", left, c.Path(steps)):
                return self._in_path(left, steps)
            case c.Comparison("in"):
                return UNKNOWN
            case c.Comparison(symbol, left, right):
                return compared(symbol, self._beside(left, right), self._beside(right, left))
        return compared("=", self._operand(node), True)

    def _operand(self, node: c.Node) -> Operand:
        match node:
            case c.Field("id"):
                return self._table.key
            case c.Field("scope") if self._table.scope:
                return self._table.scope
            case c.Path(("resource", *steps)):
                return self._table.attribute(tuple(steps)) if steps else None
            case c.Constant() | c.Field() | c.Path() | c.Items():
                return value_of(node)(self._inputs)
        if sum(1 for _ in c.levels(node)) > _DEEPEST_COMPARED:
            return Refusal("conditions that are compared with each other are nested too deeply")
        true, false = self.truth(node)
        return Cases(((true, True), (false, False)))

    def _beside(self, node: c.Node, other: c.Node) -> Operand:
        operand = self._operand(node)
        return as_text(operand) if takes_numbers(other) else operand

    def _in_items(self, left: c.Node, parts: tuple[c.Node, ...]) -> Truth:
        values, truths = [], []
        for part in parts:
            element = self._beside(part, left)
            if takes_numbers(part) or isinstance(element, Column | Text | Cases | Refusal):
                truths.append(compared("=", self._beside(left, part), element))
            else:
                values.append(element)
        return either([among(self._operand(left), values), *truths])

    def _in_path(self, left: c.Node, steps: tuple[str, ...]) -> Truth:
        if steps[0] == "resource":
            held = self._operand(c.Path(steps))
            return Truth(held, held) if isinstance(held, Refusal) else UNKNOWN
        if (found := elements(read(self._inputs.attributes, steps))) is None:
            return UNKNOWN
        values = [as_name(plain(each)) if takes_numbers(left) else plain(each) for each in found]
        return among(self._operand(left), values)
