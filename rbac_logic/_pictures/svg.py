"""SVG, drawn by the report's own script, so that neither Graphviz nor a browser is needed."""

import json
import threading
from concurrent.futures import Future
from typing import Any
from xml.etree import ElementTree

from .._progress import stage
from ..errors import LimitError
from . import assets
from .hierarchy import Picture

MOST_EDGES = 600  # a layout of more takes minutes, and nobody could follow its lines

_WIDTH = 1200
_STACK_BYTES = 32 * 2**20  # the layout recurses along the longest chain
_INSTEAD = "choose a part with --role or --user, or give the output of --format dot to Graphviz"


def render(picture: Picture, seconds: float) -> str:
    if len(picture.edges) > MOST_EDGES:
        raise LimitError(
            f"the picture has {len(picture.edges):,} lines, and SVG is limited to {MOST_EDGES}; "
            + _INSTEAD,
            limit="rows",
        )
    given = {
        "nodes": [node._asdict() for node in picture.nodes],
        "edges": [edge._asdict() for edge in picture.edges],
        "width": _WIDTH,
    }
    with stage("laying out the picture"):
        root = _element(_drawn(json.dumps(given), seconds))
    root.set("xmlns", "http://www.w3.org/2000/svg")
    title, style = ElementTree.Element("title"), ElementTree.Element("style")
    title.text, style.text = "Role hierarchy", assets.style()
    root[:0] = title, style
    ElementTree.indent(root)
    return ElementTree.tostring(root, encoding="unicode") + "\n"


def _drawn(given: str, seconds: float) -> Any:
    import quickjs

    result: Future[str] = Future()

    def draw() -> None:
        try:
            context = quickjs.Context()
            context.set_max_stack_size(_STACK_BYTES // 2)
            context.eval(assets.script())
            context.set("given", given)
            context.set_time_limit(min(seconds, 3600))
            result.set_result(context.eval("JSON.stringify(drawHierarchy(JSON.parse(given)))"))
        except Exception as error:
            result.set_exception(error)

    # On a thread of its own, for the size of the stack and so that Ctrl-C is heard.
    usual = threading.stack_size(_STACK_BYTES)
    try:
        threading.Thread(target=draw, daemon=True).start()
    finally:
        threading.stack_size(usual)
    try:
        return json.loads(result.result())
    except quickjs.JSException as error:
        if not str(error).startswith("InternalError: interrupted"):
            raise
        message = f"the layout stopped at the time limit of {seconds:g} s; raise --time-limit, "
        raise LimitError(message + _INSTEAD, limit="seconds") from None


def _element(shape: list[Any]) -> ElementTree.Element:
    tag, attributes, *children = shape
    element = ElementTree.Element(tag, {key: str(value) for key, value in attributes.items()})
    for child in children:
        if isinstance(child, str):
            element.text = child
        else:
            element.append(_element(child))
    return element
