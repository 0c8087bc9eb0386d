"""`export --format casbin`."""

from collections.abc import Iterable, Iterator

from ..._datalog.syntax import Row
from ..._diagnostics import Span
from ..._model.snapshot import Snapshot
from ..._model.writing import refuse_all_but
from ..._names import counted, show, show_all
from ..._relations import ABOUT_SESSIONS, SET_NOUNS, STANDARD
from ..remarks import Remarks, unused_name
from .chains import SURELY_FOLLOWED, far_roles
from .lines import written

_MODEL = """\
[request_definition]
r = sub, obj, act

[policy_definition]
p = sub, obj, act

[role_definition]
g = _, _

[policy_effect]
e = some(where (p.eft == allow))

[matchers]
m = g(r.sub, p.sub) && r.obj == p.obj && r.act == p.act
"""
_FLAG = "--drop-unenforceable exports the policy without it"


def export_casbin(
    snapshot: Snapshot, remarks: Remarks, dialect: str | None, *, drop: bool
) -> dict[str, str]:
    """The text of each file. Casbin's `enforce` then answers as `check` does."""
    # Even with `drop`: without a denial, a window or a condition, it would allow more.
    refuse_all_but({*STANDARD, *ABOUT_SESSIONS}, snapshot, "Casbin")
    for what, span in _unenforceable(snapshot):
        if drop:
            remarks.warn("dropped", f"dropped {what}, which Casbin cannot enforce", span)
        else:
            remarks.refuse("unenforceable", f"Casbin cannot enforce {what}", span, _FLAG)
    fields = _Fields(snapshot, remarks, dialect, drop)
    remarks.stop_if_refused()
    assigned, inherits = list(snapshot.rows("assigned")), list(snapshot.rows("inherits"))
    # Dropping a role must not cut the chains that pass through it, so roles are only renamed.
    users, roles, others = fields.users, fields.roles, fields.others
    grants = [
        (roles[role], others[obj], others[operation])
        for role, operation, obj in snapshot.rows("granted")
        if obj in others and operation in others
    ]
    shortcuts = _shortcuts(assigned, inherits, remarks)
    links = [(users[user], roles[role]) for user, role in assigned + shortcuts if user in users]
    edges = [(roles[senior], roles[junior]) for senior, junior in inherits]
    if roles:
        message = "Casbin has one namespace, so whoever signs in under a role's name gets that role"
        remarks.note("roles-are-subjects", message)
    if rest := _not_carried(snapshot):
        remarks.note("left-out", f"Casbin has no place for {', '.join(rest)}")
    lines = [*_lines("p", grants), *_lines("g", edges), *_lines("g", links)]
    return {"model.conf": _MODEL, "policy.csv": "".join(lines)}


def _lines(kind: str, rows: Iterable[Row]) -> list[str]:
    return [f"{kind}, {', '.join(row)}\n" for row in sorted(rows)]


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
    sizes = {
        "roleless user": len(snapshot.names("user") - snapshot.names("assigned")),
        "ungranted permission": len(set(snapshot.rows("permission")) - granted),
        "session": len(snapshot.rows("session")),
        "helper rule": len(snapshot.rules.statements) - len(snapshot.rules.forbids),
        "`expect` line": len(snapshot.rows("expectation")),
    }
    rest = [counted(size, noun) for noun, size in sizes.items() if size]
    return rest if snapshot.hierarchy == "general" else [*rest, f"`hierarchy {snapshot.hierarchy}`"]


def _shortcuts(assigned: list[Row], inherits: list[Row], remarks: Remarks) -> list[Row]:
    """Links straight to the roles at which Casbin would give up, from which it goes on afresh."""
    far = far_roles(assigned, inherits)
    links: list[Row] = [(user, role) for user, role, n in far if n % SURELY_FOLLOWED == 1]
    if links:
        message = (
            f"added {counted(len(links), 'direct g line')}, since pycasbin follows only "
            f"{SURELY_FOLLOWED} links, for {show_all({user for user, _ in links})}"
        )
        remarks.note("long-chain", message)
    return links


class _Fields:
    """How each name is written. Those that cannot be are absent."""

    def __init__(
        self, snapshot: Snapshot, remarks: Remarks, dialect: str | None, drop: bool
    ) -> None:
        self._remarks, self._dialect, self._drop = remarks, dialect, drop
        self.users = self._writable(snapshot.names("assigned"))
        self.others = self._writable({name for r in snapshot.rows("granted") for name in r[1:]})
        self.roles = self._roles(snapshot.names("role"), snapshot.names("user"))

    def _writable(self, names: set[str]) -> dict[str, str]:
        fields = {name: field for name in names if (field := written(name, self._dialect))}
        for name in sorted(names - fields.keys()):
            message = f"Casbin would misread the name {show(name)}"
            if self._drop:
                self._remarks.warn("dropped", f"{message}, so its lines are dropped")
            else:
                other = "" if self._dialect else "--dialect go or python may be able to write it; "
                self._remarks.refuse("name", message, hint=other + _FLAG)
        return fields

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
