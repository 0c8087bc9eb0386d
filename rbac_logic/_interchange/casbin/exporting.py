"""`export --format casbin`."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from ..._datalog.syntax import Row
from ..._diagnostics import Span
from ..._model.snapshot import Snapshot
from ..._model.writing import cannot_hold, refuse_all_but
from ..._names import counted, printable, show
from ..._patterns import from_spelling
from ..._relations import (
    ABOUT_SESSIONS,
    DENIALS,
    GRANTS,
    SET_NOUNS,
    STANDARD,
    WINDOWED,
    WITH_PATTERNS,
)
from ..._times import ALWAYS, FOREVER
from ..remarks import Remarks, unused_name
from .columns import Column, Target, column
from .export_links import Domain, domains
from .lines import go_key, split, written

_MODEL = """\
[request_definition]
r = {request}

[policy_definition]
p = {fields}

[role_definition]
g = {link}

[policy_effect]
e = {effect}

[matchers]
m = {matcher}
"""
_FLAG = "--drop-unenforceable exports the policy without it"
_HANDLED = {
    *(*STANDARD, *ABOUT_SESSIONS, *WINDOWED, *GRANTS, *DENIALS),
    *("group", "member", "subgroup", "scope", "within", "duty", "duty_permission", "conflict_duty"),
}


class _Rule(NamedTuple):
    role: str
    operation: Target
    obj: Target
    effect: str


def export_casbin(
    snapshot: Snapshot, remarks: Remarks, dialect: str | None, *, drop: bool
) -> dict[str, str]:
    """The text of each file. Casbin's `enforce` then answers as `check` does."""
    _refuse_what_limits(snapshot)
    for what, span in _unenforceable(snapshot):
        if drop:
            remarks.warn("dropped", f"dropped {what}, which Casbin cannot enforce", span)
        else:
            remarks.refuse("unenforceable", f"Casbin cannot enforce {what}", span, _FLAG)
    rules, links = list(_rules(snapshot)), domains(snapshot, remarks)
    denies = any(rule.effect == "deny" for rule in rules)
    fields = _Fields(snapshot, rules, links, remarks, dialect, drop)
    remarks.stop_if_refused()
    # Dropping a role must not cut the chains that pass through it, so roles are only renamed.
    users, roles = fields.users, fields.roles
    objects, operations = fields.objects.fields, fields.operations.fields
    grants = [
        (roles[role], objects[obj], operations[operation], *[effect] * denies)
        for role, operation, obj, effect in rules
        if obj in objects and operation in operations
    ]
    edges, assigned = [], []
    for scope, domain in fields.domains.items():
        edges += [(roles[a], roles[b], *domain) for a, b in links[scope].inherits]
        assigned += [(users[u], roles[r], *domain) for u, r in links[scope].assigned if u in users]
    _say_what_changes(snapshot, fields, dialect, remarks)
    lines = [*_lines("p", grants), *_lines("g", edges), *_lines("g", assigned)]
    if dialect == "go":  # No other dialect can write a comma at which a line could be split.
        _refuse_what_go_would_drop(lines, remarks)
    model = _model(fields, denies, bool(links[""].assigned))
    return {"model.conf": model, "policy.csv": "".join(lines)}


def _refuse_what_limits(snapshot: Snapshot) -> None:
    """Even with `drop`: without a window or a condition, it would allow more."""
    refuse_all_but(_HANDLED, snapshot, "Casbin")
    for name in (*WINDOWED, *GRANTS, *DENIALS):
        unlimited = (ALWAYS, FOREVER) if name in WINDOWED else ("",)
        if limited := [row for row in snapshot.facts[name] if row[3:] != unlimited]:
            raise cannot_hold("Casbin", name, min(limited))


def _rules(snapshot: Snapshot) -> Iterator[_Rule]:
    for name in ("granted", *GRANTS, *DENIALS):
        read = from_spelling if name in WITH_PATTERNS else str
        for role, operation, obj, *_ in snapshot.facts[name]:
            yield _Rule(role, read(operation), read(obj), "deny" if name in DENIALS else "allow")


def _model(fields: "_Fields", denies: bool, has_unscoped: bool) -> str:
    everywhere = fields.domains[""]
    member = "g(r.sub, p.sub, r.dom)" if everywhere else "g(r.sub, p.sub)"
    if everywhere and has_unscoped:
        member = f'({member} || g(r.sub, p.sub, "{everywhere[0]}"))'
    return _MODEL.format(
        request="sub, dom, obj, act" if everywhere else "sub, obj, act",
        fields="sub, obj, act" + ", eft" * denies,
        link="_, _, _" if everywhere else "_, _",
        effect="some(where (p.eft == allow))" + " && !some(where (p.eft == deny))" * denies,
        matcher=f"{member} && {fields.objects.test('obj')} && {fields.operations.test('act')}",
    )


