"""Finding the patterns that match a name, without trying them all."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterable

from .matching import Matcher, Parts
from .pattern import matcher_of, parts_of
from .spellings import from_spelling

_FEW = 3  # so many patterns are sooner tried than told apart

# Nodes by the literal start and end that a text must have, grouped by the lengths of the two.
_ByEnds = dict[tuple[int, int], dict[tuple[str, str], "_Node"]]
_Tries = tuple[tuple[str, Matcher], ...]


class _Node:
    """A place in a tree of path segments. It only narrows the search; the patterns decide."""

    __slots__ = ("by_later_segment", "by_rest", "by_segment", "by_segment_ends", "patterns", "skip")

    def __init__(self) -> None:
        self.by_segment: dict[str, _Node] = {}
        self.by_segment_ends: _ByEnds = {}  # for a segment with a {word}
        self.by_rest: _ByEnds = {}  # from the last segment on, or from the first with a star
        self.by_later_segment: dict[str, _Node] = {}  # for a whole segment after a star
        self.patterns: _Tries = ()
        self.skip = 0  # the length of the segments that all its patterns have next


class _Unplaced:
    def __init__(self, text: str, matcher: Matcher, parts: Parts) -> None:
        self.entry, self.last = (text, matcher), parts.literals[-1]
        self.segments = _segments(parts)  # those that the tree has not gone through yet


class PatternIndex:
    """Over the spellings of patterns and of literal names. It never changes."""

    def __init__(self, spellings: Iterable[str]) -> None:
        self._literals: dict[str, str] = {}
        starts, unplaced = [], []
        for text in dict.fromkeys(spellings):
            name = from_spelling(text)
            if isinstance(name, str):
                self._literals[name] = text
            else:
                parts = parts_of(name)
                unplaced.append(_Unplaced(text, matcher_of(name), parts))
                starts.append((parts.literals[0], text))
        self._starts, self._root = sorted(starts), _tree(unplaced)

    def matching(self, name: str) -> list[str]:
        """The spellings that match a name, which must be in NFC."""
        found = [self._literals[name]] if name in self._literals else []
        for text, matches in self._candidates(name) if self._starts else ():
            if matches(name):
                found.append(text)
        return found

    def for_ids_of(self, name: str) -> list[str]:
        """The spellings of the patterns that start with the name and a colon."""
        # The semicolon is the character after the colon.
        first, end = (bisect_left(self._starts, (name + char,)) for char in ":;")
        return [text for _, text in self._starts[first:end]]

    def _candidates(self, name: str) -> list[tuple[str, Matcher]]:
        found: list[tuple[str, Matcher]] = []
        pending = [(self._root, 0)]
        while pending:
            node, start = pending.pop()
            if node.patterns:
                found += node.patterns
                continue
            start += node.skip
            for leaf in _fitting(node.by_rest, name, start, len(name)) if node.by_rest else ():
                found += leaf.patterns
                if later := leaf.by_later_segment:
                    for segment in sorted(later.keys() & set(name.split("/"))):
                        found += later[segment].patterns
            if (slash := name.find("/", start)) < 0:
                continue
            if child := node.by_segment.get(name[start:slash]):
                pending.append((child, slash + 1))
            if node.by_segment_ends:
                for child in _fitting(node.by_segment_ends, name, start, slash):
                    pending.append((child, slash + 1))
        return found


def _fitting(nodes: _ByEnds, name: str, start: int, end: int) -> list[_Node]:
    found = []
    for (before, after), by_ends in nodes.items():
        ends = name[start : start + before], name[end - after : end]
        if before + after <= end - start and ends in by_ends:
            found.append(by_ends[ends])
    return found


def _tree(patterns: list[_Unplaced]) -> _Node:
    root = _Node()
    pending = [(root, patterns)]
    while pending:
        node, patterns = pending.pop()
        if len(patterns) <= _FEW:
            node.patterns = tuple(each.entry for each in patterns)
            continue
        while (shared := _shared_segment(patterns)) is not None:
            node.skip += len(shared) + 1
            for each in patterns:
                del each.segments[0]
        below, ending = defaultdict(list), defaultdict(list)
        for each in patterns:
            if len(each.segments) > 1 and "*" not in each.segments[0].wildcards:
                below[_for_segment(node, each.segments.pop(0))].append(each)
            else:
                ending[_for_rest(node, each)].append(each.entry)
        pending += below.items()
        for leaf, entries in ending.items():
            leaf.patterns = tuple(entries)
    return root


def _shared_segment(patterns: list[_Unplaced]) -> str | None:
    first = patterns[0].segments[0]
    is_shared = all(len(each.segments) > 1 and each.segments[0] == first for each in patterns)
    return first.literals[0] if is_shared and not first.wildcards else None


def _for_segment(node: _Node, segment: Parts) -> _Node:
    literals, wildcards = segment
    if wildcards:
        return _child_by_ends(node.by_segment_ends, literals[0], literals[-1])
    return _child(node.by_segment, literals[0])


def _for_rest(node: _Node, pattern: _Unplaced) -> _Node:
    first, *others = pattern.segments
    # Without a wildcard, the start is all of the rest, and the end would count it twice.
    node = _child_by_ends(node.by_rest, first.literals[0], pattern.last if first.wildcards else "")
    whole = [segment.literals[0] for segment in others[:-1] if not segment.wildcards]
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
