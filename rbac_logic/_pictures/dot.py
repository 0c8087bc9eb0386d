"""Graphviz's DOT language."""

from . import palette
from .hierarchy import Node, Picture

_PREFIXES = {"role": "", "user": " user ", "set": " "}
_SHAPES = {"user": "ellipse", "set": "note"}
_EDGES = {
    "inherits": "",
    "assigned": f' [color="{palette.LINES["assigned"]}"]',
    **{
        kind: f' [color="{palette.LINES[kind]}", style=dashed, arrowhead=none]'
        for kind in ("ssd", "dsd")
    },
}


def _escaped(text: str) -> str:
    return text.replace("\\", "\\\\").replace('"', '\\"')


def _identifier(node: Node) -> str:
    # A role goes by its name, so that adding one changes no other line. No label starts with a
    # space, which keeps a user or a set apart from a role of the same name.
    return f'"{_PREFIXES[node.kind]}{_escaped(node.label)}"'


def _attributes(node: Node) -> str:
    # Graphviz reads HTML entities in every label.
    text = "\\n".join(_escaped(line).replace("&", "&amp;") for line in (node.label, *node.notes))
    attributes = [f'label="{text}"']
    if node.kind != "role":
        attributes += (f"shape={_SHAPES[node.kind]}", "style=filled")
    if node.marks:
        attributes += (f'color="{palette.outline(node)}"', f'fillcolor="{palette.fill(node)}"')
    if "focus" in node.marks:
        attributes.append("penwidth=2")
    return ", ".join(attributes)


def render(picture: Picture) -> str:
    names = {node.id: _identifier(node) for node in picture.nodes}
    grey = palette.LINES["inherits"]
    statements = [
        f'node [shape=box, style="rounded,filled", color="{grey}", fillcolor=white, '
        "fontname=Helvetica]",
        f'edge [color="{grey}"]',
        *(f"{names[node.id]} [{_attributes(node)}]" for node in picture.nodes),
        *(f"{names[start]} -> {names[end]}{_EDGES[kind]}" for start, end, kind in picture.edges),
    ]
    return "digraph hierarchy {\n" + "".join(f"  {line};\n" for line in statements) + "}\n"
