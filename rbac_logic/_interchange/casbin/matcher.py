"""A matcher's text, as a tree."""

from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal
from functools import cache
from typing import Any

from lark import Lark, Token, Transformer, UnexpectedInput, v_args

from ..._language.grammars import build_parser, stumble
from ..._limits import MAX_CONDITION_LENGTH, MAX_CONDITION_NESTING
from ..._names import printable, quoted
from .refusal import Refusal

_TRUTHS = {"true": True, "True": True, "false": False, "False": False}


@dataclass(frozen=True)
class Field:
    side: str  # "r" for the request, or "p" for the rule
    name: str
    steps: tuple[str, ...] = ()  # to one of its attributes

    def __str__(self) -> str:
        return ".".join((self.side, self.name, *self.steps))


@dataclass(frozen=True)
class Constant:
    value: str | bool | Decimal

    def __str__(self) -> str:
        return quoted(self.value) if isinstance(self.value, str) else str(self.value).lower()


@dataclass(frozen=True)
class Operation:
    """An operator or a function, or "," for a list."""

    name: str
    parts: tuple["Node", ...]
    is_call: bool = False

    def __str__(self) -> str:
        if self.is_call or self.name == ",":
            return f"{self.name.strip(',')}({', '.join(map(str, self.parts))})"
        texts = [f"({part})" if _is_infix(part) else str(part) for part in self.parts]
        return f"!{texts[0]}" if self.name == "!" else f" {self.name} ".join(texts)


Node = Field | Constant | Operation


def _is_infix(node: Node) -> bool:
    return isinstance(node, Operation) and not node.is_call and node.name not in ("!", ",")


def parse_matcher(text: str) -> Node:
    if len(text) > MAX_CONDITION_LENGTH:
        raise Refusal("limit", f"a matcher can have at most {MAX_CONDITION_LENGTH:,} characters")
    try:
        parsed: Any = _parser().parse(text)
    except UnexpectedInput as error:
        rest = text[stumble(error, len(text))[0] :]
        problem = f"from here on: {printable(rest[:60])}" if rest else "it ends too soon"
        hint = "it may compare values, call g and the match functions, and join those by && || !"
        raise Refusal("matcher", f"the matcher cannot be read: {problem}", hint) from None
    tree: Node = parsed
    if sum(1 for _ in _levels(tree)) > MAX_CONDITION_NESTING:
        raise Refusal("limit", f"a matcher can nest at most {MAX_CONDITION_NESTING} deep")
    return tree


def nodes(tree: Node) -> list[Node]:
    return [node for level in _levels(tree) for node in level]


def _levels(tree: Node) -> Iterator[list[Node]]:
    level = [tree]
    while level:
        yield level
        level = [part for node in level if isinstance(node, Operation) for part in node.parts]


@cache
def _parser() -> Lark:
    return build_parser("casbin_matcher", ["matcher"], _Tree())


@v_args(inline=True)
class _Tree(Transformer[Token, Node]):
    def matcher(self, *parts: Node) -> Node:
        return Operation("||", parts)

    def conjunction(self, *parts: Node) -> Node:
        return Operation("&&", parts)

    def comparison(self, left: Node, operator: Token, right: Node) -> Node:
        return Operation(str(operator), (left, right))

    def negated(self, operand: Node) -> Node:
        return Operation("!", (operand,))

    def call(self, name: Token, *arguments: Node | None) -> Node:
        return Operation(str(name), tuple(filter(None, arguments)), is_call=True)

    def items(self, *parts: Node | None) -> Node:
        return Operation(",", tuple(filter(None, parts)))

    def word(self, word: Token) -> Node:
        if word in _TRUTHS:
            return Constant(_TRUTHS[word])
        side, *names = word.split(".")
        if side not in ("r", "p") or not names:
            message = f"the matcher reads {printable(word)}, which is no field of r or p"
            raise Refusal("matcher", message)
        return Field(side, names[0], tuple(names[1:]))

    def text(self, token: Token) -> Node:
        return Constant(token[1:-1])

    def number(self, token: Token) -> Node:
        return Constant(Decimal(token))
