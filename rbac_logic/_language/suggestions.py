"""What could be written next in a statement."""

import re
from typing import NamedTuple

from .._conditions.syntax import FIELDS, ROOTS
from .._tables.options import FIELDS as TABLES
from .pieces import keywords_after, pieces

_BEGUN = re.compile(
    r'"(?:[^"\\\n]|\\.)*"|#[^\n]*\n|(?P<begun>"(?:[^"\\\n]|\\.)*|#.*|[\w/][\w.:/@+-]*)'
)
_BEGUN_IN_A_RULE = re.compile(r"\w*\Z")


class Next(NamedTuple):
    begun: str  # the part of the word that is there already
    words: set[str]  # of the language
    kind: str | None  # of the name that may stand there, as a Piece has it
    relation: str = ""  # for a constant, the atom that it is in
    column: int = 0


def next_in(statement: str) -> Next:
    """`statement` ends at the cursor."""
    last = [match for match in _BEGUN.finditer(statement) if match.end() == len(statement)]
    begun = (last[0]["begun"] or "") if last else ""
    if begun.startswith("#"):
        return Next(begun, set(), None)
    if re.match(r"(?i)\s*(rule|forbid)\s", statement) and not begun.startswith('"'):
        begun = _BEGUN_IN_A_RULE.findall(begun)[0]
    before = statement[: len(statement) - len(begun)]
    words = keywords_after(before.rstrip("\n") + " " if before.strip() else "")
    # Whatever a stand-in for the word is taken for, the word is too.
    earlier = list(pieces(before + "x"))
    if not earlier or (piece := earlier.pop()).start != len(before):
        return Next(begun, words, None)
    if piece.kind == "path":
        fields = FIELDS if any(each.name == "when" for each in earlier) else ()
        return Next(begun, {*words, *fields, *ROOTS}, None)
    if piece.kind == "table":
        return Next(begun, set(TABLES), None)
    if piece.kind == "constant":
        atom = next((each for each in reversed(earlier) if each.kind == "relation"), None)
        if atom and ")" not in before[atom.end :]:
            column = sum(each.start > atom.start for each in earlier)
            return Next(begun, set(), "constant", atom.name, column)
    return Next(begun, {"not", "count"} if piece.kind == "relation" else words, piece.kind)
