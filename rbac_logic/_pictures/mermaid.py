"""Mermaid's flowchart language."""

import re
from collections import defaultdict

from . import palette
from .hierarchy import Picture

# What Mermaid draws unless it is configured otherwise: maxEdges and maxTextSize.
MOST_EDGES, MOST_CHARACTERS = 500, 50_000

_SHAPES = {"role": '("{}")', "user": '(["{}"])', "set": '{{{{"{}"}}}}'}
_ARROWS = {"inherits": "-->", "assigned": "==>", "ssd": "-.-", "dsd": "-.-"}

# A label is read as Markdown, HTML, mathematics and icon names, and a line that has
# "direction TB" anywhere is read as a statement. So only what is known to be inert stays as it is.
_INERT = re.compile(r"[^\W_]|[/,]|(?<=[^\W_])(?:[_-]|(?<!www)\.)(?=[^\W_])|(?<!direction) ", re.I)


def _escaped(text: str) -> str:
    return "".join(c if _INERT.match(text, i) else f"#{ord(c)};" for i, c in enumerate(text))


def render(picture: Picture) -> str:
    lines = []
    looks = defaultdict(list)
    for node in picture.nodes:
        text = "<br>".join(map(_escaped, (node.label, *node.notes)))
        lines.append(node.id + _SHAPES[node.kind].format(text))
        width = 3 if "focus" in node.marks else 1
        look = f"fill:{palette.fill(node)},stroke:{palette.outline(node)},stroke-width:{width}px"
        looks[look].append(node.id)
    lines += (f"{start} {_ARROWS[kind]} {end}" for start, end, kind in picture.edges)
    for number, (look, ids) in enumerate(looks.items()):
        lines.append(f"classDef look{number} {look},color:{palette.INK}")
        lines.append(f"class {','.join(ids)} look{number}")
    return "flowchart TD\n" + "".join(f"  {line}\n" for line in lines)


def is_too_large(text: str) -> bool:
    """For what `render` gave."""
    arrows = set(_ARROWS.values())
    edges = sum(not arrows.isdisjoint(line.split()[1:2]) for line in text.splitlines())
    return edges > MOST_EDGES or len(text) > MOST_CHARACTERS
