"""The statements of one text, sound or not, and their words."""

from bisect import bisect_right
from collections.abc import Iterator
from functools import cached_property, lru_cache

from .._diagnostics import Source, Span
from .._files import text_source
from .._language import statements as s
from .._language.parser import Parser
from .._language.pieces import Piece, pieces
from .._language.words import WORD
from .staleness import stop_if_stale

_LINES_OF_A_STATEMENT = 200  # that are looked at to find where the one at the cursor starts


class Outline:
    def __init__(self, source: Source) -> None:
        self.source, self.statements = source, list[s.Statement]()
        parser = Parser(source, self._take).run()
        sound = (statement.span for statement in self.statements if statement.span)
        self.spans = sorted([*sound, *parser.broken], key=lambda span: span.start)

    def _take(self, statement: s.Statement) -> None:
        stop_if_stale()
        self.statements.append(statement)

    def around(self, offset: int) -> Span | None:
        """The statement that has it, or ends at it."""
        number = bisect_right(self.spans, offset, key=lambda span: span.start)
        return self.spans[number - 1] if number and offset <= self.spans[number - 1].end else None

    def piece_at(self, offset: int) -> Piece | None:
        near = pieces_in(span) if (span := self.around(offset)) else []
        return next((each for each in reversed(near) if each.start <= offset <= each.end), None)

    @cached_property
    def pieces(self) -> list[Piece]:
        return [piece for span in self.spans for piece in pieces_in(span)]

    def pieces_near(self, name: str) -> Iterator[Piece]:
        """Those of the statements that may have the name, plainly or with escapes."""
        for span in self.spans:
            if name in (text := span.text) or "\\" in text:
                yield from pieces_in(span)

    def comments(self) -> Iterator[Piece]:
        words = WORD.finditer(self.source.text) if "#" in self.source.text else ()
        return (Piece(*word.span(), "comment") for word in words if word[0][0] == "#")

    def span(self, piece: Piece) -> Span:
        return Span(self.source, piece.start, piece.end)


def pieces_in(span: Span) -> list[Piece]:
    stop_if_stale()
    start = span.start
    return [Piece(start + each[0], start + each[1], *each[2:]) for each in pieces(span.text)]


@lru_cache(maxsize=16)
def outline_of(path: str, text: str) -> Outline:
    return Outline(text_source(path, text))


def statement_before(source: Source, offset: int) -> str:
    """The beginning of the one that is being written there. It does not read the whole text."""
    line = Span(source, offset, offset).line
    start = source.line_starts[max(line - _LINES_OF_A_STATEMENT, 0)]
    # No statement can end in the mark, so the last one is broken, and reaches it.
    recent = source.text[start:offset]
    spans = Outline(Source("", f"{recent}\0\n")).spans
    if spans and spans[-1].end > len(recent):
        return recent[spans[-1].start :]
    return recent.rpartition("\n")[2]
