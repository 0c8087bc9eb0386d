"""Roles that give the same permissions."""

from collections import Counter, defaultdict
from itertools import chain

from .._model.shapes import has_usual_shape, hierarchy_has_usual_shapes
from .._model.snapshot import Snapshot
from .._names import alike
from .masks import Numbering


def identical_roles(snapshot: Snapshot) -> list[list[str]]:
    program = snapshot.rules.program
    if has_usual_shape(program, "assignment_permissions") and hierarchy_has_usual_shapes(program):
        masks = Numbering().role_masks(snapshot, _suspects(snapshot))
    else:
        masks = dict.fromkeys(snapshot.names("role"), 0)
        masks |= Numbering().masks_of(snapshot, "assignment_permissions")
    clauses = snapshot.grouped("assignment_clause") if snapshot.is_extended else {}
    keys = {role: (mask, frozenset(clauses.get(role, ()))) for role, mask in masks.items()}
    return alike((key, role) for role, key in keys.items() if any(key))


def _suspects(snapshot: Snapshot) -> dict[str, set[str]]:
    """The roles that may equal another in their plain grants, with what each reaches."""
    grants = snapshot.grouped("granted")
    grantees = Counter(chain.from_iterable(grants.values()))
    # A marked role is granted something that no other is, so only a senior can equal it.
    # Then so does a role just above it, and that one cannot be marked.
    marked = {role for role, own in grants.items() if 1 in map(grantees.__getitem__, own)}
    roles = snapshot.names("role") - marked
    roles |= {junior for _, junior in snapshot.among("inherits", 0, roles)}
    reached = _reached(snapshot, roles, set(grants))
    groups = alike((frozenset(reached[role] & marked), role) for role in roles)
    return {role: reached[role] for group in groups for role in group}


def _reached(snapshot: Snapshot, roles: set[str], granting: set[str]) -> dict[str, set[str]]:
    """For each role, at least those of its closure that have a grant. Asked from the fewer."""
    if len(roles) <= len(granting):
        return snapshot.grouped("reaches", roles)
    reached = defaultdict(set)
    for senior, junior in snapshot.among("reaches", 1, granting):
        if senior in roles:
            reached[senior].add(junior)
    return reached
