"""The extensions written straight from their definitions, trying every scope and every time."""

from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from typing import NamedTuple

from .extended_conditions import Like, matches, truth

# No window opens or closes within years of this, so it stands for the whole run.
NOW = datetime.now(UTC)
LONG_AGO = datetime(1990, 1, 1, tzinfo=UTC)


class Assignment(NamedTuple):
    kind: str  # "user" or "group"
    holder: str
    role: str
    scope: str | None = None
    since: datetime | None = None
    until: datetime | None = None

    def covers(self, time):
        return (not self.since or self.since <= time) and (not self.until or time < self.until)


class Grant(NamedTuple):
    """A grant or a denial."""

    operation: str | Like
    obj: str | Like
    role: str
    when: tuple | None = None

    def is_about(self, operation, objects):
        return matches(self.operation, operation) and any(matches(self.obj, o) for o in objects)

    @property
    def has_colon(self):
        return ":" in (self.obj.text if isinstance(self.obj, Like) else self.obj)

    def may_give(self, operation, obj):
        for_some_id = isinstance(self.obj, Like) and self.obj.text.startswith(f"{obj}:")
        return matches(self.operation, operation) and (for_some_id or matches(self.obj, obj))


class Session(NamedTuple):
    user: str
    scope: str | None
    roles: frozenset
    started: datetime | None = None  # None if it is declared


class Request(NamedTuple):
    user: str
    operation: str
    obj: str
    activate: list | None = None
    scope: object = None
    groups: tuple = ()
    id: object = None
    attributes: dict | None = None
    time: datetime | None = None

    def options(self, *names):
        """The keyword arguments that are set: all of them, or those named."""
        chosen = {name: getattr(self, name) for name in names or self._field_defaults}
        return {k: value for k, value in chosen.items() if value != self._field_defaults[k]}


def as_name(value):
    return None if value is None else str(value)


def reachable(start, edges):
    found = set(start)
    while more := {end for origin, end in edges if origin in found} - found:
        found |= more
    return found


def broken(kind, sets, subject, is_held):
    found = set()
    for name, (members, n) in sets.items():
        held = list(filter(is_held, members))
        if len(held) >= n:
            found |= {(kind, name, subject, member) for member in held}
    return found


