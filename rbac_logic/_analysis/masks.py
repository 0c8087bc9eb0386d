"""Sets of permissions as the bits of an integer, so that whole companies can be compared."""

from collections.abc import Collection, Iterable
from functools import reduce
from operator import or_

from .._model.shapes import has_usual_shape
from .._model.snapshot import Snapshot
from .._names import Permission

_CLOSURE_OF = {"assignment_permissions": "reaches", "activation_permissions": "wields"}


def union(masks: Iterable[int]) -> int:
    return reduce(or_, masks, 0)


class Numbering:
    """Gives each permission a bit. Masks from one numbering can be compared."""

    def __init__(self) -> None:
        self._bits: dict[Permission, int] = {}
        self._permissions: list[Permission] = []

    def mask(self, permissions: Iterable[Permission]) -> int:
        bits = self._bits
        return union(1 << bits.setdefault(permission, len(bits)) for permission in permissions)

    def permissions(self, mask: int) -> list[Permission]:
        if len(self._permissions) < len(self._bits):
            self._permissions = list(self._bits)
        digits, found, bit = f"{mask:b}"[::-1], [], -1
        while (bit := digits.find("1", bit + 1)) >= 0:
            found.append(self._permissions[bit])
        return sorted(found)

    def masks_of(
        self, snapshot: Snapshot, predicate: str, roles: Collection[str] | None = None
    ) -> dict[str, int]:
        """What a relation of roles to permissions has for each role, or for each of `roles`."""
        if has_usual_shape(snapshot.rules.program, predicate):
            return self.role_masks(snapshot, snapshot.grouped(_CLOSURE_OF[predicate], roles))
        masks = dict.fromkeys(roles or (), 0)
        return masks | {r: self.mask(ps) for r, ps in snapshot.grouped(predicate, roles).items()}

    def role_masks(self, snapshot: Snapshot, closures: dict[str, set[str]]) -> dict[str, int]:
        """For each role, what is granted to the roles in its closure, which the rules derived."""
        grants = snapshot.grouped("granted", set().union(*closures.values()))
        own = {role: self.mask(permissions) for role, permissions in grants.items()}
        return {
            role: union(own[junior] for junior in closure if junior in own)
            for role, closure in closures.items()
        }
