"""Casbin has one namespace of subjects; a policy has users, groups and roles."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping

from ..._diagnostics import Span
from ..._language.statements import Party
from ..._names import show, show_all
from ..remarks import unused_name
from ..translation import Translation
from .accesses import EVERY, Access, Held
from .chains import LINKS_FOLLOWED, FarRole, far_roles
from .clauses import Member
from .hierarchy import Hierarchy, Place
from .links import Graph, Links
from .request import ANYONE

# A graph as the matcher calls it: in the request's domain, or in a fixed one.
_Family = tuple[str, str | None]
_Owned = dict[Place, dict[Access, Span]]


class Subjects:
    """Adds the roles, grants and assignments to the translation."""

    def __init__(
        self,
        translation: Translation,
        found: Mapping[Held, Span],
        links: Links,
        graphs: Iterable[str],
        declared: set[str],
    ) -> None:
        self._translation, self._declared = translation, declared
        families: set[_Family] = {(graph, None) for graph in graphs}
        families |= {(h.graph, h.domain) for h, _, _ in found if isinstance(h, Member)}
        self._graphs = {
            (graph, domain): self._cleaned(
                links.graphs[graph] if domain is None else {None: links.pairs(graph, domain)}
            )
            for graph, domain in sorted(families, key=lambda each: (each[1] or "", each[0]))
        }
        every_pairs = [pairs for graph in self._graphs.values() for pairs in graph.values()]
        self._roles = declared | {role for pairs in every_pairs for _, role in pairs}
        self._taken = set(self._roles)
        self._users: set[str] = set()
        self._has_denials = any(access.effect == "deny" for _, _, access in found)
        self._owned: dict[_Family, _Owned] = defaultdict(lambda: defaultdict(dict))
        self._personal: _Owned = defaultdict(dict)
        self._for_anyone: dict[Access, Span] = {}
        for (holder, domain, access), span in found.items():
            if holder is None:
                self._for_anyone[access] = span
            elif isinstance(holder, Member) and holder.role in self._roles:
                self._owned[holder.graph, holder.domain][holder.role, domain][access] = span
            else:
                user = holder if isinstance(holder, str) else holder.role
                self._personal[user, domain][access] = span

    @property
    def has_anyone(self) -> bool:
        return bool(self._for_anyone)

    def translate(self, role_subjects: bool) -> None:
        named = self._roles & {user for user, _ in self._personal}
        subjects = self._roles if role_subjects else named
        for number, (family, graph) in enumerate(self._graphs.items()):
            prefix = f"{family[0]}:" if number and family[0] != "g" else ""
            suffix = "" if family[1] is None else f"@{family[1]}"
            self._add_family(self._owned[family], graph, subjects, prefix, suffix)
            self._warn_of_long_chains(graph, subjects)
        if named and not role_subjects:
            message = "the matcher also tests for these roles by name, so each is a user too: "
            self._translation.note("role-subjects", message + show_all(named))
        if others := self._roles - subjects:
            message = (
                "these names are now roles, and no longer valid subjects: unlike in Casbin, a user "
                f"of such a name does not have the role: {show_all(others)}"
            )
            hint = "if the application passes a role as the subject, add --role-subjects"
            self._translation.note("roles-are-not-subjects", message, hint=hint)
        self._add_personal_roles()
        if self._for_anyone:
            self._add_anyone(others)

    def _cleaned(self, graph: Graph) -> Graph:
        name = self._translation.name
        return {
            None if domain is None else name(domain, "domain", next(iter(pairs.values()))): {
                (name(member, "subject", span), name(role, "subject", span)): span
                for (member, role), span in pairs.items()
            }
            for domain, pairs in graph.items()
            if pairs
        }

    def _add_family(
        self, owned: _Owned, graph: Graph, subjects: set[str], prefix: str, suffix: str
    ) -> None:
        edges: dict[Place, dict[str, Span]] = defaultdict(dict)
        holders: dict[Place, dict[str, Span | None]] = defaultdict(dict)
        for domain, pairs in graph.items():
            for (member, role), span in pairs.items():
                if member in self._roles:
                    edges[member, domain][role] = span
                else:
                    holders[role, domain][member] = span
        present = {role for pairs in graph.values() for _, role in pairs} | self._declared
        for role in subjects & (present | {role for role, _ in (*owned, *edges)}):
            holders[role, None][role] = None
        held = [*holders, *((role, None) for role in self._declared)]
        self._add(Hierarchy(owned, edges, held), holders, prefix, suffix)

    def _add_personal_roles(self) -> None:
        holders: dict[Place, dict[str, Span | None]]
        holders = {(user, None): {user: None} for user, _ in self._personal}
        hierarchy = Hierarchy(self._personal, {}, holders)
        self._translation.note_personal_roles(self._add(hierarchy, holders, "personal:", ""))

    def _add(
        self,
        hierarchy: Hierarchy,
        holders: Mapping[Place, Mapping[str, Span | None]],
        prefix: str,
        suffix: str,
    ) -> Collection[str]:
        """Gives the roles that it added."""
        translation, names = self._translation, {}
        for role, domain in sorted(hierarchy.roles(), key=lambda each: (each[1] or "", each[0])):
            name = f"{prefix}{role}{suffix}" + ("" if domain is None else f"@{domain}")
            names[role, domain] = name if name == role else self._new_role(name)
            translation.add("role", names[role, domain])
        for place, access, span in hierarchy.grants():
            translation.add_access(names[place], *access, span=span)
        for senior, junior, where in hierarchy.edges():
            translation.add("inherits", names[senior], names[junior], span=where)
        for (role, domain), users in holders.items():
            self._users.update(users)
            for place, scope in hierarchy.assignments(role, domain):
                for user, where in users.items():
                    translation.assign(Party("user", user), names[place], scope, span=where)
        if split := {role for role, domain in names if domain is not None and not prefix}:
            message = (
                "these roles differ between domains, so a domain has its own, as ROLE@DOMAIN: "
            )
            translation.note("domain-roles", message + show_all(split))
        if not prefix and (confined := hierarchy.confined()):
            message = (
                "these roles have rules in only some domains, but here give the same in any scope "
                f"in which you assign them later: {show_all(confined)}"
            )
            translation.warn("domain-roles", message, hint="for another domain, add a new role")
        return names.values()

    def _new_role(self, wanted: str) -> str:
        name = self._translation.name(unused_name(wanted, self._taken), "role")
        self._taken.add(name)
        self._translation.add("role", name)
        return name

    def _add_anyone(self, no_subjects: set[str]) -> None:
        translation, role = self._translation, self._new_role(ANYONE)
        translation.add("group", ANYONE)
        translation.assign(Party("group", ANYONE), role)
        for access, span in self._for_anyone.items():
            translation.add_access(role, *access, span=span)
        # So that leaving the group out of a request escapes no denial, and `who-can` sees them.
        for user in self._users:
            translation.add("member", ANYONE, user)
        if no_subjects and self._has_denials:
            # A user of a role's name would get what anyone does, without the role's denials.
            barred = self._new_role("not-a-subject")
            translation.add_access(barred, "deny", EVERY, EVERY)
            for name in no_subjects:
                translation.assign(Party("user", name), barred)

    def _warn_of_long_chains(self, graph: Graph, subjects: set[str]) -> None:
        far: dict[FarRole, Span] = {}
        for pairs in graph.values():
            pairs = graph.get(None, {}) | pairs
            inherits = {pair: span for pair, span in pairs.items() if pair[0] in self._roles}
            assigned = (pair for pair in pairs if pair not in inherits or pair[0] in subjects)
            spans = {role: span for (_, role), span in reversed(inherits.items())}
            far |= {each: spans[each.role] for each in far_roles(assigned, inherits)}
        for implementation, most in LINKS_FOLLOWED.items():
            if beyond := [each for each in far if each.links > most]:
                user, role, links = beyond[0]
                change = "gain or lose" if self._has_denials else "gain"
                message = (
                    f"{show(user)} has {show(role)} through {links} links, and {implementation} "
                    f"follows only {most}; here every link counts, so these users may {change} "
                    f"access: {show_all({each.user for each in beyond})}"
                )
                self._translation.warn("long-chain", message, far[beyond[0]])
