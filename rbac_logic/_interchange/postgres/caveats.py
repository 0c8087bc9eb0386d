"""Where what a login can really do differs from what its privileges say.

The policy has the privileges, as `has_table_privilege` does. No list here is cut short.
"""

from collections import defaultdict
from collections.abc import Collection, Iterator

from ..._graphs import components
from ..._names import show, show_every
from .catalog import PUBLIC, Catalog, Passage

Caveat = tuple[str, str]  # a code and a message

_ON_ROWS = {name: name for name in ("select", "insert", "update", "delete")}
# For each kind of passage, what a command on its source may do to its target.
_EFFECTS = {
    "child": _ON_ROWS | {"truncate": "truncate"},
    "view": _ON_ROWS,
    "rule": {name: name for name in ("insert", "update", "delete")},
    "copy": {"select": "select"},
    "cascade-delete": {"delete": "delete"},
    "cascade-update": {"update": "update"},
    "cascade-clear": {"delete": "update"},
}
_SERVER_POWERS = {
    "pg_read_server_files": "read any file of the server, and so any table",
    "pg_write_server_files": "write any file of the server, and so change any table",
    "pg_execute_server_program": "run programs on the server, and so do anything",
}


def caveats(catalog: Catalog) -> Iterator[Caveat]:
    if tables := catalog.with_column_grants:
        yield (
            "columns",
            f"grants on single columns give more access than shown to {show_every(tables)}",
        )
    if tables := catalog.with_row_security:
        yield "row-security", f"row security may narrow access to {show_every(tables)}"
    yield from _Passages(catalog).caveats()
    if functions := catalog.definer_functions:
        yield (
            "definer",
            f"these functions run with their owners' privileges: {show_every(functions)}",
        )
    yield from _powers(catalog)


def _powers(catalog: Catalog) -> Iterator[Caveat]:
    members = defaultdict(set)
    for membership in catalog.memberships:
        members[membership.role].add(membership.member)

    def with_members(roles: Collection[str]) -> set[str]:
        return {role for group in components(roles, members.__getitem__) for role in group}

    ordinary = [role for role in catalog.roles if not role.is_superuser]
    for role, power in _SERVER_POWERS.items():
        if holders := with_members(list(members[role])):
            yield "server-access", f"members of {role} can {power}: {show_every(holders)}"
    if copiers := with_members([role.name for role in ordinary if role.replicates]):
        yield "replication", f"REPLICATION may let these copy every table: {show_every(copiers)}"
    if creators := with_members([role.name for role in ordinary if role.creates_roles]):
        yield (
            "createrole",
            f"CREATEROLE may let these give themselves roles: {show_every(creators)}",
        )


class _Passages:
    """It compares grants role by role, so it may name a role that inherits what it lacks."""

    def __init__(self, catalog: Catalog) -> None:
        superusers = {role.name for role in catalog.roles if role.is_superuser}
        self._objects = {each.name for each in catalog.objects}
        self._holders: dict[tuple[str, str], set[str]] = defaultdict(set)
        for each in catalog.objects:
            for role, operation in each.grants:
                if role not in superusers:
                    self._holders[each.name, operation].add(role)
        self._from: dict[str, list[Passage]] = defaultdict(list)
        for passage in catalog.passages:
            self._from[passage.source].append(passage)

    def caveats(self) -> Iterator[Caveat]:
        for source in sorted(self._objects & self._from.keys()):
            for operation in _EFFECTS["child"]:
                if self._holders[source, operation]:
                    yield from self._caveats_of(source, operation)

    def _caveats_of(self, source: str, operation: str) -> Iterator[Caveat]:
        reached, needed = self._walk(source, operation)
        command = f"{operation} on {show(source)}"
        holders = self._holders[source, operation]
        if beyond := self._lacking(holders, reached):
            roles, targets = beyond
            message = f"{command} may also reach {targets}, which the policy does not show for"
            yield "indirect", f"{message} {roles}"
        if short := self._lacking(holders, needed):
            roles, targets = short
            message = f"{command} goes through a security_invoker view and also takes privileges on"
            yield "invoker", f"{message} {targets}, so the policy may show too much for {roles}"

    def _walk(self, source: str, operation: str) -> tuple[set[tuple[str, str]], ...]:
        """What the command reaches with no further check, and what is checked on the way."""
        reached, needed, pending = set(), set(), [(source, operation)]
        while pending:
            relation, doing = pending.pop()
            for _, target, kind in self._from.get(relation, ()):
                if kind == "invoker" and doing in _ON_ROWS:
                    needed.add((target, doing))
                elif (effect := _EFFECTS.get(kind, {}).get(doing)) and (
                    (target, effect) not in reached
                ):
                    reached.add((target, effect))
                    pending.append((target, effect))
        return reached, needed

    def _lacking(self, roles: set[str], privileges: set[tuple[str, str]]) -> tuple[str, str] | None:
        """Those of the roles that are not granted one of the privileges, and on what."""
        closed = [each for each in privileges if PUBLIC not in self._holders[each]]
        gaps = [(role, each[0]) for each in closed for role in roles - self._holders[each]]
        if not gaps:
            return None
        return show_every({role for role, _ in gaps}), show_every({target for _, target in gaps})
