"""The entries of a load file, read without entities or a DTD."""

import io
from collections.abc import Mapping
from typing import Any, NamedTuple
from xml.sax import SAXParseException
from xml.sax.handler import ContentHandler

from defusedxml import DefusedXmlException, sax

from ..._diagnostics import Span
from ..._files import file_error, read_bytes
from ..._names import quoted
from ..._tables.places import described_line
from ..remarks import Remarks

# The only attributes that a message may show, so that none can ever show a password.
_SHOWN = {"userid", "name", "child", "parent", "objname", "opname", "objid", "rolenm", "role"}


class Element(NamedTuple):
    """Ant ignores the case of tags and of attribute names, so all are in lower case here."""

    section: str
    tag: str
    attributes: dict[str, str]
    span: Span

    def get(self, attribute: str) -> str:
        return self.attributes.get(attribute.lower(), "").strip()


def read_elements(path: str, remarks: Remarks) -> list[Element]:
    handler = _Handler(path, remarks)
    try:
        sax.parse(io.BytesIO(read_bytes(path)), handler, forbid_dtd=True)
    except DefusedXmlException:
        hint = "entities can hide or fetch content; write them out, and remove the DOCTYPE"
        raise file_error(path, f"has a DOCTYPE in line {handler.line}", hint=hint) from None
    except SAXParseException as error:
        place = f"line {error.getLineNumber()}, column {(error.getColumnNumber() or 0) + 1}"
        raise file_error(
            path, f"is not well-formed XML: {error.getMessage()}, in {place}"
        ) from None
    except (LookupError, ValueError):
        problem = "declares an encoding that cannot be read"
        raise file_error(path, problem, hint="save it as UTF-8") from None
    if not handler.tasks:
        raise file_error(path, "is not a Fortress load file: it has no <FortressAdmin> task")
    return handler.elements


class _Handler(ContentHandler):
    def __init__(self, path: str, remarks: Remarks) -> None:
        super().__init__()
        self._path, self._remarks = path, remarks
        self._task_tags = {"fortressadmin"}
        self._inside: list[str] = []  # the open tags, from the task down
        self._condition: Span | None = None  # the open target, if it may not run
        self._position: Any = None
        self.elements: list[Element] = []
        self.tasks = 0

    def setDocumentLocator(self, locator: Any) -> None:
        self._position = locator

    @property
    def line(self) -> int:
        return int(self._position.getLineNumber())

    def startElement(self, name: str, attrs: Any) -> None:
        tag = name.lower()
        attributes = {key.lower(): value for key, value in attrs.items()}
        span = self._span(name, attrs)
        if len(attributes) < len(attrs):
            self._remarks.refuse("xml", "an attribute is given twice, in different case", span)
        if not self._inside:
            self._outside_task(tag, attributes, span)
            return
        self._inside.append(tag)
        if len(self._inside) == 3:
            self.elements.append(Element(self._inside[1], tag, attributes, span))
        elif len(self._inside) > 3:
            self._remarks.refuse("unknown", f"<{name}> is not understood inside an entry", span)
        elif attributes:
            self._remarks.refuse("unknown", f"<{name}> stands outside any section", span)

    def endElement(self, name: str) -> None:
        if self._inside:
            self._inside.pop()
        elif name.lower() == "target":
            self._condition = None

    def _outside_task(self, tag: str, attributes: Mapping[str, str], span: Span) -> None:
        if tag == "taskdef" and attributes.get("classname", "").endswith("FortressAntTask"):
            self._task_tags.add(attributes.get("name", "").lower())
        elif tag == "target" and attributes.keys() & {"if", "unless"}:
            self._condition = span
        elif tag in ("import", "include") and "file" in attributes:
            hint = "remove it, and give that file on the command line too"
            self._remarks.refuse("xml", f"<{tag}> brings in another build file", span, hint)
        elif tag in self._task_tags:
            self._inside.append(tag)
            self.tasks += 1
            if self._condition:
                message = "this target runs only under a condition"
                self._remarks.refuse("xml", message, self._condition, "remove `if` or `unless`")
            if self.tasks > 1:
                message = "this is a second task, and Fortress exits after the first that it runs"
                self._remarks.refuse("xml", message, span, "give each task a file of its own")

    def _span(self, name: str, attrs: Mapping[str, str]) -> Span:
        shown = [f" {key}={quoted(value)}" for key, value in attrs.items() if key.lower() in _SHOWN]
        more = " ..." if len(shown) < len(attrs) else ""
        description = f"the entry is <{name}{''.join(shown)}{more}>"
        return described_line(self._path, self.line, description)
