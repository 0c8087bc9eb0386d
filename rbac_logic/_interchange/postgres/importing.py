"""`import postgres`.

Every database role becomes a role, and a login role also a user who is assigned it. The aim is that
a user may activate exactly the roles that SET ROLE allows, and that each then has exactly the
privileges PostgreSQL gives it. A policy has one reading for all its edges, while each membership
has its own. So those that fit the reading become edges, and what the others give is written out:
as assignments for SET ROLE, and as copies of grants for INHERIT.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping

from ..._graphs import components
from ..._language.statements import Setting
from ..._names import Permission, show, show_every
from ..translation import Imported, Translation
from .catalog import DATABASE_OWNER, PUBLIC, Catalog, Membership, read_catalog
from .caveats import caveats

# What these predefined roles may do to every object, though no ACL says so.
_BLANKET: dict[str, dict[str, tuple[str, ...]]] = {
    "pg_read_all_data": {"r": ("select",), "s": ("select",), "n": ("usage",)},
    "pg_write_all_data": {"r": ("insert", "update", "delete"), "s": ("update",), "n": ("usage",)},
    "pg_maintain": {"r": ("maintain",)},
}
_LEFT_OUT = (
    "left out: column privileges, row security, functions, types, databases, system schemas, "
    "default privileges for future objects, and the power to grant or alter (owners, GRANT OPTION, "
    "CREATEROLE). Using a table also takes `usage` on its schema, CONNECT and a valid login"
)

Graph = Mapping[str, set[str]]


def import_postgres(url: str) -> Imported:
    return translate(read_catalog(url))


def translate(catalog: Catalog) -> Imported:
    translation = Translation("PostgreSQL")
    translation.comments.append("Activating a role is SET ROLE; a login starts in its own role.")
    _Cluster(catalog, translation).translate()
    translation.note("left-out", _LEFT_OUT)
    for code, message in caveats(catalog):
        translation.warn(code, message)
        translation.comments.append(f"Warning: {message}")
    return translation.finish()


def _graph(memberships: Iterable[Membership]) -> dict[str, set[str]]:
    graph = defaultdict(set)
    for membership in memberships:
        graph[membership.member].add(membership.role)
    return graph


def _reached(roles: Iterable[str], graph: Graph) -> set[str]:
    return {role for group in components(roles, lambda r: graph.get(r, ())) for role in group}


def _own_grants(catalog: Catalog) -> dict[str, set[Permission]]:
    grants = defaultdict(set)
    for name, kind, operations, acl in catalog.objects:
        for role, operation in acl:
            grants[role].add((operation, name))
        for role, blanket in _BLANKET.items():
            grants[role].update((op, name) for op in blanket.get(kind, ()) if op in operations)
    return grants


def _shown(memberships: Iterable[Membership]) -> str:
    return ", ".join(f"{show(each.member)} in {show(each.role)}" for each in memberships)


class _Cluster:
    def __init__(self, catalog: Catalog, translation: Translation) -> None:
        self._catalog, self._translation = catalog, translation
        self._grants = _own_grants(catalog)
        self._superusers = {role.name for role in catalog.roles if role.is_superuser}
        # A predefined role matters only if some other role is a member of it.
        ordinary = [role.name for role in catalog.roles if not role.name.startswith("pg_")]
        self._roles = _reached(ordinary, _graph(catalog.memberships))
        self._memberships = [each for each in catalog.memberships if each.member in self._roles]
        self._chosen = [
            each
            for each in self._memberships
            if not each.member.startswith("pg_") and each.role != DATABASE_OWNER
        ]
        usable = [each for each in self._chosen if each.inherits or each.can_set]
        self._carries = not usable or any(each.inherits for each in usable)
        self._edges = _graph(filter(self._is_edge, self._memberships))

    def _is_edge(self, membership: Membership) -> bool:
        if not self._carries:
            return membership.can_set
        # Being a superuser is never inherited, so no edge may carry that role's permissions.
        return (
            membership.can_set and membership.inherits and membership.role not in self._superusers
        )

    def translate(self) -> None:
        reading = ["user", "permission"] if self._carries else ["user"]
        self._translation.statements += [
            Setting("sessions", ["single"]),
            Setting("inheritance", reading),
        ]
        if self._carries and self._grants[PUBLIC]:
            for role in self._roles:
                self._edges[role] = self._edges[role] or {PUBLIC}
            self._roles.add(PUBLIC)
        everything = {(op, each.name) for each in self._catalog.objects for op in each.operations}
        for permission in everything:
            self._add("permission", ("operation", "object"), permission)
        inherits = _graph(each for each in self._memberships if each.inherits)
        for role in sorted(self._roles):
            self._add("role", ("role",), (role,))
            for junior in self._edges[role]:
                self._add("inherits", ("role", "role"), (role, junior))
            for permission in everything if role in self._superusers else self._of(role, inherits):
                self._add("granted", ("role", "operation", "object"), (role, *permission))
        self._assign()
        self._report()

    def _add(self, relation: str, kinds: tuple[str, ...], row: tuple[str, ...]) -> None:
        self._translation.add(relation, *map(self._translation.name, row, kinds))

    def _of(self, role: str, inherits: Graph) -> set[Permission]:
        """The role's own grants, and the inherited ones that no edge brings."""
        sources = _reached([role, PUBLIC], inherits)
        if self._carries and self._edges[role]:
            sources -= _reached([*self._edges[role], PUBLIC], inherits)
        return set().union(*(self._grants[source] for source in sources))

    def _assign(self) -> None:
        can_set = _graph(each for each in self._memberships if each.can_set)
        for user in (role.name for role in self._catalog.roles if role.can_log_in):
            settable = self._roles if user in self._superusers else _reached([user], can_set)
            missing = settable - _reached([user], self._edges)
            below = {junior for role in missing for junior in self._edges[role]}
            for role in {user} | (missing - below):
                self._add("assigned", ("user", "role"), (user, role))

    def _report(self) -> None:
        translation = self._translation
        reading = (
            "memberships with INHERIT are `inheritance user, permission`"
            if self._carries
            else "every membership is NOINHERIT, which is `inheritance user`"
        )
        translation.note("reading", f"SET ROLE is `sessions single`, and {reading}")
        set_only = [each for each in self._chosen if each.can_set and not each.inherits]
        if set_only and self._carries:
            message = (
                "the database mixes INHERIT and NOINHERIT; these NOINHERIT memberships became "
                f"assignments instead of edges, so they take SET ROLE: {_shown(set_only)}"
            )
            translation.warn("mixture", message, hint="decisions are exact, but edits may not be")
        if inherit_only := [each for each in self._chosen if each.inherits and not each.can_set]:
            message = (
                "these memberships have INHERIT without SET, so the grants are copied to the "
                f"member instead of an edge being added: {_shown(inherit_only)}"
            )
            translation.warn("mixture", message, hint="decisions are exact, but edits may not be")
        if admins := [each for each in self._chosen if each.administers]:
            message = f"ADMIN OPTION lets a member give the role to anyone: {_shown(admins)}"
            translation.warn("admin-option", message)
        if self._superusers:
            message = f"superusers are granted every permission: {show_every(self._superusers)}"
            if into := [each for each in self._chosen if each.role in self._superusers]:
                message += f"; members get that only by SET ROLE, so have no edge: {_shown(into)}"
            translation.note("superusers", message)
        if self._grants[PUBLIC]:
            how = (
                "go to the role public, which all inherit" if self._carries else "go to every role"
            )
            translation.note("public", f"grants to PUBLIC {how}")
        if set_only or any(each.role in self._superusers for each in self._chosen):
            message = (
                "`check` allows what a user can reach by SET ROLE too; "
                "add `--activate USER` for what has_table_privilege says"
            )
            translation.note("set-role", message)
