"""HTML as a tree, so that text can only ever be written as text."""

from collections.abc import Callable, Iterable, Mapping
from typing import NamedTuple
from xml.etree.ElementTree import Element

from .._model.settings import Reading
from .._names import printable

Content = Element | str | None | Iterable["Content"]


def tag(name: str, *content: Content, **attributes: str) -> Element:
    """`name` may end in classes, as in "p.note". `data_x` is the attribute data-x."""
    name, *classes = name.split(".")
    element = Element(name, {key.replace("_", "-"): value for key, value in attributes.items()})
    if classes:
        element.set("class", " ".join(classes))
    _append(element, content)
    return element


def _append(element: Element, content: Content) -> None:
    if isinstance(content, Element):
        element.append(content)
    elif isinstance(content, str):
        text = "\n".join(map(printable, content.split("\n")))
        if len(element):
            element[-1].tail = (element[-1].tail or "") + text
        else:
            element.text = (element.text or "") + text
    elif content is not None:
        for part in content:
            _append(element, part)


def joined(parts: Iterable[Content], separator: str = ", ") -> list[Content]:
    return [piece for part in parts for piece in (separator, part)][1:]


class Switchboard(NamedTuple):
    """Marks elements for the switches. Without scripts, the page shows the reading in force."""

    readings: list[Reading]
    in_force: Reading

    def mark(self, element: Element, states: Mapping[Reading, str]) -> Element:
        """The element is hidden under every reading that `states` lacks."""
        element.set("data-states", ",".join(states.get(r, "") for r in self.readings))
        if self.in_force not in states:
            element.set("hidden", "")
        return element

    def each(self, build: Callable[[Reading], Element | None]) -> list[Element]:
        """What `build` gives for each reading, shown under that one. Equal results are shared."""
        alike: dict[object, tuple[Element, dict[Reading, str]]] = {}
        for reading in self.readings:
            if (element := build(reading)) is not None:
                key = tuple((e.tag, e.text, e.tail, *e.items()) for e in element.iter())
                alike.setdefault(key, (element, {}))[1][reading] = "same"
        return [self.mark(element, states) for element, states in alike.values()]
