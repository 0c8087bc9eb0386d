"""The names that a regular expression accepts, as shapes.

It reads only the syntax that means the same to Python and to Go. Line ends are left out of account.
"""

import re
import warnings
from collections.abc import Iterable
from dataclasses import dataclass, field

from .shapes import ANY, ODD, ONE, REST, WORD, Shapes, union

_MOST_SHAPES = 256
_START, _END = "\ud810", "\ud811"
_DOT = frozenset({ONE, "/"})
_NOTHING = frozenset({""})

_PIECE = re.compile(
    r"""(?P<repeat>[*+?]|\{(?P<least>0|[1-9][0-9]?)(?P<upto>,(?:0|[1-9][0-9]?)?)?\})\??
      | (?P<unknown>\{[0-9]*,[0-9]*\}|\{[0-9]+\}|\(\?(?!:|P<\w+>))
      | (?P<open>\((?:\?:|\?P<\w+>)?)
      | \[(?P<listed>\^?+(?:[^\[\]\\]|\\.)+)\]
      | \\x[0-9a-fA-F]{2} | \\. | .""",
    re.VERBOSE | re.DOTALL,
)
_IN_CLASS = re.compile(r"(\\x[0-9a-fA-F]{2}|\\.|.)(?:-(\\x[0-9a-fA-F]{2}|\\.|.))?", re.DOTALL)
_SPECIAL = {"^": _START, r"\A": _START, "$": _END, r"\Z": _END, r"\z": _END}
_SPECIAL |= {f"\\{letter}": ODD for letter in "dDwWsS"}


class Invalid(Exception):
    """The expression makes this Casbin fail."""


class Unstatable(Exception):
    """It may be valid, but no patterns mean the same."""


@dataclass
class _Group:
    alternatives: set[str] = field(default_factory=set)
    pieces: list[Shapes] = field(default_factory=list)

    def end_alternative(self) -> Shapes:
        self.alternatives |= _in_a_row(self.pieces)
        self.pieces = []
        return _few(self.alternatives)


def accepted(expression: str, dialect: str, *, literal_dots: bool = False) -> Shapes:
    """pycasbin looks for a match at the start of a name, and Go anywhere in it."""
    if dialect == "python":
        _compile(expression)
    before = ANY if dialect == "go" else ""
    shapes = []
    for shape in _parsed(expression.removeprefix("(?s)"), dialect, literal_dots):
        shape = shape.lstrip(_START) if shape.startswith(_START) else before + shape
        shape = shape.rstrip(_END) if shape.endswith(_END) else shape + ANY
        shapes.append(shape.replace(_START, ODD).replace(_END, ODD))
    return union(shapes)


def _compile(expression: str) -> None:
    try:
        with warnings.catch_warnings(action="ignore"):
            re.compile(expression)
    except (re.error, OverflowError, RecursionError) as error:
        raise Invalid(getattr(error, "msg", "it is too large")) from None


def _parsed(expression: str, dialect: str, literal_dots: bool) -> Shapes:
    groups, was_repeat = [_Group()], False
    for piece in _PIECE.finditer(expression):
        text, pieces = piece[0], groups[-1].pieces
        if piece["repeat"]:
            if was_repeat and dialect == "python":  # a possessive repeat, since it compiled
                raise Unstatable
            if was_repeat or not pieces:
                raise Invalid("a repeat has nothing to repeat")
            pieces.append(_repeated(pieces.pop(), *_bounds(piece)))
        elif piece["unknown"]:
            raise Unstatable
        elif piece["open"]:
            groups.append(_Group())
        elif text == "|":
            groups[-1].end_alternative()
        elif text == ")":
            if len(groups) == 1:
                raise Invalid("its brackets do not pair up")
            inner = groups.pop().end_alternative()
            groups[-1].pieces.append(inner)
        elif text == ".":
            is_repeated = expression.startswith(("*", "+"), piece.end())
            pieces.append(frozenset(".") if literal_dots and not is_repeated else _DOT)
        elif piece["listed"]:
            pieces.append(_listed(piece["listed"]))
        elif text in ("[", "\\"):
            raise Unstatable
        else:
            pieces.append(frozenset({_SPECIAL.get(text) or _character(text)}))
        was_repeat = bool(piece["repeat"])
    if len(groups) > 1:
        raise Invalid("its brackets do not pair up")
    return groups[0].end_alternative()


def _character(text: str) -> str:
    if len(text) == 4:
        return chr(int(text[2:], 16))
    if len(text) == 2 and text[1].isalnum():  # a reference back, a word boundary or the like
        raise Unstatable
    return text[-1]


def _listed(inside: str) -> Shapes:
    if inside in ("^/", r"^\/"):
        return frozenset({ONE})
    if inside.startswith("^") or re.search(r"\\[dDwWsS]", inside):
        return frozenset({ODD})
    found: set[str] = set()
    for first, last in _IN_CLASS.findall(inside):
        codes = range(ord(_character(first)), ord(_character(last or first)) + 1)
        if not codes:
            raise Invalid("a range runs backwards")
        if len(codes) > _MOST_SHAPES:
            return frozenset({ODD})
        found.update(map(chr, codes))
    return _few(found)


def _bounds(piece: re.Match[str]) -> tuple[int, int | None]:
    if piece["least"] is None:
        return {"*": (0, None), "+": (1, None), "?": (0, 1)}[piece["repeat"]]
    least, upto = int(piece["least"]), piece["upto"]
    most = least if upto is None else int(upto[1:]) if upto[1:] else None
    if most is not None and most < least:
        raise Invalid("a repeat runs backwards")
    return least, most


def _repeated(shapes: Shapes, least: int, most: int | None) -> Shapes:
    if most is not None:
        return _in_a_row([shapes] * least + [shapes | _NOTHING] * (most - least))
    if shapes == _DOT:
        return _in_a_row([*[shapes] * least, frozenset({ANY})])
    is_in_a_segment = shapes in ({ONE}, {WORD})
    once_or_more = frozenset({WORD} if is_in_a_segment else {shape + REST for shape in shapes})
    return _in_a_row([*[shapes] * (least - 1), once_or_more]) if least else once_or_more | _NOTHING


def _in_a_row(pieces: Iterable[Shapes]) -> Shapes:
    found = _NOTHING
    for piece in pieces:
        found = _few({start + end for start in found for end in piece})
    return found


def _few(shapes: set[str]) -> Shapes:
    if len(shapes) > _MOST_SHAPES or max(map(len, shapes)) > 4096:
        raise Unstatable
    return frozenset(shapes)