@dataclass
class Model:
    """A breach is (kind, name, subject, detail). A violation is worse if it has a new detail."""

    reading: frozenset
    mode: str = "multi"
    users: list = field(default_factory=list)
    roles: list = field(default_factory=list)
    edges: list = field(default_factory=list)  # (senior, junior)
    groups: list = field(default_factory=list)
    members: list = field(default_factory=list)  # (user, group)
    nested: list = field(default_factory=list)  # (inner, outer)
    scopes: dict = field(default_factory=dict)  # name: parent or None
    assignments: list = field(default_factory=list)
    permissions: list = field(default_factory=list)  # the declared ones
    grants: list = field(default_factory=list)
    denials: list = field(default_factory=list)
    duties: dict = field(default_factory=dict)  # name: permissions
    ssd: dict = field(default_factory=dict)  # name: (members, n), as are the next two
    dsd: dict = field(default_factory=dict)
    conflicts: dict = field(default_factory=dict)  # a member is a permission or a duty's name
    rules: dict = field(default_factory=dict)  # name: Forbid
    sessions: dict = field(default_factory=dict)  # name: Session

    # Situations

    def known(self, scope):
        return as_name(scope) if as_name(scope) in self.scopes else None

    def lineage(self, scope):
        """The scope and those around it, innermost first, and then None."""
        return [None] if scope is None else [scope, *self.lineage(self.scopes[scope])]

    def boundaries(self):
        return {time for row in self.assignments for time in (row.since, row.until) if time}

    def times(self, start):
        return {start} | {time for time in self.boundaries() if time > start}

    def situations(self, start=NOW):
        return [(scope, time) for scope in [None, *self.scopes] for time in self.times(start)]

    # Assignments in force

    def assigned_roles(self, user, scope, time):
        groups = reachable({group for who, group in self.members if who == user}, self.nested)
        scopes = self.lineage(self.known(scope))
        return {
            row.role
            for row in self.assignments
            if (row.holder == user if row.kind == "user" else row.holder in groups)
            and row.scope in scopes
            and row.covers(time)
        }

    def below(self, roles):
        return reachable(roles, self.edges)

    def by(self, kind, roles):
        return self.below(roles) if kind in self.reading else set(roles)

    def authorized_roles(self, user, scope, time):
        return self.by("user", self.assigned_roles(user, scope, time))

    def ever_authorized(self, user, scope):
        times = self.times(LONG_AGO)
        return {role for time in times for role in self.authorized_roles(user, scope, time)}

    def wielded(self, activated):
        """The roles whose grants these put to use."""
        return self.by("permission", self.by("activation", activated))

    def presenting(self, user, groups):
        joined = [(user, group) for group in map(as_name, groups) if group in self.groups]
        if not joined:
            return self
        return replace(self, users=sorted({*self.users, user}), members=self.members + joined)

    # Sessions

    def stray_roles(self, session):
        return session.roles - self.ever_authorized(session.user, session.scope)

    def activated(self, session, time):
        moments = [time]
        if session.started:  # a role that has left does not come back
            moments += [moment for moment in self.times(session.started) if moment < time]
        authorized = (self.authorized_roles(session.user, session.scope, m) for m in moments)
        return session.roles.intersection(*authorized)

    def session_roles(self, session, time):
        return self.by("activation", self.activated(session, time))

    def session_breaches(self, name, session, time):
        excess, activated = self.stray_roles(session), self.activated(session, time)
        if self.mode == "single" and len(activated) > 1:
            excess |= activated
        found = {("session", name, session.user, role) for role in excess}
        return found | broken("dsd", self.dsd, name, self.session_roles(session, time).__contains__)

    def is_legal(self, name, session, start):
        if any(self.session_breaches(name, session, time) for time in self.times(start)):
            return False
        rules = {key: rule for key, rule in self.rules.items() if rule.about_sessions}
        others = {key: other for key, other in self.sessions.items() if key != name}
        without = replace(self, rules=rules, sessions=others)
        with_it = replace(self, rules=rules, sessions=others | {name: session})
        return all(with_it.forbidden(*s) <= without.forbidden(*s) for s in self.situations(start))

    def may_activate(self, request):
        user, scope, time = request.user, self.known(request.scope), request.time or NOW
        model = self.presenting(user, request.groups)
        session = Session(user, scope, frozenset(request.activate), time)
        return (
            session.roles <= model.authorized_roles(user, scope, time)
            and model.is_legal("on trial", session, time)
            and self.accepts_groups(request)
        )

    # Decisions

    def truths(self, rows, roles, request, *, are_grants=False):
        """What the conditions come to, of those grants or denials that are about the request."""
        objects = [request.obj] + [f"{request.obj}:{request.id}"] * (request.id is not None)
        values = (request.attributes or {}) | {
            "user": request.user,
            "operation": request.operation,
            "object": request.obj,
            "scope": as_name(request.scope),
            "id": as_name(request.id),
        }
        return {
            truth(row.when, values)
            for row in rows
            for tried in [objects[:1] if are_grants and not row.has_colon else objects]
            if row.role in roles and row.is_about(request.operation, tried)
        }

    def roles_in(self, request):
        model = self.presenting(request.user, request.groups)
        return model.assigned_roles(request.user, request.scope, request.time or NOW)

    def is_granted(self, request):
        everything = self.by("user", self.roles_in(request))
        roles = everything if request.activate is None else request.activate
        return True in self.truths(self.grants, self.wielded(roles), request, are_grants=True)

    def is_denied(self, request):
        binding = self.below(self.roles_in(request))
        return bool(self.truths(self.denials, binding, request) - {False})

    def accepts_groups(self, request):
        model = self.presenting(request.user, request.groups)
        situation = self.known(request.scope), request.time or NOW
        return model is self or model.user_breaches(*situation) <= self.user_breaches(*situation)

    def check(self, request):
        if not self.is_granted(request) or self.is_denied(request):
            return False
        if request.activate is None:
            return self.accepts_groups(request)
        return self.may_activate(request)

    def check_access(self, name, operation, obj, **options):
        session = self.sessions[name]
        roles = self.activated(session, NOW)
        request = Request(session.user, operation, obj, roles, session.scope, **options)
        allowed = self.is_granted(request) and not self.is_denied(request)
        return allowed and self.is_legal(name, session, NOW)

    def who_can(self, request):
        plain = request._replace(activate=None, groups=())
        return {user for user in self.users if self.check(plain._replace(user=user))}

    def where_can(self, request):
        return {scope for scope in self.scopes if self.check(request._replace(scope=scope))}

    def named_permissions(self):
        named = {row[:2] for row in self.grants + self.denials}
        named = named.union(self.permissions, *self.duties.values())
        return {pair for pair in named if not any(isinstance(part, Like) for part in pair)}

    def user_permissions(self, user, scope, time):
        named = self.named_permissions()
        return {p for p in named if self.check(Request(user, *p, scope=scope, time=time))}

    def session_permissions(self, name):
        return {p for p in self.named_permissions() if self.check_access(name, *p)}

    # Constraints

    def holds(self, authorized, member):
        """Whether these roles may give the permission or duty, whatever is denied."""
        roles = self.wielded(authorized)
        permissions = self.duties[member] if isinstance(member, str) else [member]
        return any(g.may_give(*p) for g in self.grants if g.role in roles for p in permissions)

    def forbidden(self, scope, time):
        return {
            ("forbid", name, subject, detail)
            for name, rule in self.rules.items()
            for subject, detail in rule.matches(self, scope, time)
        }

    def user_breaches(self, scope, time):
        found = self.forbidden(scope, time)
        for user in self.users:
            roles = self.authorized_roles(user, scope, time)
            found |= broken("ssd", self.ssd, user, roles.__contains__)
            found |= broken("conflict", self.conflicts, user, lambda m, r=roles: self.holds(r, m))
        return found

    def breaches(self, scope, time):
        found = self.user_breaches(scope, time)
        for name, session in self.sessions.items():
            if session.scope == scope:
                found |= self.session_breaches(name, session, time)
        return found

    def violations(self):
        return {breach[:3] for s in self.situations() for breach in self.breaches(*s)}

    def worsened_since(self, before):
        """The violations that are new or worse in some situation."""
        found = set()
        for scope in [None, *self.scopes]:
            old_scope = next(s for s in self.lineage(scope) if s is None or s in before.scopes)
            for time in self.times(NOW) | before.times(NOW):
                if breaches := self.breaches(scope, time):
                    found |= breaches - before.breaches(old_scope, time)
        return {breach[:3] for breach in found}
