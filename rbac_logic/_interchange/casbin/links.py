"""The g lines of a policy."""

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

# Go looks for this very text in the matcher, and then matches domains by keyMatch.
_MATCHES_DOMAINS = "keyMatch(r.dom, p.dom)"


class Links:
    def __init__(self, model: Model, rules: Iterable[Rule], options: Options, remarks: Remarks):
        self.graphs: dict[str, Graph] = {name: defaultdict(dict) for name in model.graphs}
        self._dialect, self._remarks = options.dialect, remarks
        self._members: dict[tuple[str, str | None], dict[str, list[str]]] = {}
        go_would = _MATCHES_DOMAINS in model.matcher_text and options.dialect != "python"
        self._star_is_every = options.star_domain or (go_would and options.dialect == "go")
        # Taking a star for a name gives fewer links, which can lose someone a denial.
        self._needs_dialect = go_would and "deny" in model.effects
        self._has_warned = False
        for kind, values, span in rules:
            member, role, domain = (*values, None)[:3]
            assert member is not None and role is not None
            if "*" in member + role + (domain or ""):
                domain = self._domain_of_starred(member + role, domain, span)
            if member == role:
                message = "left out a link from a name to itself, which changes nothing"
                remarks.note("self-link", message, span)
            else:
                self.graphs[kind][domain].setdefault((member, role), span)

    def _domain_of_starred(self, names: str, domain: str | None, span: Span) -> str | None:
        is_starred = "*" in (domain or "")
        if is_starred and self._star_is_every:
            if domain != "*":
                message = f"an assignment cannot hold in every domain like {show(domain or '')}"
                self._remarks.refuse("domains", message, span, "write a line for each domain")
            domain = None
        elif is_starred and self._needs_dialect:
            message = "under this matcher, Go takes * in a g line's domain for a wildcard"
            self._remarks.refuse("dialect", message, span, "--dialect go or python settles it")
        if not self._has_warned and "*" in names + (domain or ""):
            self._has_warned = True
            message = (
                "* in a g line is a name like any other; it is more to Casbin only if it has been "
                "given a matching function for roles or domains"
            )
            hint = "if the domain * stands for every domain, add --star-domain" if domain else ""
            self._remarks.warn("star", message, span, hint)
        return domain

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
                raise Refusal("dialect", message, "--dialect go or python settles it")
            found |= level
        return frozenset(found)
