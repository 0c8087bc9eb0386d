"""The standard's functions for SSD and DSD sets."""

from collections.abc import Iterable

from .._arguments import clean, clean_roles
from .._changes import edits
from .._relations import MEMBERS, SET_NOUNS
from .base import PolicyBase


def _set(kind: str, name: object) -> str:
    return clean(name, SET_NOUNS[kind])


class Separation(PolicyBase):
    def create_ssd_set(self, name: str, roles: Iterable[str], n: int) -> None:
        """Creates the SSD set `name`: nobody may be authorized for `n` or more of `roles`.

        Raises AlreadyExistsError if there is one, NotFoundError for an unknown role,
        CardinalityError unless n is from 2 up to their number, and ViolationError if a user would
        break it.
        """
        self._change(edits.create_set, "ssd", _set("ssd", name), list(zip(clean_roles(roles))), n)

    def delete_ssd_set(self, name: str) -> None:
        """Removes the SSD set `name`. Raises NotFoundError for an unknown set."""
        self._change(edits.delete, "ssd", _set("ssd", name))

    def add_ssd_role_member(self, name: str, role: str) -> None:
        """Adds `role` to the SSD set `name`.

        Raises NotFoundError for an unknown set or role, AlreadyExistsError if it is a member, and
        ViolationError if a user would break it.
        """
        self._change(edits.link, "ssd_role", _set("ssd", name), clean(role, "role"))

    def delete_ssd_role_member(self, name: str, role: str) -> None:
        """Takes `role` out of the SSD set `name`.

        Raises NotFoundError if it is no member, and CardinalityError if too few would be left.
        """
        self._change(edits.unlink, "ssd_role", _set("ssd", name), clean(role, "role"))

    def set_ssd_set_cardinality(self, name: str, n: int) -> None:
        """Makes the SSD set `name` forbid `n` or more of its roles.

        Raises NotFoundError for an unknown set, CardinalityError unless n is from 2 up to its size,
        and ViolationError if a user would break it.
        """
        self._change(edits.set_cardinality, "ssd", _set("ssd", name), n)

    def ssd_role_sets(self) -> frozenset[str]:
        """The name of every SSD set. Raises nothing of its own."""
        return self._sets("ssd")

    def ssd_role_set_roles(self, name: str) -> frozenset[str]:
        """The roles of the SSD set `name`. Raises NotFoundError for an unknown set."""
        return self._members("ssd", name)

    def ssd_role_set_cardinality(self, name: str) -> int:
        """How many of its roles the SSD set `name` forbids together.

        Raises NotFoundError for an unknown set.
        """
        return self._cardinality("ssd", name)

    def create_dsd_set(self, name: str, roles: Iterable[str], n: int) -> None:
        """Creates the DSD set `name`: no session may have `n` or more of `roles`.

        Raises AlreadyExistsError if there is one, NotFoundError for an unknown role,
        CardinalityError unless n is from 2 up to their number, ComponentError without multi-role
        sessions, and ViolationError if a live session would break it.
        """
        self._change(edits.create_set, "dsd", _set("dsd", name), list(zip(clean_roles(roles))), n)

    def delete_dsd_set(self, name: str) -> None:
        """Removes the DSD set `name`. Raises NotFoundError for an unknown set."""
        self._change(edits.delete, "dsd", _set("dsd", name))

    def add_dsd_role_member(self, name: str, role: str) -> None:
        """Adds `role` to the DSD set `name`.

        Raises NotFoundError for an unknown set or role, AlreadyExistsError if it is a member, and
        ViolationError if a live session would break it.
        """
        self._change(edits.link, "dsd_role", _set("dsd", name), clean(role, "role"))

    def delete_dsd_role_member(self, name: str, role: str) -> None:
        """Takes `role` out of the DSD set `name`.

        Raises NotFoundError if it is no member, and CardinalityError if too few would be left.
        """
        self._change(edits.unlink, "dsd_role", _set("dsd", name), clean(role, "role"))

    def set_dsd_set_cardinality(self, name: str, n: int) -> None:
        """Makes the DSD set `name` forbid `n` or more of its roles.

        Raises NotFoundError for an unknown set, CardinalityError unless n is from 2 up to its size,
        and ViolationError if a live session would break it.
        """
        self._change(edits.set_cardinality, "dsd", _set("dsd", name), n)

    def dsd_role_sets(self) -> frozenset[str]:
        """The name of every DSD set. Raises nothing of its own."""
        return self._sets("dsd")

    def dsd_role_set_roles(self, name: str) -> frozenset[str]:
        """The roles of the DSD set `name`. Raises NotFoundError for an unknown set."""
        return self._members("dsd", name)

    def dsd_role_set_cardinality(self, name: str) -> int:
        """How many of its roles the DSD set `name` forbids together.

        Raises NotFoundError for an unknown set.
        """
        return self._cardinality("dsd", name)

    def _sets(self, kind: str) -> frozenset[str]:
        return self._ask(lambda snapshot: frozenset(snapshot.names(kind)))

    def _members(self, kind: str, name: str) -> frozenset[str]:
        return self._ask(
            lambda snapshot: frozenset(snapshot.names(MEMBERS[kind], snapshot.existing(kind, name)))
        )

    def _cardinality(self, kind: str, name: str) -> int:
        return self._ask(lambda snapshot: snapshot.cardinality(kind, snapshot.existing(kind, name)))
