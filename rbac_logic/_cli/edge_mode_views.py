"""What `compare --changes` prints."""

from collections.abc import Iterator

from .._analysis.edge_modes import Replay
from .._analysis.impact import Surplus
from .._datalog.syntax import Row
from .._model.snapshot import Snapshot
from .._names import listing, show, show_all, show_permission
from .documents import Document

_MEANINGS = {
    "explicit": "keeps the edges that were added, as rbac-logic does",
    "ansi": "keeps the order; a deletion also drops what the pair implied",
    "preserve": "keeps the order; a deletion drops only that pair",
}


def document(replays: dict[str, Replay]) -> Document:
    explicit = replays["explicit"].final
    return {
        mode: {
            "dominates": sorted(replay.dominates()),
            "refused": [refusal._asdict() for refusal in replay.refused],
            "kept_unexpectedly": list(Surplus(replay.final, explicit).pairs()),
            "lost_unexpectedly": list(Surplus(explicit, replay.final).pairs()),
        }
        for mode, replay in replays.items()
    }


def text(start: Snapshot, replays: dict[str, Replay]) -> str:
    before, explicit = Replay(start, []).dominates(), replays["explicit"].final
    parts = []
    for mode, replay in replays.items():
        after = replay.dominates()
        lines = [f"refuses `{change}`: {reason}" for change, reason in replay.refused]
        lines += [*_pairs("new", after - before), *_pairs("lost", before - after)]
        if after == before:
            lines.append("the hierarchy is as before")
        lines += _access("keep", Surplus(replay.final, explicit))
        lines += _access("lose", Surplus(explicit, replay.final))
        parts.append("\n  ".join([f"{mode}: {_MEANINGS[mode]}", *lines]))
    return "\n\n".join(parts)


def _pairs(word: str, pairs: set[Row]) -> Iterator[str]:
    if pairs:
        yield f"{word}: {listing(' > '.join(map(show, pair)) for pair in sorted(pairs))}"


def _access(verb: str, surplus: Surplus) -> Iterator[str]:
    for group in surplus.groups:
        permissions = listing(map(show_permission, group.permissions))
        partly = "all or some of " * (group.pairs < len(group.users) * len(group.permissions))
        yield f"{show_all(group.users)} would unexpectedly {verb} {partly}{permissions}"
