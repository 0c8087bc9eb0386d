"""Lists of objects, as kubectl unpacks them."""

from typing import NamedTuple

from ..._diagnostics import Diagnostic
from ..._names import printable
from ..remarks import Remarks
from .documents import Node
from .fields import Fields


class Item(NamedTuple):
    """A document or an item of a list, with what it takes from the lists around it."""

    node: Node
    version: str = ""  # its apiVersion, if it names none
    kind: str = ""  # its kind, if it names none
    is_listed: bool = False
    obstacle: Diagnostic | None = None  # why kubectl cannot apply the list that it is in


def is_list(item: Item, fields: Fields) -> bool:
    """Return whether the object is a list. kubectl goes by the key `items`, whatever the kind."""
    if not item.kind or "items" not in fields:
        return False
    if not fields.has("items"):
        return not item.is_listed
    return fields["items"].kind == "seq" or item.kind.endswith("List")


def unpack(outer: Item, fields: Fields, remarks: Remarks) -> list[Item]:
    """Return the items of a list."""
    nodes, span = fields.items("items"), outer.node.span
    if not outer.kind.endswith("List"):
        message = f"kubectl takes this {printable(outer.kind)} for a list, and reads only its items"
        remarks.warn("items", message, span)
    obstacle, is_typed = outer.obstacle, bool(outer.version)
    for node in nodes:
        inner = Fields(node, "an object") if node.kind == "map" else None
        if inner is None or inner["items"].kind == "seq":
            message = "its list has an item that is another list, or no object"
            obstacle = Diagnostic("items", message, node.span)
        elif inner.has("apiVersion") != inner.has("kind"):
            is_typed = False
    if not is_typed:
        message = "this list is imported, though kubectl would miss an apiVersion or a kind in it"
        remarks.warn("items", message, span)
    kind = outer.kind.removesuffix("List")
    return [Item(node, kind and outer.version, kind, True, obstacle) for node in nodes]