def _say_what_changes(
    snapshot: Snapshot, fields: "_Fields", dialect: str | None, remarks: Remarks
) -> None:
    if fields.roles:
        message = "Casbin has one namespace, so whoever signs in under a role's name gets that role"
        remarks.note("roles-are-subjects", message)
    if fields.domains[""]:
        remarks.note("call", 'ask enforce(user, scope, object, operation), with "" for no scope')
    if snapshot.facts["group_assigned"]:
        message = "a group's roles go to its known members, since a request cannot present groups"
        remarks.note("groups", message)
    if dialect is None and "regexMatch" in (fields.objects.function, fields.operations.function):
        message = "pycasbin will let a line end follow a name that a rule matches; Go will not"
        remarks.warn("dialect", message, hint="--dialect go or python makes it exact")
    if rest := _not_carried(snapshot):
        remarks.note("left-out", f"Casbin has no place for {', '.join(rest)}")


def _lines(kind: str, rows: Iterable[Row]) -> list[str]:
    return [f"{kind}, {', '.join(row)}\n" for row in sorted(rows)]


def _refuse_what_go_would_drop(lines: list[str], remarks: Remarks) -> None:
    """Refuse lines that Go takes for the same, even with `drop`: the lost one may be a denial."""
    first: dict[str, str] = {}
    for line in (each.rstrip("\n") for each in lines if '"' in each):
        earlier = first.setdefault(go_key(split(line, "go", 0) or ()), line)
        if earlier != line:
            message = (
                f"Go would drop the line `{printable(line)}`, since it equals "
                f"`{printable(earlier)}` once the fields are joined by commas"
            )
            remarks.refuse("name", message, hint="rename one of the names that have a comma")
    remarks.stop_if_refused()


def _unenforceable(snapshot: Snapshot) -> Iterator[tuple[str, Span | None]]:
    # Go's `sod` is no match for an SSD set: it misses inherited roles, and pycasbin ignores it.
    for kind, noun in SET_NOUNS.items():
        for name, n in sorted(snapshot.rows(kind)):
            yield f"the {noun} {show(name)}", snapshot.origins.statement(kind, name, n)
    for statement, *_ in snapshot.rules.forbids:
        yield f"the rule `forbid {show(statement.forbids or '')}`", statement.span
    if snapshot.sessions == "single":
        what = "`sessions single`, the limit of one role at a time"
        yield what, snapshot.origins.statement("sessions", "single")


def _not_carried(snapshot: Snapshot) -> list[str]:
    granted = {row[1:] for row in snapshot.rows("granted")}
    assigned = snapshot.names("assigned")
    if snapshot.is_extended:
        assigned = assigned | snapshot.names("assignment")
    sizes = {
        "roleless user": len(snapshot.names("user") - assigned),
        "ungranted permission": len(set(snapshot.rows("permission")) - granted),
        "session": len(snapshot.rows("session")),
        "`duty` line": len(snapshot.facts["duty"]),
        "helper rule": len(snapshot.rules.statements) - len(snapshot.rules.forbids),
        "`expect` line": len(snapshot.rows("expectation")),
    }
    rest = [counted(size, noun) for noun, size in sizes.items() if size]
    return rest if snapshot.hierarchy == "general" else [*rest, f"`hierarchy {snapshot.hierarchy}`"]


class _Fields:
    """How each name is written. Those that cannot be are absent."""

    def __init__(
        self,
        snapshot: Snapshot,
        rules: list[_Rule],
        links: dict[str, Domain],
        remarks: Remarks,
        dialect: str | None,
        drop: bool,
    ) -> None:
        self._remarks, self._dialect, self._drop = remarks, dialect, drop
        self._remedy = _FLAG
        users = self._column({user for domain in links.values() for user, _ in domain.assigned})
        self.users = users.fields
        self.objects = self._column({rule.obj for rule in rules})
        self.operations = self._column({rule.operation for rule in rules})
        self.roles = self._roles(snapshot.names("role"), snapshot.names("user"))
        if any(rule.effect == "deny" for rule in rules):
            self._drop, self._remedy = False, "dropping a scope could free someone from a denial"
        scopes = self._column(set(filter(None, links))).fields
        # The fields that each scope adds to a g line.
        self.domains: dict[str, tuple[str, ...]] = {str(s): (scopes[s],) for s in scopes}
        self.domains[""] = (unused_name("*", links),) if len(links) > 1 else ()

    def _column(self, targets: set[Target]) -> Column:
        found = column(targets, self._dialect)
        for name in sorted(map(str, targets - found.fields.keys())):
            message = f"Casbin would misread the name {show(name)}"
            if self._drop:
                self._remarks.warn("dropped", f"{message}, so its lines are dropped")
            else:
                other = "" if self._dialect else "--dialect go or python may be able to write it; "
                self._remarks.refuse("name", message, hint=other + self._remedy)
        return found

    def _roles(self, roles: set[str], users: set[str]) -> dict[str, str]:
        fields, taken = {}, roles | users
        for role in sorted(roles):
            field = written(role, self._dialect)
            if field is None or role in users:
                name = "".join(c if c.isalnum() or c in "_.:/@+-" else "_" for c in role)
                field = unused_name(f"role:{name}", taken)
                taken.add(field)
                why = "a user has that name" if role in users else "Casbin would misread it"
                self._remarks.note("renamed", f"the role {show(role)} becomes {field}: {why}")
            fields[role] = field
        return fields
