"""Replays changes to the hierarchy under three ways of keeping one (the critique's Figure 2).

"explicit" keeps the edges that were added, as the product does. "ansi" and "preserve" keep only
the partial order, held here as its immediate pairs; they differ in what a deletion leaves.
"""

from collections.abc import Iterator, Sequence
from itertools import product
from typing import NamedTuple

from .._datalog.syntax import Row
from .._diagnostics import Diagnostic
from .._failure import failure
from .._language import statements as s
from .._language.layout import render
from .._model.snapshot import Snapshot
from .._model.structure import faults
from ..errors import RBACError

MODES = ("explicit", "ansi", "preserve")


class Refusal(NamedTuple):
    change: str
    reason: str


class Replay(NamedTuple):
    final: Snapshot
    refused: list[Refusal]

    def dominates(self) -> set[Row]:
        return {row for row in self.final.rows("dominates") if row[0] != row[1]}


def replay(snapshot: Snapshot, statements: Sequence[s.Statement]) -> dict[str, Replay]:
    declared = [
        (role,)
        for statement in statements
        if isinstance(statement, s.Add) and statement.relation in ("role", "inherits")
        for role in statement.lists[0]
    ]
    start = snapshot.with_rows({"role": declared})
    changes = list(_edge_changes(start, statements))
    return {mode: _replay(start, mode, changes) for mode in MODES}


def _edge_changes(start: Snapshot, statements: Sequence[s.Statement]) -> Iterator[s.Add | s.Remove]:
    for statement in statements:
        if isinstance(statement, s.Add) and statement.relation == "role":
            continue
        if not (isinstance(statement, s.Add | s.Remove) and statement.relation == "inherits"):
            message = "only changes to the hierarchy can be replayed"
            raise failure(
                [Diagnostic("change", message, statement.span, "what-if takes any change")]
            )
        for edge in product(*statement.lists):
            try:
                senior, junior = (start.existing("role", role) for role in edge)
            except RBACError as error:
                raise failure([Diagnostic("change", str(error), statement.span)]) from None
            yield statement._replace(lists=([senior], [junior]))


def _replay(start: Snapshot, mode: str, changes: Sequence[s.Add | s.Remove]) -> Replay:
    original = set(start.rows("inherits"))

    def with_edges(edges: set[Row]) -> Snapshot:
        return start.with_rows({"inherits": edges - original}, {"inherits": original - edges})

    def kept(state: Snapshot) -> set[Row]:
        return set(state.rows("inherits" if mode == "explicit" else "immediate"))

    edges, refused = kept(start), []
    for change in changes:
        (senior,), (junior,) = change.lists
        if isinstance(change, s.Add):
            implied = mode != "explicit" and with_edges(edges).holds("dominates", senior, junior)
            reason = "the pair is in the order already" if implied else ""
            proposed = edges | {(senior, junior)}
        else:
            missing = "there is no such edge" if mode == "explicit" else "the pair is not immediate"
            reason = "" if (senior, junior) in edges else missing
            proposed = edges - {(senior, junior)}
            if mode == "preserve":
                proposed |= {(above, junior) for above, role in edges if role == senior}
                proposed |= {(senior, below) for role, below in edges if role == junior}
        state = with_edges(proposed)
        if reason := reason or next((str(fault.error) for fault in faults(state)), ""):
            refused.append(Refusal(render(change), reason))
        else:
            edges = kept(state)
    return Replay(with_edges(edges), refused)
