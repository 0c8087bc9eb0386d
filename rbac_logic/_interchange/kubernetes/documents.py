"""YAML and JSON, as trees that remember their lines.

The trees are built from the parser's events, so no tag makes an object and no depth overflows the
stack. A manifest may hold a Secret, so a syntax error never shows its line.
"""

import json
import re
from dataclasses import dataclass, field, replace
from typing import Any

import yaml

from ..._diagnostics import Source, Span
from ..._files import file_error
from ..._names import printable
from ...errors import PolicyError
from .scalars import resolve

MOST_FROM_ALIASES = 100_000  # values that the aliases of one file may repeat
_MOST_DEPTH = 500
_LOADER: Any = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_JSON_ESCAPE = re.compile(r"(\\u[dD][89abAB]\w\w\\u[dD][c-fC-F]\w\w)|\\.")
_NO_SPACE = re.compile(r"\S")
# A JSON string may hold these as they are. YAML takes them for line ends, or refuses them.
_RAW_ONLY_IN_JSON = re.compile(r"[\x7f-\x9f\u2028\u2029]")
# kubectl cuts a file at the lines that start with ---, and reads one document from each part.
_UNLIKE_YAML_IN_KUBECTL = (
    (r"(?m)^---[^\S\n]*[^\s#]", "has more than a comment after ---", "start a new line there"),
    (r"(?m)^%(YAML|TAG) ", "has a directive", "remove it"),
    (r"[\r\x85\u2028\u2029]---\s", "has no line feed before ---", "save it with LF or CRLF"),
)


@dataclass(slots=True)
class Node:
    kind: str  # "map", "seq", "str", "null", "bool", "int", "float", "binary" or "merge"
    source: Source
    line: int  # from 0, as is the column
    column: int
    text: str = ""
    items: list["Node"] = field(default_factory=list)  # in a map, keys and values by turns
    size: int = 1  # with all that is in it
    is_alias: bool = False

    @property
    def span(self) -> Span:
        starts = self.source.line_starts
        start = starts[min(self.line, len(starts) - 1)] + self.column
        return Span(self.source, start, start + max(len(self.text), 1))


def template_error(source: Source, line: int) -> PolicyError:
    problem = f"is an unrendered Helm template: line {line} has {{{{"
    hint = "render it first: helm template CHART | rbac-logic import kubernetes -"
    return file_error(source.name, problem, hint=hint)


def documents(text: str, name: str) -> list[Node]:
    source = Source(name, text.replace("\r\n", "\n").replace("\r", "\n"))
    builder, json_values = _Builder(source), _json_values(source.text)
    try:
        for first_line, part in json_values or [(0, source.text)]:
            for event in yaml.parse(part, Loader=_LOADER):
                builder.take(event, first_line)
    except yaml.YAMLError as error:
        mark = getattr(error, "problem_mark", None)
        if line := _templated_line(source, mark.line if mark else 0):
            raise template_error(source, line) from None
        cause = getattr(error, "problem", None) or getattr(error, "reason", "")
        where = f" at line {mark.line + 1}, column {mark.column + 1}" if mark else ""
        hint = "if it is a Helm template, render it first" if "{{" in text else ""
        if "alias" in str(getattr(error, "context", "")):
            hint = 'a * needs quotes: "*"'
        raise file_error(name, f"is not valid YAML{where}: {printable(cause)}", hint=hint) from None
    # A folder may hold YAML for other tools, which kubectl need not be able to read.
    if not json_values and "rbac.authorization.k8s.io" in text:
        _require_kubectls_separators(text, name)
    return builder.documents


def _require_kubectls_separators(text: str, name: str) -> None:
    """Refuse a file whose documents kubectl would not all find, though they are valid YAML."""
    for pattern, problem, hint in _UNLIKE_YAML_IN_KUBECTL:
        if found := re.search(pattern, text):
            line = len(text[: found.end()].splitlines())
            raise file_error(name, f"cannot be read by kubectl: line {line} {problem}", hint=hint)


