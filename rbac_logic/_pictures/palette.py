"""The colours of DOT and Mermaid, as in drawing.css."""

from .hierarchy import Node

INK = "#1c2530"
LINES = {"inherits": "#66727f", "assigned": "#1f5fbf", "ssd": "#b4232c", "dsd": "#7a3fb0"}

_FILLS = {"focus": "#c5dbfb", "lit": "#e6effd"}
_SET_FILLS = {"ssd": "#fdeeee", "dsd": "#f5eefc"}


def fill(node: Node) -> str:
    fills = _SET_FILLS if node.kind == "set" else _FILLS
    return next((fills[mark] for mark in node.marks if mark in fills), "#ffffff")


def outline(node: Node) -> str:
    return next((LINES[mark] for mark in node.marks if mark in LINES), LINES["inherits"])
