"""The standard's functions for SSD and DSD sets."""

from collections.abc import Iterable

from .._changes import edits
from .._model.schema import MEMBERS, SET_NOUNS
from .._names import clean, clean_roles
from .base import PolicyBase


def _set(kind: str, name: object) -> str:
    return clean(name, SET_NOUNS[kind])


class Separation(PolicyBase):
    def create_ssd_set(self, name: str, roles: Iterable[str], n: int) -> None:
        """Nobody may be authorized for `n` or more of the roles."""
        self._change(edits.create_set, "ssd", _set("ssd", name), list(zip(clean_roles(roles))), n)

    def delete_ssd_set(self, name: str) -> None:
        self._change(edits.delete, "ssd", _set("ssd", name))

    def add_ssd_role_member(self, name: str, role: str) -> None:
        self._change(edits.link, "ssd_role", _set("ssd", name), clean(role, "role"))

    def delete_ssd_role_member(self, name: str, role: str) -> None:
        self._change(edits.unlink, "ssd_role", _set("ssd", name), clean(role, "role"))

    def set_ssd_set_cardinality(self, name: str, n: int) -> None:
        self._change(edits.set_cardinality, "ssd", _set("ssd", name), n)

    def ssd_role_sets(self) -> frozenset[str]:
        return self._sets("ssd")

    def ssd_role_set_roles(self, name: str) -> frozenset[str]:
        return self._members("ssd", name)

    def ssd_role_set_cardinality(self, name: str) -> int:
        return self._cardinality("ssd", name)

    def create_dsd_set(self, name: str, roles: Iterable[str], n: int) -> None:
        """No session may have `n` or more of the roles."""
        self._change(edits.create_set, "dsd", _set("dsd", name), list(zip(clean_roles(roles))), n)

    def delete_dsd_set(self, name: str) -> None:
        self._change(edits.delete, "dsd", _set("dsd", name))

    def add_dsd_role_member(self, name: str, role: str) -> None:
        self._change(edits.link, "dsd_role", _set("dsd", name), clean(role, "role"))

    def delete_dsd_role_member(self, name: str, role: str) -> None:
        self._change(edits.unlink, "dsd_role", _set("dsd", name), clean(role, "role"))

    def set_dsd_set_cardinality(self, name: str, n: int) -> None:
        self._change(edits.set_cardinality, "dsd", _set("dsd", name), n)

    def dsd_role_sets(self) -> frozenset[str]:
        return self._sets("dsd")

    def dsd_role_set_roles(self, name: str) -> frozenset[str]:
        return self._members("dsd", name)

    def dsd_role_set_cardinality(self, name: str) -> int:
        return self._cardinality("dsd", name)

    def _sets(self, kind: str) -> frozenset[str]:
        return self._ask(lambda snapshot: frozenset(snapshot.names(kind)))

    def _members(self, kind: str, name: str) -> frozenset[str]:
        return self._ask(
            lambda snapshot: frozenset(snapshot.names(MEMBERS[kind], snapshot.existing(kind, name)))
        )

    def _cardinality(self, kind: str, name: str) -> int:
        return self._ask(lambda snapshot: snapshot.cardinality(kind, snapshot.existing(kind, name)))
