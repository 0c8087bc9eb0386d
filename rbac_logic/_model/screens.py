"""What some roles would violate, added up from what the rules derive about each of them.

It is for rules of the usual shapes only. A refusal and its reasons always come from an engine.
"""

from collections import Counter
from collections.abc import Collection

from .answers import derived
from .snapshot import Snapshot


def reach_a_limit(snapshot: Snapshot, kind: str, roles: Collection[str]) -> bool:
    """Whether they bring too many members of an SSD set, a DSD set or a conflict."""
    if not snapshot.facts[kind]:
        return False
    brought = Counter(row[0] for row in derived(snapshot, f"{kind}_brings", 1, roles))
    return any(n <= count for name, count in brought.items() for _, n in snapshot.rows(kind, name))


def are_legal_together(
    snapshot: Snapshot, assigned: Collection[str], activated: Collection[str]
) -> bool:
    """In one session of a user who has the `assigned` roles. No `forbid` rule is considered."""
    if len(activated) > 1 and ("single",) in snapshot.facts["sessions"]:
        return False
    is_authorized = derived(snapshot, "authorizes", 0, assigned).issuperset(activated)
    return is_authorized and not reach_a_limit(snapshot, "dsd", activated)
