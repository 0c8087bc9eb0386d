"""Assignments and inheritance as g lines, with a domain if the policy has scopes."""

from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

from ..._datalog.syntax import Row
from ..._model.snapshot import Snapshot
from ..._names import counted, show_all
from ..remarks import Remarks
from .chains import SURELY_FOLLOWED, far_roles


class Domain(NamedTuple):
    assigned: set[Row]
    inherits: Iterable[Row]


def domains(snapshot: Snapshot, remarks: Remarks) -> dict[str, Domain]:
    """By scope, with "" for none. Domains share no links, so each gets all that it needs."""
    assigned: dict[str, set[Row]] = defaultdict(set)
    assigned[""].update(snapshot.rows("assigned"))
    if snapshot.is_extended:
        inner = snapshot.grouped("encloses")
        for user, role, scope, _, _ in snapshot.rows("assignment"):
            for each in inner[scope] if scope else [""]:
                assigned[each].add((user, role))
    found, far = {}, []
    for scope, pairs in assigned.items():
        inherits = snapshot.rows("inherits")
        if len(assigned) > 1:
            below = snapshot.among("dominates", 0, {role for _, role in pairs})
            inherits = snapshot.among("inherits", 0, {role for _, role in below})
        # Links straight to the roles at which Casbin would give up, from which it goes on afresh.
        shortcuts = [(u, r) for u, r, n in far_roles(pairs, inherits) if n % SURELY_FOLLOWED == 1]
        found[scope] = Domain(pairs.union(shortcuts), inherits)
        far += shortcuts
    if far:
        message = (
            f"added {counted(len(far), 'direct g line')}, since pycasbin follows only "
            f"{SURELY_FOLLOWED} links, for {show_all({user for user, _ in far})}"
        )
        remarks.note("long-chain", message)
    return found
