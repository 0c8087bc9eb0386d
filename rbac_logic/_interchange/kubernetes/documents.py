"""YAML and JSON, as trees that remember their lines.

The trees are built from the parser's events, so no tag makes an object and no depth overflows the
stack. A manifest may hold a Secret, so a syntax error never shows its line.
"""

import json
import re
from dataclasses import dataclass, field
from typing import Any

import yaml

from ..._diagnostics import Source, Span
from ..._files import file_error
from ..._names import printable
from ...errors import PolicyError

MOST_FROM_ALIASES = 100_000  # values that the aliases of one file may repeat
_MOST_DEPTH = 500
_LOADER: Any = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_TAG = "tag:yaml.org,2002:"
# Kubernetes reads a date as the text that it is.
_TEXT_KINDS = ("str", "timestamp", "value", "!")
_JSON_ESCAPE = re.compile(r"(\\u[dD][89abAB]\w\w\\u[dD][c-fC-F]\w\w)|\\.")
_NO_SPACE = re.compile(r"\S")


@dataclass(slots=True)
class Node:
    kind: str  # "map", "seq", "str", "null", "merge", or another of YAML's types
    source: Source
    line: int  # from 0, as is the column
    column: int
    text: str = ""
    items: list["Node"] = field(default_factory=list)  # in a map, keys and values by turns
    size: int = 1  # with all that is in it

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
    builder = _Builder(source)
    try:
        for first_line, part in _parts(source.text):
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
    return builder.documents


def _templated_line(source: Source, near: int) -> int | None:
    """A template's action stops the parser on its own line or one close by."""
    lines = source.text.split("\n")[max(near - 3, 0) : near + 2]
    found = (i for i, line in enumerate(lines, max(near - 3, 0) + 1) if "{{" in line)
    return next(found, None)


def _parts(text: str) -> list[tuple[int, str]]:
    """Each with its first line. YAML reads JSON, but for tabs, surrogates and values in a row."""
    parts, line, before, start = [], 0, 0, len(text) - len(text.lstrip())
    try:
        while text.startswith(("{", "["), start):
            end = json.JSONDecoder().raw_decode(text, start)[1]
            line, before = line + text.count("\n", before, start), start
            part = _JSON_ESCAPE.sub(_without_surrogates, text[start:end])
            parts.append((line, part.replace("\t", " ")))
            start = following.start() if (following := _NO_SPACE.search(text, end)) else len(text)
    except (ValueError, RecursionError):
        start = 0
    return parts if parts and start == len(text) else [(0, text)]


def _without_surrogates(escape: re.Match[str]) -> str:
    return str(json.loads(f'"{escape[1]}"')) if escape[1] else escape[0]


class _Builder:
    def __init__(self, source: Source) -> None:
        self._source, self._repeated = source, 0
        self._resolver: Any = yaml.resolver.Resolver()
        self._open: list[tuple[Node, str | None]] = []
        self._anchors: dict[str, Node] = {}
        self.documents: list[Node] = []

    def take(self, event: Any, first_line: int) -> None:
        place = self._source, first_line + event.start_mark.line, event.start_mark.column
        if isinstance(event, yaml.ScalarEvent):
            self._add(Node(self._kind(event), *place, event.value), event.anchor)
        elif isinstance(event, yaml.CollectionStartEvent):
            if len(self._open) >= _MOST_DEPTH:
                raise self._error(f"nests more than {_MOST_DEPTH} deep", place[1])
            kind = "map" if isinstance(event, yaml.MappingStartEvent) else "seq"
            self._open.append((Node(kind, *place), event.anchor))
        elif isinstance(event, yaml.CollectionEndEvent):
            self._add(*self._open.pop())
        elif isinstance(event, yaml.AliasEvent):
            if event.anchor not in self._anchors:
                raise self._error("has an alias to an unknown or unfinished anchor", place[1])
            self._repeated += self._anchors[str(event.anchor)].size
            if self._repeated > MOST_FROM_ALIASES:
                problem = f"has aliases that repeat more than {MOST_FROM_ALIASES:,} values"
                raise self._error(problem, place[1])
            self._add(self._anchors[str(event.anchor)], None)

    def _kind(self, event: Any) -> str:
        tag = event.tag or self._resolver.resolve(yaml.ScalarNode, event.value, event.implicit)
        kind: str = tag.removeprefix(_TAG)
        return "str" if kind in _TEXT_KINDS else kind

    def _add(self, node: Node, anchor: str | None) -> None:
        if anchor:
            self._anchors[anchor] = node
        if not self._open:
            self.documents.append(node)
            return
        outer = self._open[-1][0]
        # To YAML, `name: {{ .Name }}` is a map whose key is a map.
        is_key = outer.kind == "map" and len(outer.items) % 2 == 0
        if is_key and node.kind == "map" and "{{" in node.span.line_text:
            raise template_error(self._source, node.line + 1)
        outer.items.append(node)
        outer.size += node.size

    def _error(self, problem: str, line: int) -> PolicyError:
        return file_error(self._source.name, f"{problem}, at line {line + 1}")
