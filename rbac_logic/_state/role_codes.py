"""Sets of roles in the most compact form that Python can search.

A check on a large policy spends its time waiting for memory. So each role gets a one-character
code, a set of roles is packed into a string, and a test for a member touches only a few cache
lines.
"""

import sys
from collections.abc import Iterable

PackedRoles = str


def overlap(roles: PackedRoles, others: PackedRoles) -> bool:
    return any(map(others.__contains__, roles))


def fresh_copy(name: str) -> str:
    """To use as a key, since strings that are made together lie together in memory."""
    return f"{name} "[:-1]


class RoleCodes:
    def __init__(self, roles: Iterable[str]) -> None:
        self.code_of: dict[str, str] = {}
        self.are_complete = True  # false for good once a role has had to go without
        self._free: list[str] = []
        self._next = 0
        self.add(roles)

    def add(self, roles: Iterable[str]) -> None:
        for role in roles:
            if role not in self.code_of:
                if self._free:
                    self.code_of[role] = self._free.pop()
                elif self._next <= sys.maxunicode:
                    self._next += 1
                    self.code_of[role] = chr(self._next - 1)
                else:
                    self.are_complete = False

    def remove(self, roles: Iterable[str]) -> None:
        """Nothing that is cached may still use their codes."""
        self._free += [self.code_of.pop(role) for role in roles if role in self.code_of]

    def pack(self, roles: Iterable[str]) -> PackedRoles:
        return "".join(map(self.code_of.__getitem__, roles))
