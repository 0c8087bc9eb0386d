"""The fields of an object, with the types that the API server insists on."""

from collections.abc import Collection

from ..._diagnostics import Diagnostic
from ..._failure import failure
from ..._names import did_you_mean, quoted
from ...errors import PolicyError
from .documents import Node, template_error

_NOUNS = {"map": "a mapping", "seq": "a list", "str": "text"}
_MOST_MERGES = 32  # one within another


def malformed(message: str, node: Node, hint: str = "") -> PolicyError:
    return failure([Diagnostic("manifest", message, node.span, hint)])


def _expect(kind: str, node: Node, what: str) -> None:
    """Null stands for the empty value of each."""
    if node.kind == "str" and "{{" in node.text:
        raise template_error(node.source, node.line + 1)
    if node.kind not in (kind, "null"):
        hint = "put it in quotes" if kind == "str" and node.text else ""
        raise malformed(f"{what} must be {_NOUNS[kind]}", node, hint)


def _text(node: Node, what: str) -> str:
    _expect("str", node, what)
    return node.text if node.kind == "str" else ""


def _entries(node: Node, what: str, depth: int = 0) -> dict[str, tuple[Node, Node]]:
    _expect("map", node, what)
    if depth > _MOST_MERGES:
        raise malformed(f"<< can nest at most {_MOST_MERGES} deep", node)
    own: dict[str, tuple[Node, Node]] = {}
    merged: dict[str, tuple[Node, Node]] = {}
    for key, value in zip(node.items[::2], node.items[1::2], strict=True):
        if key.kind != "merge":
            if key.text in own:
                raise malformed(f"{what} has the field {quoted(key.text)} twice", key)
            own[key.text] = key, value
            continue
        for each in value.items if value.kind == "seq" else [value]:
            merged = _entries(each, "what << merges", depth + 1) | merged
        # YAML would keep the earlier value, and some of Go's parsers take the merged one.
        if both := own.keys() & merged.keys():
            raise malformed(f"<< must come before {quoted(min(both))}, which it also sets", key)
    return merged | own


class Fields:
    """A field that is absent has the empty value."""

    def __init__(self, node: Node, what: str) -> None:
        self.node, self._what, self._entries = node, what, _entries(node, what)

    def __getitem__(self, name: str) -> Node:
        if name in self._entries:
            return self._entries[name][1]
        return Node("null", self.node.source, self.node.line, self.node.column)

    def has(self, name: str) -> bool:
        return self[name].kind != "null"

    def text(self, name: str) -> str:
        return _text(self[name], name)

    def items(self, name: str) -> list[Node]:
        _expect("seq", self[name], name)
        return self[name].items

    def texts(self, name: str) -> tuple[str, ...]:
        return tuple(dict.fromkeys(_text(each, f"each of {name}") for each in self.items(name)))

    def inner(self, name: str) -> "Fields":
        return Fields(self[name], name)

    def labels(self, name: str) -> dict[str, str]:
        labels = _entries(self[name], name).items()
        return {label: _text(value, "the value of a label") for label, (_, value) in labels}

    def unknown(self, known: Collection[str]) -> list[Diagnostic]:
        return [
            Diagnostic(
                "unknown-field",
                f"{self._what} has no field {quoted(name)}",
                key.span,
                did_you_mean(name, known),
            )
            for name, (key, _) in self._entries.items()
            if name not in known
        ]

    def only(self, *known: str) -> "Fields":
        """For a place where a misspelt field, if it were passed over, would give more access."""
        if problems := self.unknown(known):
            raise failure(problems)
        return self
