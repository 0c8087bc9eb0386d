"""Names that two patterns both match."""

from collections import defaultdict, deque
from collections.abc import Iterable, Iterator

from .pattern import Pattern, example, parts_of

# A step of a pattern is one character, or one of these.
_ANY_TEXT, _ONE_OF_A_WORD, _REST_OF_A_WORD = "any text", "one of a word", "rest of a word"
_REPEATING = (_ANY_TEXT, _REST_OF_A_WORD)


def possible_overlaps(patterns: Iterable[Pattern]) -> Iterator[tuple[Pattern, Pattern]]:
    """Each pair that starts alike, without trying the others."""
    earlier: dict[str, list[Pattern]] = defaultdict(list)
    for pattern in sorted(patterns, key=lambda each: (len(parts_of(each).literals[0]), each.text)):
        start = parts_of(pattern).literals[0]
        for length in range(len(start) + 1):
            yield from ((other, pattern) for other in earlier.get(start[:length], ()))
        earlier[start].append(pattern)


def common_name(first: str | Pattern, second: str | Pattern) -> str | None:
    """One that both match, if there is any."""
    if isinstance(first, str):
        is_shared = first == second if isinstance(second, str) else second.matches(first)
        return first if is_shared else None
    if isinstance(second, str):
        return common_name(second, first)
    ours, theirs = parts_of(first).literals, parts_of(second).literals
    starts_alike = ours[0].startswith(theirs[0]) or theirs[0].startswith(ours[0])
    ends_alike = ours[-1].endswith(theirs[-1]) or theirs[-1].endswith(ours[-1])
    if not (starts_alike and ends_alike):
        return None
    for one, other in ((first, second), (second, first)):
        if other.matches(example(one)):
            return example(one)
    return _walk_both(_steps(first), _steps(second))


def _steps(pattern: Pattern) -> list[str]:
    literals, wildcards = parts_of(pattern)
    steps = list(literals[0])
    for wildcard, literal in zip(wildcards, literals[1:], strict=True):
        steps += [_ANY_TEXT] if wildcard == "*" else [_ONE_OF_A_WORD, _REST_OF_A_WORD]
        steps += literal
    return [*steps, ""]  # the end


def _walk_both(first: list[str], second: list[str]) -> str | None:
    """Through the pairs of places in the two, each of which is visited once."""
    names, pending = {(0, 0): ""}, deque([(0, 0)])
    while pending:
        i, j = pending.popleft()
        a, b = first[i], second[j]
        if not a and not b:
            return names[i, j]
        moves = [((i + 1, j), "")] if a in _REPEATING else []
        moves += [((i, j + 1), "")] if b in _REPEATING else []
        char = next((step for step in (a, b) if len(step) == 1), "x")
        if _takes(a, char) and _takes(b, char):
            moves.append(((i + (a not in _REPEATING), j + (b not in _REPEATING)), char))
        for place, text in moves:
            if place not in names:
                names[place] = names[i, j] + text
                pending.append(place)
    return None


def _takes(step: str, char: str) -> bool:
    return step in (char, _ANY_TEXT) or (step in (_ONE_OF_A_WORD, _REST_OF_A_WORD) and char != "/")
