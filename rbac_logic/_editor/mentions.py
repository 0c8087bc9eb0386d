"""Where a name is written, across the files of a policy."""

from collections.abc import Iterator
from typing import NamedTuple

from .._diagnostics import Span
from .._language.pieces import Piece
from .._language.statements import UserRule
from .._model.constants import Constants
from .._model.user_rules import built_ins
from .._relations import MEMBERS
from .outline import Outline, outline_of, pieces_in
from .workspace import Workspace

DECLARED = ("user", "role", "group", "scope", "duty", *MEMBERS, "session", "forbid", "relation")
NAMED = (*DECLARED, "operation", "object")


class Mention(NamedTuple):
    span: Span
    kinds: frozenset[str]  # one, but for a rule's constant, which may have several or none
    name: str
    declares: bool
    is_constant: bool


def outline_in(workspace: Workspace, path: str) -> Outline:
    return outline_of(path, workspace.text(path).raw)


class Mentions:
    """In the policies `roots`."""

    def __init__(self, workspace: Workspace, roots: list[str]) -> None:
        self.roots = roots
        self._outlines = [outline_in(workspace, path) for path in workspace.parts(roots)]
        self._kinds = dict(_kinds_of_constants(self._outlines))

    def at(self, outline: Outline, piece: Piece) -> Mention:
        is_constant, place = piece.kind == "constant", (outline.source.name, piece.start)
        kinds = self._kinds.get(place, frozenset()) if is_constant else frozenset([piece.kind])
        return Mention(outline.span(piece), kinds, piece.name, piece.declares, is_constant)

    def like(self, wanted: Mention) -> list[Mention]:
        """Those that may be about the same thing."""
        found = (
            self.at(outline, piece)
            for outline in self._outlines
            for piece in outline.pieces_near(wanted.name)
            if piece.name == wanted.name and piece.kind in (*NAMED, "constant")
        )
        return [each for each in found if _may_be_one(each, wanted)]


def _may_be_one(first: Mention, second: Mention) -> bool:
    if first.kinds and second.kinds:
        return bool(first.kinds & second.kinds)
    return (first.kinds | second.kinds).isdisjoint(("relation", "forbid"))


def _kinds_of_constants(
    outlines: list[Outline],
) -> Iterator[tuple[tuple[str, int], frozenset[str]]]:
    rules = [each for one in outlines for each in one.statements if isinstance(each, UserRule)]
    plain = [each.rule for each in rules]
    constants = Constants(plain, built_ins(plain))
    met: list[set[str]] = []

    def note(name: str, kinds: set[str]) -> str:
        met.append({*kinds - {"set"}, *(MEMBERS if "set" in kinds else ())})
        return name

    for _, rule, _, span in rules:
        assert span
        met.clear()
        constants.replaced(rule, note)  # which meets them in the order of the text
        written = [piece for piece in pieces_in(span) if piece.kind == "constant"]
        for piece, kinds in zip(written, met, strict=False):
            yield (span.source.name, piece.start), frozenset(kinds)


def mention_at(workspace: Workspace, path: str, offset: int) -> tuple[Mention, Mentions] | None:
    outline = outline_in(workspace, path)
    piece = outline.piece_at(offset)
    if not piece or piece.kind not in (*NAMED, "constant"):
        return None
    mentions = Mentions(workspace, workspace.roots([path]))
    return mentions.at(outline, piece), mentions


def everywhere(
    workspace: Workspace, wanted: Mention, mentions: Mentions
) -> tuple[list[Mention], list[str]]:
    """With the policies that they are in: a file that has the name may be part of others too."""
    while True:
        found = mentions.like(wanted)
        roots = sorted({*mentions.roots, *workspace.roots({m.span.source.name for m in found})})
        if roots == mentions.roots:
            return found, roots
        mentions = Mentions(workspace, roots)
