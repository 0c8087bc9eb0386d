"""Names that stand for the endless ones that patterns match."""

from collections import deque
from collections.abc import Iterable

from .._datalog.syntax import Row
from .._model.matching import named_permissions, patterns
from .._model.situations import placed, present
from .._model.snapshot import Snapshot
from .._names import Permission
from .._patterns import Pattern, example, from_spelling
from .._patterns.pattern import parts_of

# A step of a pattern is one character, or one of these.
_ANY_TEXT, _ONE_OF_A_WORD, _REST_OF_A_WORD = "any text", "one of a word", "rest of a word"
_REPEATING = (_ANY_TEXT, _REST_OF_A_WORD)


def examples(pairs: Iterable[Row]) -> set[Permission]:
    """Of spelled operations and objects. A slash tells what `*` matches from what `{word}` does."""
    found = set()
    for pair in pairs:
        operations, objects = (_examples(from_spelling(side)) for side in pair)
        found |= {(operation, obj) for operation in operations for obj in objects}
    return found


def _examples(name: str | Pattern) -> set[str]:
    return {name} if isinstance(name, str) else {example(name), example(name).replace("*", "*/*")}


def with_matches(snapshot: Snapshot, permissions: Iterable[Permission]) -> Snapshot:
    """Its patterns grant and deny these. No condition is known to be true or false."""
    matches = patterns(snapshot).matches(permissions)
    return snapshot.with_tables(
        snapshot.given(matches=matches, possibly=(), is_true=(), is_false=(), instance=())
    )


def sampled(snapshot: Snapshot) -> Snapshot:
    """For comparing roles: its patterns apply to what the policy names, and to examples of each."""
    if not snapshot.is_extended:
        return snapshot
    pairs = {row[1:3] for row in snapshot.facts["granted_like"]}
    return with_matches(placed(snapshot, present()), named_permissions(snapshot) | examples(pairs))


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
