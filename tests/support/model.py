"""RBAC written straight from its definitions: small, slow, and sharing nothing with the product."""

import json
from dataclasses import dataclass, field
from itertools import chain, combinations

KINDS = ("user", "permission", "activation")


def subsets(items):
    items = sorted(items)
    return map(
        frozenset, chain.from_iterable(combinations(items, n) for n in range(len(items) + 1))
    )


def readings(mode):
    return [kinds for kinds in subsets(KINDS if mode == "multi" else KINDS[:2]) if kinds]


@dataclass
class Model:
    mode: str = "multi"
    hierarchy: str = "general"
    reading: frozenset = frozenset(KINDS)
    users: set = field(default_factory=set)
    roles: set = field(default_factory=set)
    permissions: set = field(default_factory=set)
    assigned: set = field(default_factory=set)  # (user, role)
    granted: set = field(default_factory=set)  # (role, (operation, object))
    edges: set = field(default_factory=set)  # (senior, junior)
    ssd: dict = field(default_factory=dict)  # name: (members, n), as are the next two
    dsd: dict = field(default_factory=dict)
    conflicts: dict = field(default_factory=dict)
    sessions: dict = field(default_factory=dict)  # name: (user, activated roles)

    def below(self, roles):
        found = set(roles)
        while more := {junior for senior, junior in self.edges if senior in found} - found:
            found |= more
        return found

    def by(self, kind, roles):
        return self.below(roles) if kind in self.reading else set(roles)

    def immediate_juniors(self, role):
        juniors = self.below([role]) - {role}
        return {j for j in juniors if not any(j in self.below([m]) for m in juniors - {j})}

    def assigned_roles(self, user):
        return {role for who, role in self.assigned if who == user}

    def authorized_roles(self, user):
        return self.by("user", self.assigned_roles(user))

    def authorized_users(self, role):
        return {user for user in self.users if role in self.authorized_roles(user)}

    def role_permissions(self, role):
        return {p for holder, p in self.granted if holder in self.by("permission", [role])}

    def active(self, activated):
        return self.by("activation", activated)

    def available(self, activated):
        return {p for role in self.active(activated) for p in self.role_permissions(role)}

    def user_permissions(self, user):
        return self.available(self.authorized_roles(user))

    def within_rights(self, user, activated):
        few_enough = self.mode != "single" or len(activated) <= 1
        return few_enough and set(activated) <= self.authorized_roles(user)

    def legal(self, user, activated):
        return self.within_rights(user, activated) and not broken(self.dsd, self.active(activated))

    def legal_sessions(self, user):
        return [roles for roles in subsets(self.authorized_roles(user)) if self.legal(user, roles)]

    def session_permissions(self, user, activated):
        return self.available(activated) if self.legal(user, activated) else set()

    def violations(self):
        found = set()
        for user in self.users:
            found |= {("ssd", s, user) for s in broken(self.ssd, self.authorized_roles(user))}
            held = self.user_permissions(user)
            found |= {("conflict", c, user) for c in broken(self.conflicts, held)}
        for name, (user, activated) in self.sessions.items():
            found |= {("dsd", s, name) for s in broken(self.dsd, self.active(activated))}
            if not self.within_rights(user, activated):
                found.add(("session", name, user))
        return found

    def members_held(self, kind, name, subject):
        if kind == "ssd":
            return self.ssd[name][0] & self.authorized_roles(subject)
        if kind == "conflict":
            return self.conflicts[name][0] & self.user_permissions(subject)
        if kind == "dsd":
            return self.dsd[name][0] & self.active(self.sessions[subject][1])
        return self.sessions[name][1]

    def ssd_bypasses(self):
        return {
            (name, user)
            for user in self.users
            for name in broken(self.ssd, self.below(self.assigned_roles(user)))
            - broken(self.ssd, self.authorized_roles(user))
        }

    def dsd_bypasses(self):
        """For each set and user, every session that gets round the set."""
        found = {}
        for user in self.users if "permission" in self.reading else ():
            for activated in self.legal_sessions(user):
                for name in broken(self.dsd, self.below(self.active(activated))):
                    found.setdefault((name, user), []).append(activated)
        return found

    def unassignable(self):
        return {
            role
            for role in self.roles
            if broken(self.ssd, self.by("user", [role]))
            or broken(self.conflicts, self.available(self.by("user", [role])))
        }

    def unactivatable(self):
        return {role for role in self.roles if broken(self.dsd, self.active([role]))}

    def text(self):
        q = json.dumps
        lines = [f"sessions {self.mode}", f"hierarchy {self.hierarchy}"]
        lines.append(f"inheritance {', '.join(sorted(self.reading))}")
        lines += [f"user {q(user)}" for user in self.users]
        lines += [f"role {q(role)}" for role in self.roles]
        lines += [f"permission {q(op)} on {q(obj)}" for op, obj in self.permissions]
        lines += [f"role {q(senior)} inherits {q(junior)}" for senior, junior in self.edges]
        lines += [f"assign {q(user)} to {q(role)}" for user, role in self.assigned]
        lines += [f"grant {q(op)} on {q(obj)} to {q(role)}" for role, (op, obj) in self.granted]
        for kind in ("ssd", "dsd"):
            for name, (roles, n) in getattr(self, kind).items():
                lines.append(f"{kind} {q(name)} forbids {n} of {', '.join(map(q, sorted(roles)))}")
        for name, (permissions, n) in self.conflicts.items():
            listed = ", ".join(f"{q(op)} on {q(obj)}" for op, obj in sorted(permissions))
            lines.append(f"conflict {q(name)} forbids {n} of {listed}")
        for name, (user, roles) in self.sessions.items():
            activates = f" activates {', '.join(map(q, sorted(roles)))}" if roles else ""
            lines.append(f"session {q(name)} of {q(user)}{activates}")
        return "\n".join(sorted(lines)) + "\n"


def broken(sets, held):
    return {name for name, (members, n) in sets.items() if len(members & held) >= n}
