"""Finding the patterns that match a name, without trying them all."""

from bisect import bisect_left
from collections.abc import Iterable

from .matching import Parts
from .pattern import Pattern, parts_of
from .spellings import from_spelling

# Nodes by the literal start and end that a text must have, grouped by the lengths of the two.
_ByEnds = dict[tuple[int, int], dict[tuple[str, str], "_Node"]]


class _Node:
    """A place in a tree of path segments. It only narrows the search; the patterns decide."""

    __slots__ = ("by_later_segment", "by_rest", "by_segment", "by_segment_ends", "patterns")

    def __init__(self) -> None:
        self.by_segment: dict[str, _Node] = {}
        self.by_segment_ends: _ByEnds = {}  # for a segment with a {word}
        self.by_rest: _ByEnds = {}  # from the last segment on, or from the first with a star
        self.by_later_segment: dict[str, _Node] = {}  # for a whole segment after a star
        self.patterns: list[tuple[str, Pattern]] = []


class PatternIndex:
    """Over the spellings of patterns and of literal names. It never changes."""

    def __init__(self, spellings: Iterable[str]) -> None:
        self._literals: dict[str, str] = {}
        self._root = _Node()
        starts = []
        for text in dict.fromkeys(spellings):
            name = from_spelling(text)
            if isinstance(name, str):
                self._literals[name] = text
            else:
                parts = parts_of(name)
                _place(self._root, parts).patterns.append((text, name))
                starts.append((parts.literals[0], text))
        self._starts = sorted(starts)

    def matching(self, name: str) -> list[str]:
        """The spellings that match a name, which must be in NFC."""
        found = [self._literals[name]] if name in self._literals else []
        for node in self._candidates(name):
            for text, pattern in node.patterns:
                if pattern.matches(name):
                    found.append(text)
        return found

    def for_ids_of(self, name: str) -> list[str]:
        """The spellings of the patterns that start with the name and a colon."""
        # The semicolon is the character after the colon.
        first, end = (bisect_left(self._starts, (name + char,)) for char in ":;")
        return [text for _, text in self._starts[first:end]]

    def _candidates(self, name: str) -> list[_Node]:
        leaves: list[_Node] = []
        pending = [(self._root, 0)]
        while pending:
            node, start = pending.pop()
            if node.by_rest:
                leaves += _fitting(node.by_rest, name, start, len(name))
            if (slash := name.find("/", start)) < 0:
                continue
            if child := node.by_segment.get(name[start:slash]):
                pending.append((child, slash + 1))
            if node.by_segment_ends:
                for child in _fitting(node.by_segment_ends, name, start, slash):
                    pending.append((child, slash + 1))
        if keyed := [leaf.by_later_segment for leaf in leaves if leaf.by_later_segment]:
            segments = set(name.split("/"))
            leaves += [nodes[key] for nodes in keyed for key in sorted(nodes.keys() & segments)]
        return leaves


def _fitting(nodes: _ByEnds, name: str, start: int, end: int) -> list[_Node]:
    found = []
    for (before, after), by_ends in nodes.items():
        ends = name[start : start + before], name[end - after : end]
        if before + after <= end - start and ends in by_ends:
            found.append(by_ends[ends])
    return found


def _place(node: _Node, parts: Parts) -> _Node:
    segments = _segments(parts)
    while len(segments) > 1 and "*" not in segments[0].wildcards:
        literals, wildcards = segments.pop(0)
        if wildcards:
            node = _child_by_ends(node.by_segment_ends, literals[0], literals[-1])
        else:
            node = _child(node.by_segment, literals[0])
    # Without a wildcard, the start is all of the rest, and the end would count it twice.
    end = parts.literals[-1] if segments[0].wildcards else ""
    node = _child_by_ends(node.by_rest, segments[0].literals[0], end)
    whole = [segment.literals[0] for segment in segments[1:-1] if not segment.wildcards]
    return _child(node.by_later_segment, max(whole, key=len)) if whole else node


def _child(nodes: dict[str, _Node], segment: str) -> _Node:
    if segment not in nodes:
        nodes[segment] = _Node()
    return nodes[segment]


def _child_by_ends(nodes: _ByEnds, start: str, end: str) -> _Node:
    return nodes.setdefault((len(start), len(end)), {}).setdefault((start, end), _Node())


def _segments(parts: Parts) -> list[Parts]:
    """The pattern, cut at its literal slashes."""
    segments = [Parts((text,), ()) for text in parts.literals[0].split("/")]
    for wildcard, literal in zip(parts.wildcards, parts.literals[1:], strict=True):
        text, *others = literal.split("/")
        literals, wildcards = segments.pop()
        segments.append(Parts((*literals, text), (*wildcards, wildcard)))
        segments += [Parts((other,), ()) for other in others]
    return segments
