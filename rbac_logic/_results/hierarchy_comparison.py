"""What `compare --changes` finds."""

import sys
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from .._analysis.access import Surplus
from .._analysis.edge_modes import Replay, replay
from .._datalog.syntax import Row
from .._language.statements import Statement
from .._model.snapshot import Snapshot
from .._names import listing, show, show_all, show_permission
from .base import Result
from .documents import Document

_SHOWN = 8
_MEANINGS = {
    "explicit": "keeps the edges that were added, as rbac-logic does",
    "ansi": "keeps the order; a deletion also drops what the pair implied",
    "preserve": "keeps the order; a deletion drops only that pair",
}


class HierarchyOutcome(NamedTuple):
    """Where the changes lead under one way of keeping a hierarchy.

    `dominates` has each senior and junior. `refused` has each change that is not taken, and why.
    The last two have the users, operations and objects in which it differs from "explicit".
    """

    dominates: list[tuple[str, str]]
    refused: list[tuple[str, str]]
    kept_unexpectedly: list[tuple[str, str, str]]
    lost_unexpectedly: list[tuple[str, str, str]]


class HierarchyComparison(Result):
    """From `Policy.compare_changes`."""

    def __init__(self, snapshot: Snapshot, statements: Sequence[Statement]) -> None:
        self._start, self._replays = snapshot, replay(snapshot, statements)

    @property
    def outcomes(self) -> dict[str, HierarchyOutcome]:
        """For each of "explicit", "ansi" and "preserve"."""
        explicit = self._replays["explicit"].final
        return {
            mode: HierarchyOutcome(
                sorted(each.dominates()),
                list(each.refused),
                list(Surplus(each.final, explicit).pairs()),
                list(Surplus(explicit, each.final).pairs()),
            )
            for mode, each in self._replays.items()
        }

    def _document(self, everything: bool) -> Document:
        return {
            mode: outcome._asdict()
            | {"refused": [refusal._asdict() for refusal in self._replays[mode].refused]}
            for mode, outcome in self.outcomes.items()
        }

    def _text(self, everything: bool) -> str:
        before, explicit = Replay(self._start, []).dominates(), self._replays["explicit"].final
        most, parts = sys.maxsize if everything else _SHOWN, []
        for mode, each in self._replays.items():
            after = each.dominates()
            lines = [f"refuses `{change}`: {reason}" for change, reason in each.refused]
            lines += [*_pairs("new", after - before, most), *_pairs("lost", before - after, most)]
            if after == before:
                lines.append("the hierarchy is as before")
            lines += _access("keep", Surplus(each.final, explicit), most)
            lines += _access("lose", Surplus(explicit, each.final), most)
            parts.append("\n  ".join([f"{mode}: {_MEANINGS[mode]}", *lines]))
        return "\n\n".join(parts)


def _pairs(word: str, pairs: set[Row], most: int) -> Iterator[str]:
    if pairs:
        yield f"{word}: {listing((' > '.join(map(show, pair)) for pair in sorted(pairs)), most)}"


def _access(verb: str, surplus: Surplus, most: int) -> Iterator[str]:
    for group in surplus.groups:
        permissions = listing(map(show_permission, group.permissions), most)
        if group.pairs < len(group.users) * len(group.permissions):
            permissions = f"all or some of {permissions}"
        yield f"{show_all(group.users, most)} would unexpectedly {verb} {permissions}"
