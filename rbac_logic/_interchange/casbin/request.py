"""Which field of a Casbin request is which argument of `check`."""

from collections.abc import Collection, Iterable
from typing import NamedTuple

from ..._diagnostics import Span
from ..remarks import Remarks
from .matcher import Field, Node, Operation, nodes
from .refusal import Refusal

ANYONE = "anyone"
MISSING = {"operation": "use", "object": "any"}

# By the word that a condition has for each part. The first name is Casbin's own.
_NAMES = {
    "user": ("sub", "subject", "user", "role", "who", "principal"),
    "object": ("obj", "object", "resource", "res", "path", "url"),
    "operation": ("act", "action", "op", "operation", "method", "verb"),
}
_DOMAIN_NAMES = ("dom", "domain", "tenant")
_ROOTS = {"user": "subject", "object": "resource", "operation": "action"}


class Request(NamedTuple):
    fields: list[str]
    parts: dict[str, str]  # the field that is the user, scope, operation or object
    user_steps: tuple[str, ...]  # to the subject's name, if that is one of its attributes

    def operand(self, field: Field) -> str:
        """As a condition writes it."""
        part = self._part_of(field.name)
        if part == "user" and self.user_steps and not field.steps:
            raise Refusal("matcher", f"{field} is used both as a name and for its attributes")
        if part and field.steps == (self.user_steps if part == "user" else ()):
            return part
        return ".".join((_ROOTS.get(part or "", f"context.{field.name}"), *field.steps))

    def call(self, operands: Collection[str], has_anyone: bool) -> str:
        """The call to make in place of `enforce`, for a matcher that reads these operands."""
        attributes = {
            root: self.parts[part] for part, root in _ROOTS.items() if _reads(operands, root)
        }
        arguments = []
        for part in ("user", "operation", "object"):
            if part in operands or (part in self.parts and _ROOTS[part] not in attributes):
                steps = self.user_steps if part == "user" else ()
                arguments.append(".".join((self.parts[part], *steps)))
            else:
                arguments.append(f'"{MISSING.get(part, ANYONE)}"')
        if "scope" in operands or ("scope" in self.parts and not _reads(operands, self._domain)):
            arguments.append(f"scope={self.parts['scope']}")
        if has_anyone:
            arguments.append(f'groups=["{ANYONE}"]')
        if context := [name for name in self.fields if _reads(operands, f"context.{name}")]:
            attributes["context"] = _mapping((name, name) for name in context)
        if attributes:
            arguments.append(f"attributes={_mapping(attributes.items())}")
        return f"enforce({', '.join(self.fields)}) becomes check({', '.join(arguments)})"

    @property
    def _domain(self) -> str:
        return f"context.{self.parts['scope']}"

    def _part_of(self, name: str) -> str | None:
        return next((part for part, field in self.parts.items() if field == name), None)


def _reads(operands: Iterable[str], path: str) -> bool:
    return any(f"{operand}.".startswith(f"{path}.") for operand in operands)


def _mapping(items: Iterable[tuple[str, str]]) -> str:
    return "{" + ", ".join(f'"{key}": {value}' for key, value in items) + "}"


def read_request(
    fields: list[str], matcher: Node, graphs: Collection[str], span: Span, remarks: Remarks
) -> Request:
    """By how g is called, then by name, then in Casbin's usual order."""
    operations = [node for node in nodes(matcher) if isinstance(node, Operation)]
    links = [node.parts for node in operations if node.is_call and node.name in graphs]
    linked = _of_request(parts[0] for parts in links if parts)
    read = _of_request(nodes(matcher))
    names = {field.name for field in read if not field.steps}
    spellings = [dict(zip(fields, fields, strict=True)), _partners(operations)]

    parts: dict[str, str] = {}

    def take(part: str, fitting: Iterable[str]) -> None:
        if len(free := set(fitting).intersection(fields) - set(parts.values())) == 1:
            parts.setdefault(part, free.pop())

    def called(usual: Collection[str], spelling: dict[str, str]) -> list[str]:
        return [field for field, name in spelling.items() if name.lower() in usual]

    domains = _of_request(each[2] for each in links if len(each) > 2)
    take("scope", (field.name for field in domains if not field.steps))
    for spelling in spellings:
        take("scope", called(_DOMAIN_NAMES, spelling))
    if len(fields) - len(parts) > len(_NAMES):
        for part, usual in _NAMES.items():
            take(part, called(usual[:1], spellings[0]))
    others = called(_NAMES["object"] + _NAMES["operation"], spellings[0])
    take("user", (field.name for field in linked if field.name not in others))
    for spelling in spellings:
        for part, usual in _NAMES.items():
            take(part, called(usual, spelling))

    unplaced = [field for field in fields if field not in parts.values() and field in names]
    guessed = dict(zip((part for part in _NAMES if part not in parts), unplaced, strict=False))
    if guessed:
        nouns = {"user": "subject"}
        taken = ", ".join(f"r.{f} as the {nouns.get(part, part)}" for part, f in guessed.items())
        remarks.warn("field-order", f"going by their order, took {taken}", span)
    parts |= guessed
    steps = {field.steps for field in linked if field.name == parts.get("user")}
    is_one_attribute = len(steps) == 1 and parts["user"] not in names
    return Request(fields, parts, steps.pop() if is_one_attribute else ())


def _of_request(found: Iterable[Node]) -> list[Field]:
    return [node for node in found if isinstance(node, Field) and node.side == "r"]


def _partners(operations: Iterable[Operation]) -> dict[str, str]:
    """The field of a rule that each field of the request is tested against."""
    partners: dict[str, str] = {}
    for operation in operations:
        sides = {part.side: part for part in operation.parts[:2] if isinstance(part, Field)}
        if len(sides) == 2 and not sides["r"].steps:
            partners.setdefault(sides["r"].name, sides["p"].name)
    return partners