def _templated_line(source: Source, near: int) -> int | None:
    """A template's action stops the parser on its own line or one close by."""
    lines = source.text.split("\n")[max(near - 3, 0) : near + 2]
    found = (i for i, line in enumerate(lines, max(near - 3, 0) + 1) if "{{" in line)
    return next(found, None)


def _json_values(text: str) -> list[tuple[int, str]]:
    """Return the first line and the YAML text of each JSON value, or nothing if it is not JSON.

    YAML reads JSON, but for tabs, surrogates, some control characters and values in a row.
    """
    parts, line, before, start = [], 0, 0, len(text) - len(text.lstrip())
    try:
        while text.startswith(("{", "["), start):
            end = json.JSONDecoder().raw_decode(text, start)[1]
            line, before = line + text.count("\n", before, start), start
            part = _JSON_ESCAPE.sub(_without_surrogates, text[start:end])
            part = _RAW_ONLY_IN_JSON.sub(lambda char: f"\\u{ord(char[0]):04x}", part)
            parts.append((line, part.replace("\t", " ")))
            start = following.start() if (following := _NO_SPACE.search(text, end)) else len(text)
    except (ValueError, RecursionError):
        start = 0
    return parts if start == len(text) else []


def _without_surrogates(escape: re.Match[str]) -> str:
    return str(json.loads(f'"{escape[1]}"')) if escape[1] else escape[0]


class _Builder:
    def __init__(self, source: Source) -> None:
        self._source, self._repeated = source, 0
        self._open: list[Node] = []
        self._anchors: dict[str, Node] = {}  # in the current document
        self.documents: list[Node] = []

    def take(self, event: Any, first_line: int) -> None:
        place = self._source, first_line + event.start_mark.line, event.start_mark.column
        if isinstance(event, yaml.DocumentStartEvent):
            self._anchors.clear()
        elif isinstance(event, yaml.ScalarEvent):
            kind, text = resolve(event.value, event.tag, is_plain=not event.style)
            self._add(self._anchored(Node(kind, *place, text), event.anchor))
        elif isinstance(event, yaml.CollectionStartEvent):
            if len(self._open) >= _MOST_DEPTH:
                raise self._error(f"nests more than {_MOST_DEPTH} deep", place[1])
            kind = "map" if isinstance(event, yaml.MappingStartEvent) else "seq"
            self._open.append(self._anchored(Node(kind, *place), event.anchor))
        elif isinstance(event, yaml.CollectionEndEvent):
            self._add(self._open.pop())
        elif isinstance(event, yaml.AliasEvent):
            self._add(self._alias(str(event.anchor), place[1]))

    def _anchored(self, node: Node, anchor: str | None) -> Node:
        if anchor:
            self._anchors[anchor] = node
        return node

    def _alias(self, anchor: str, line: int) -> Node:
        node = self._anchors.get(anchor)
        if node is None or any(node is outer for outer in self._open):
            raise self._error("has an alias to an unknown or unfinished anchor", line)
        self._repeated += node.size
        if self._repeated > MOST_FROM_ALIASES:
            raise self._error(
                f"has aliases that repeat more than {MOST_FROM_ALIASES:,} values", line
            )
        return replace(node, is_alias=True)

    def _add(self, node: Node) -> None:
        if not self._open:
            self.documents.append(node)
            return
        outer = self._open[-1]
        # To YAML, `name: {{ .Name }}` is a map whose key is a map.
        is_key = outer.kind == "map" and len(outer.items) % 2 == 0
        if is_key and node.kind == "map" and "{{" in node.span.line_text:
            raise template_error(self._source, node.line + 1)
        if node.kind == "merge" and (node.is_alias or not is_key):
            node.kind = "str"
        outer.items.append(node)
        outer.size += node.size

    def _error(self, problem: str, line: int) -> PolicyError:
        return file_error(self._source.name, f"{problem}, at line {line + 1}")
