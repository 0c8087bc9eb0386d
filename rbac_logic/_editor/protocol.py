"""Our places and findings as the protocol's values."""

import re
from bisect import bisect_left
from collections.abc import Iterable
from functools import cache
from pathlib import Path

from lsprotocol import types as lsp
from pygls.workspace import PositionCodec

from .._diagnostics import Span
from .._language.pieces import Piece
from .._names import printable
from .judging import Problem
from .outline import Outline
from .places import Place, place_of
from .workspace import Workspace

# Each kind of piece as a colour, and as an icon in lists.
_Icon, _Symbol = lsp.CompletionItemKind, lsp.SymbolKind
_LOOKS = {
    "role": ("class", _Icon.Class, _Symbol.Class),
    "user": ("variable", _Icon.Variable, _Symbol.Variable),
    "group": ("struct", _Icon.Struct, _Symbol.Struct),
    "scope": ("namespace", _Icon.Module, _Symbol.Namespace),
    "operation": ("method", _Icon.Method, _Symbol.Method),
    "object": ("property", _Icon.Property, _Symbol.Property),
    "relation": ("function", _Icon.Function, _Symbol.Function),
    "keyword": ("keyword", _Icon.Keyword, _Symbol.Key),
    **dict.fromkeys(
        ["ssd", "dsd", "conflict", "duty", "forbid", "session"],
        ("enum", _Icon.Enum, _Symbol.Enum),
    ),
}
_COLOURS = {kind: looks[0] for kind, looks in _LOOKS.items()} | {
    **{kind: kind for kind in ("comment", "number", "operator")},
    "variable": "parameter",
    "path": "parameter",
    "pattern": "regexp",
    "text": "string",
    "file": "string",
}
_OTHER_COLOUR = "enumMember"
LEGEND = lsp.SemanticTokensLegend(sorted({*_COLOURS.values(), _OTHER_COLOUR}), ["declaration"])


class Translator:
    """For one state of the workspace."""

    def __init__(self, workspace: Workspace, uris: dict[str, str], codec: PositionCodec) -> None:
        self.workspace, self._uris, self._codec = workspace, uris, codec
        self._text = cache(workspace.text)

    def uri(self, path: str) -> str:
        return self._uris.get(path) or Path(path).absolute().as_uri()

    def offset(self, path: str, position: lsp.Position) -> int:
        text = self._text(path)
        line = text.lines[position.line] if position.line < len(text.lines) else ""
        characters = bisect_left(
            range(len(line)), position.character, key=lambda size: self._units(line[:size])
        )
        return text.offset(position.line, characters)

    def _units(self, text: str) -> int:
        return len(text) if text.isascii() else self._codec.client_num_units(text)

    def _position(self, path: str, line: int, column: int) -> lsp.Position:
        return lsp.Position(
            line, self._units(self._text(path).up_to(line, column)) if column else 0
        )

    def range(self, where: Place | Span) -> lsp.Range:
        path, start, end = place_of(where) if isinstance(where, Span) else where
        return lsp.Range(self._position(path, *start), self._position(path, *end))

    def location(self, where: Place) -> lsp.Location:
        return lsp.Location(self.uri(where.path), self.range(where))

    def diagnostic(self, problem: Problem) -> lsp.Diagnostic:
        severity = lsp.DiagnosticSeverity
        return lsp.Diagnostic(
            range=self.range(problem.place),
            message=_plain(problem.message),
            severity=severity.Error if problem.is_error else severity.Warning,
            code=problem.code,
            source="rbac-logic",
            related_information=[
                lsp.DiagnosticRelatedInformation(self.location(place), text)
                for place, text in problem.related
            ],
        )

    def edit(self, changes: Iterable[tuple[Place, str]]) -> lsp.WorkspaceEdit:
        by_file: dict[str, list[lsp.TextEdit]] = {}
        for place, text in changes:
            by_file.setdefault(self.uri(place.path), []).append(
                lsp.TextEdit(self.range(place), text)
            )
        return lsp.WorkspaceEdit(changes=by_file)

    def symbol(self, piece: Piece, statement: Span) -> lsp.DocumentSymbol:
        name = self.range(Span(statement.source, piece.start, piece.end))
        icon = _LOOKS[piece.kind][2]
        return lsp.DocumentSymbol(
            printable(piece.name), icon, self.range(statement), name, piece.kind
        )

    def colours(self, outline: Outline) -> lsp.SemanticTokens:
        data: list[int] = []
        line = column = 0
        for piece in sorted([*outline.pieces, *outline.comments()]):
            where = self.range(outline.span(piece))
            start, length = where.start, where.end.character - where.start.character
            moved = start.character - (column if start.line == line else 0)
            colour = LEGEND.token_types.index(_COLOURS.get(piece.kind, _OTHER_COLOUR))
            data += (start.line - line, moved, length, colour, int(piece.declares))
            line, column = start.line, start.character
        return lsp.SemanticTokens(data)


def completion(number: int, text: str, kind: str, replaced: lsp.Range) -> lsp.CompletionItem:
    return lsp.CompletionItem(
        label=text,
        kind=_LOOKS[kind][1] if kind in _LOOKS else _Icon.Value,
        detail=kind,
        sort_text=f"{number:04}",
        text_edit=lsp.TextEdit(replaced, text),
    )


def verbatim(text: str, takes_markdown: bool) -> lsp.MarkupContent:
    """In a fence that no name can close."""
    if not takes_markdown:
        return lsp.MarkupContent(lsp.MarkupKind.PlainText, _plain(text))
    fence = "`" * max([3, *(len(run) + 1 for run in re.findall("`+", text))])
    return lsp.MarkupContent(lsp.MarkupKind.Markdown, f"{fence}text\n{_plain(text)}\n{fence}")


def _plain(text: str) -> str:
    return "\n".join(map(printable, text.split("\n")))
