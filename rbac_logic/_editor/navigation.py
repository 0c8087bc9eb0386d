"""Definitions, and the symbols of a file."""

from collections.abc import Iterator
from itertools import islice

from .._diagnostics import Span
from .._language.pieces import Piece
from .._policy.inner import Inner
from .._relations import STORED
from .judging import at_the_start
from .loading import sound_part
from .mentions import DECLARED, mention_at, outline_in
from .outline import Outline, pieces_in
from .places import Place, place_of
from .workspace import Workspace, included_path

_DECLARING_NOTHING = ("assign ", "grant ")  # which most lines of a large policy are


def definitions(workspace: Workspace, path: str, offset: int) -> list[Place]:
    """The statements that declare it; or else a table's row, or the first that names it."""
    piece = outline_in(workspace, path).piece_at(offset)
    if piece and piece.kind == "file":
        return [at_the_start(included_path(path, piece.name))]
    if not (found := mention_at(workspace, path, offset)):
        return []
    wanted, mentions = found
    alike = mentions.like(wanted)
    if declaring := [place_of(each.span) for each in alike if each.declares]:
        return declaring
    kind = min(wanted.kinds, default="")
    if kind in STORED and (loaded := sound_part(workspace, mentions.roots[0])):
        snapshot = Inner(loaded[0]).snapshot()
        for row in snapshot.rows(kind, wanted.name):
            if span := snapshot.origins.statement(kind, *row):
                return [place_of(span)]
    if kind not in ("user", "operation", "object"):
        return []
    stating = (each for each in alike if not (each.is_constant or _is_asked(workspace, each.span)))
    return list(islice((place_of(each.span) for each in stating), 1))


def _is_asked(workspace: Workspace, span: Span) -> bool:
    statement = outline_in(workspace, span.source.name).around(span.start)
    return bool(statement and pieces_in(statement)[0].name == "expect")


def symbols(outline: Outline) -> Iterator[tuple[Piece, Span]]:
    """Each name that is declared, with its statement."""
    for span in outline.spans:
        for piece in () if span.text.startswith(_DECLARING_NOTHING) else pieces_in(span):
            if piece.declares and piece.kind in DECLARED and piece.name.strip():
                yield piece, span
