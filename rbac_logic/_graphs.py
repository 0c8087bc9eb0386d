"""Walks over a directed graph given by a successor function. None of them recurses."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator

Successors = Callable[[str], Iterable[str]]


def components(starts: Iterable[str], successors: Successors) -> Iterator[list[str]]:
    """Strongly connected components, each after those it points to (Tarjan's algorithm)."""
    order: dict[str, int] = {}
    low: dict[str, int] = {}  # has exactly the nodes that are on the stack
    stack: list[str] = []
    for start in starts:
        if start in order:
            continue
        order[start] = low[start] = len(order)
        path = [(start, iter(successors(start)), len(stack))]
        stack.append(start)
        while path:
            node, remaining, height = path[-1]
            for following in remaining:
                if following not in order:
                    order[following] = low[following] = len(order)
                    path.append((following, iter(successors(following)), len(stack)))
                    stack.append(following)
                    break
                if following in low:
                    low[node] = min(low[node], order[following])
            else:
                path.pop()
                if low[node] < order[node]:
                    parent = path[-1][0]
                    low[parent] = min(low[parent], low[node])
                    continue
                members, stack[height:] = stack[height:], []
                for member in members:
                    del low[member]
                yield members


def shortest_path(
    starts: Iterable[str], successors: Successors, is_goal: Callable[[str], bool]
) -> list[str]:
    """A shortest path from a start to a goal, the same one on every run; empty if there is none."""
    parents: dict[str, str | None] = dict.fromkeys(sorted(starts))
    queue = deque(parents)
    while queue:
        node = queue.popleft()
        if is_goal(node):
            path = [node]
            while (parent := parents[path[-1]]) is not None:
                path.append(parent)
            return path[::-1]
        for following in sorted(successors(node)):
            if following not in parents:
                parents[following] = node
                queue.append(following)
    return []


def cycles(starts: Iterable[str], successors: Successors) -> Iterator[list[str]]:
    """One cycle in each tangle reachable from `starts`; it ends with the node it starts with."""
    for members in components(starts, successors):
        first = min(members)
        if len(members) > 1 or first in successors(first):
            yield [first, *shortest_path(successors(first), successors, first.__eq__)]
