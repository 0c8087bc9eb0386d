"""The g lines of a policy."""

import re
from collections import defaultdict
from collections.abc import Iterable

from ..._diagnostics import Span
from ..._names import show
from ..remarks import Remarks
from .chains import LINKS_FOLLOWED
from .model import Model
from .options import Options
from .refusal import Refusal
from .rules import Rule

Pairs = dict[tuple[str, str], Span]  # of a member and its role
Graph = dict[str | None, Pairs]  # by domain; those under None hold in every one

_SETTLES = "--dialect go or python settles it"
_GO_DIFFERS = "under this matcher, Go takes * in a g line's domain for a wildcard"


def _matches_domains_in_go(model: Model) -> tuple[bool, bool]:
    """Return whether current and older Go releases match the domains of g lines by keyMatch.

    Both search the matcher for the exact text of a call. Current releases build it from the second
    fields of r and p, whatever those are. Older ones take the fields that are called dom.
    """
    text = re.sub(r"\b([rp])\.", r"\1_", model.matcher_text)
    asked, stated = model.request.fields[1:], model.fields[1:]
    by_position = bool(asked and stated) and f"keyMatch(r_{asked[0]}, p_{stated[0]})" in text
    return by_position, "keyMatch(r_dom, p_dom)" in text


class Links:
    def __init__(self, model: Model, rules: Iterable[Rule], options: Options, remarks: Remarks):
        self.graphs: dict[str, Graph] = {name: defaultdict(dict) for name in model.graphs}
        self._dialect, self._remarks = options.dialect, remarks
        self._members: dict[tuple[str, str | None], dict[str, list[str]]] = {}
        in_current, in_older = _matches_domains_in_go(model)
        is_go = options.dialect == "go" and not options.star_domain
        self._star_is_every = options.star_domain or (is_go and in_current)
        self._releases_differ = is_go and in_current != in_older
        self._star_is_unsettled = options.dialect is None and (in_current or in_older)
        # Taking a star for a name gives fewer links, which can lose someone a denial.
        self._needs_dialect = options.dialect is None and in_older and "deny" in model.effects
        self._unsettled: dict[str, dict[str, Span]] = defaultdict(dict)  # by graph and role
        self._has_warned = False
        for kind, values, span in rules:
            member, role, domain = (*values, None)[:3]
            assert member is not None and role is not None
            if "*" in member + role + (domain or ""):
                domain = self._domain_of_starred(kind, member, role, domain, span)
            if member == role:
                message = "left out a link from a name to itself, which changes nothing"
                remarks.note("self-link", message, span)
            else:
                self.graphs[kind][domain].setdefault((member, role), span)
        self._in_doubt = {graph: self._roles_in_doubt(graph) for graph in self._unsettled}

    def _domain_of_starred(
        self, graph: str, member: str, role: str, domain: str | None, span: Span
    ) -> str | None:
        """Return the domain of a link that has a star in it, with None for every domain."""
        is_starred = "*" in (domain or "")
        if is_starred and self._releases_differ:
            self._releases_differ = False  # One warning is enough.
            self._warn_of_older_releases(span)
        if is_starred and self._star_is_every:
            if domain != "*":
                message = f"an assignment cannot hold in every domain like {show(domain or '')}"
                self._remarks.refuse("domains", message, span, "write a line for each domain")
            domain = None
        elif is_starred and self._needs_dialect:
            self._remarks.refuse("dialect", _GO_DIFFERS, span, _SETTLES)
        elif is_starred and self._star_is_unsettled:
            self._unsettled[graph].setdefault(role, span)
        if not self._has_warned and "*" in member + role + (domain or ""):
            self._has_warned = True
            message = (
                "* in a g line is a name like any other; it is more to Casbin only if it has been "
                "given a matching function for roles or domains"
            )
            hint = "if the domain * stands for every domain, add --star-domain" if domain else ""
            self._remarks.warn("star", message, span, hint)
        return domain

    def _warn_of_older_releases(self, span: Span) -> None:
        if self._star_is_every:
            meaning, older = "every domain", "a name"
            hint = "for those, remove the g lines that have it, and import again"
        else:
            meaning, older, hint = "a name", "every domain", "for those, add --star-domain"
        message = (
            f"* in a g line's domain is {meaning}, as in Go's current releases, which look for "
            "keyMatch on the second fields of r and p; older ones look for the name dom, and take "
            f"it for {older}"
        )
        self._remarks.warn("go-release", message, span, hint)

    def _roles_in_doubt(self, graph: str) -> dict[str, Span]:
        """Return each role that has more members if * is every domain, with the link to blame."""
        roles_of = defaultdict(list)
        for pairs in self.graphs[graph].values():
            for member, role in pairs:
                roles_of[member].append(role)
        found = dict(self._unsettled[graph])
        pending = list(found)
        while pending:
            member = pending.pop()
            for role in roles_of[member]:
                if role not in found:
                    found[role] = found[member]
                    pending.append(role)
        return found

    def require_all_members(self, graph: str, role: str) -> None:
        """Raise Refusal if Go may give the role more members than the import does.

        Call this where being a member takes access away.
        """
        if link := self._in_doubt.get(graph, {}).get(role):
            message = f"{_GO_DIFFERS}, and so may deny more through {show(role)}: see {link.place}"
            raise Refusal("dialect", message, _SETTLES)

    def pairs(self, graph: str, domain: str | None) -> Pairs:
        """All that hold in the domain."""
        return self.graphs[graph].get(None, {}) | self.graphs[graph].get(domain, {})

    def below(self, graph: str, role: str, domain: str | None) -> frozenset[str]:
        """The role and its members, as far down as Casbin looks."""
        if (graph, domain) not in self._members:
            self._members[graph, domain] = defaultdict(list)
            for member, above in self.pairs(graph, domain):
                self._members[graph, domain][above].append(member)
        members, found, level = self._members[graph, domain], {role}, {role}
        for links in range(
            1, LINKS_FOLLOWED["pycasbin" if self._dialect == "python" else "Go"] + 1
        ):
            level = {member for name in level for member in members.get(name, ())} - found
            if not level:
                break
            if self._dialect is None and links > LINKS_FOLLOWED["pycasbin"]:
                message = (
                    f"{show(min(level))} is {links} links below {show(role)}, "
                    "which Go follows and pycasbin does not"
                )
                raise Refusal("dialect", message, _SETTLES)
            found |= level
        return frozenset(found)
