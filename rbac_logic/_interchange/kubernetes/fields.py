"""The fields of an object, with the types that the API server insists on."""

from collections.abc import Collection

from ..._diagnostics import Diagnostic
from ..._failure import failure
from ..._names import did_you_mean, quoted
from ...errors import PolicyError
from .documents import Node, template_error
from .scalars import key_text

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


def _entries(
    node: Node, what: str, depth: int = 0, *, strict: bool = True
) -> dict[str, tuple[Node, Node]]:
    """Return the key and value of each field, by its name.

    As in kubectl, a later key replaces an earlier one, and that goes for `<<` too. With `strict`,
    a field that is written out and then replaced is refused.
    """
    _expect("map", node, what)
    if depth > _MOST_MERGES:
        raise malformed(f"<< can nest at most {_MOST_MERGES} deep", node)
    entries: dict[str, tuple[Node, Node]] = {}
    own: set[str] = set()
    for key, value in zip(node.items[::2], node.items[1::2], strict=True):
        if key.kind != "merge":
            name = key_text(key.kind, key.text)
            if strict and name and name in own:
                raise malformed(f"{what} has the field {quoted(name)} twice", key)
            own.add(name)
            entries[name] = key, value
            continue
        # Within the list of one <<, the first mapping wins.
        for each in (
            reversed(value.items) if value.kind == "seq" and not value.is_alias else [value]
        ):
            if each.kind != "map":
                raise malformed("what << merges must be a mapping", key)
            merged = _entries(each, what, depth + 1, strict=strict)
            # YAML would keep the earlier value, and kubectl takes the merged one.
            if strict and (both := own & merged.keys()):
                raise malformed(f"<< must come before {quoted(min(both))}, which it also sets", key)
            entries |= merged
    return entries


class Fields:
    """A field that is absent has the empty value."""

    def __init__(self, node: Node, what: str) -> None:
        self.node, self._what, self._entries = node, what, _entries(node, what)

    def __getitem__(self, name: str) -> Node:
        if name in self._entries:
            return self._entries[name][1]
        return Node("null", self.node.source, self.node.line, self.node.column)

    def __contains__(self, name: str) -> bool:
        """Return whether the field is written, even as null."""
        return name in self._entries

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

    def labels(self, name: str) -> dict[str, str | None]:
        """Return the labels in a field, with None for a null value."""
        return {
            label: None if value.kind == "null" else _text(value, "the value of a label")
            for label, (_, value) in _entries(self[name], name).items()
        }

    def values(self, name: str) -> dict[str, Node]:
        """Return the entries of a mapping that `kubectl apply` sends, which are not null."""
        entries = _entries(self[name], name, strict=False)
        return {key: value for key, (_, value) in entries.items() if value.kind != "null"}

    def unknown(self, known: Collection[str]) -> dict[str, Diagnostic]:
        """Return an error for each field that is not a known one, by its name."""
        return {
            name: Diagnostic(
                "unknown-field",
                f"{self._what} has no field {quoted(name)}",
                key.span,
                did_you_mean(name, known),
            )
            for name, (key, _) in self._entries.items()
            if name not in known
        }

    def only(self, *known: str) -> "Fields":
        """For a place where a misspelt field, if it were passed over, would give more access."""
        if problems := self.unknown(known):
            raise failure(list(problems.values()))
        return self
