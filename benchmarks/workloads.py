"""Seeded policies, written in each contender's own format, with requests and their answers."""

import csv
import json
import random
from pathlib import Path

from .cedar import entity, references, uid

SHAPES = ("flat", "layered", "deep")
ROLES, LEVELS, CHAIN = 6_000, 6, 50
ROLES_PER_USER, GRANTS_PER_ROLE, SETS = 3, 10, 100
OPERATIONS, OBJECTS = ("create", "read", "update", "delete"), 5_000
REQUESTS = 50_000

CASBIN_MODEL = """\
[request_definition]
r = sub, obj, act
[policy_definition]
p = sub, obj, act
[role_definition]
g = _, _
[policy_effect]
e = some(where (p.eft == allow))
[matchers]
m = r.obj == p.obj && r.act == p.act && g(r.sub, p.sub)
"""


class Workload:
    """The catalogue of roles is the same at every size; only the users grow."""

    def __init__(self, shape, users, roles=ROLES, levels=LEVELS, sets=SETS):
        self._random = generator = random.Random(f"rbac-logic {shape}")
        self.roles = [f"role{i}" for i in range(roles)]
        self.juniors = {role: self._juniors(shape, levels, i) for i, role in enumerate(self.roles)}
        self.below = {}
        for role in reversed(self.roles):
            self.below[role] = {role}.union(*(self.below[j] for j in self.juniors[role]))
        objects = OBJECTS * roles // ROLES
        every = [(op, f"object{i}") for i in range(objects) for op in OPERATIONS]
        self.grants = {role: generator.sample(every, GRANTS_PER_ROLE) for role in self.roles}
        self.ssd = [generator.sample(self.roles, 3) for _ in range(sets)]
        self.dsd = [generator.sample(self.roles, 3) for _ in range(sets)]
        self._members = {role: set() for role in self.roles}
        for number, members in enumerate(self.ssd):
            for role in self.roles:
                self._members[role] |= {(number, m) for m in members if m in self.below[role]}
        self.assigned = {f"user{i}": self._draw_roles() for i in range(users)}

    def _juniors(self, shape, levels, index):
        width = len(self.roles) // levels
        if shape == "layered" and index < len(self.roles) - width:
            start = (index // width + 1) * width
            return self._random.sample(self.roles[start : start + width], 2)
        if shape == "deep" and (index + 1) % CHAIN:
            return [self.roles[index + 1]]
        return []

    def reach(self, roles):
        return set().union(*(self.below[role] for role in roles))

    def permissions(self, roles):
        return {permission for role in self.reach(roles) for permission in self.grants[role]}

    def grantees(self):
        found = {}
        for role, op, obj in self.grant_rows():
            found.setdefault((op, obj), []).append(role)
        return found

    def is_valid(self, roles):
        held = set().union(*(self._members[role] for role in roles))
        return len(held) == len({number for number, _ in held})

    def _draw_roles(self):
        while not self.is_valid(roles := self._random.sample(self.roles, ROLES_PER_USER)):
            pass
        return roles

    def requests(self, count=REQUESTS):
        """Half are allowed. The rest ask for a permission that exists, of a user who exists."""
        generator, users, grantees = self._random, list(self.assigned), self.grantees()
        permissions, found = list(grantees), []
        while len(found) < count:
            user = generator.choice(users)
            if len(found) % 2:
                reached = sorted(self.below[generator.choice(self.assigned[user])])
                found.append(
                    (user, *generator.choice(self.grants[generator.choice(reached)]), True)
                )
                continue
            permission = generator.choice(permissions)
            if all(self.below[r].isdisjoint(grantees[permission]) for r in self.assigned[user]):
                found.append((user, *permission, False))
        generator.shuffle(found)
        return found

    def new_assignments(self, count=300):
        """Valid ones, each with a permission that it gives."""
        found = []
        for user in self._random.sample(list(self.assigned), count):
            held = self.assigned[user]
            while (role := self._random.choice(self.roles)) in held or not self.is_valid(
                [*held, role]
            ):
                pass
            found.append((user, role, *self.grants[role][0]))
        return found

    def grant_rows(self):
        return ((role, op, obj) for role, pairs in self.grants.items() for op, obj in pairs)

    def _edges(self):
        return ((senior, junior) for senior in self.roles for junior in self.juniors[senior])

    def _assignments(self):
        return ((user, role) for user, roles in self.assigned.items() for role in roles)

    def links(self):
        return [*self._edges(), *self._assignments()]

    def role_lines(self):
        return [
            f"role {r} inherits {', '.join(js)}" if js else f"role {r}"
            for r, js in self.juniors.items()
        ]

    def grant_lines(self):
        return [f"grant {op} on {obj} to {role}" for role, op, obj in self.grant_rows()]

    def set_lines(self, kind):
        sets = {"ssd": self.ssd, "dsd": self.dsd}[kind]
        return [f"{kind} {kind}{i} forbids 2 of {', '.join(s)}" for i, s in enumerate(sets)]

    def assignment_lines(self):
        members = {}
        for user, role in self._assignments():
            members.setdefault(role, []).append(user)
        return [f"assign {', '.join(users)} to {role}" for role, users in members.items()]

    def catalogue_lines(self):
        return [*self.role_lines(), *self.grant_lines(), *self.set_lines("ssd")]

    def write_casbin(self, folder):
        (folder / "model.conf").write_text(CASBIN_MODEL)
        grants = (f"p, {role}, {obj}, {op}" for role, op, obj in self.grant_rows())
        _lines(folder / "casbin.csv", [*grants, *(f"g, {a}, {b}" for a, b in self.links())])

    def write(self, folder: Path, variants):
        """`variants` adds the other forms of the same policy that the large one is measured in."""
        catalogue = self.catalogue_lines()
        policy = catalogue + self.assignment_lines()
        _lines(folder / "policy.rbac", policy)
        self.write_casbin(folder)
        self._write_cedar(folder / "entities.json")
        requests = self.requests()
        (folder / "requests.json").write_text(json.dumps(requests))
        (folder / "requests.jsonl").write_text("\n".join(map(json.dumps, requests)))
        (folder / "assignments.json").write_text(json.dumps(self.new_assignments()))
        if variants:
            pairs = (f"assign {user} to {role}" for user, role in self._assignments())
            _lines(folder / "pairs.rbac", [*catalogue, *pairs])
            _lines(folder / "dsd.rbac", policy + self.set_lines("dsd"))
            # From the middle of the hierarchy, so that it has seniors above and juniors below.
            _lines(folder / "edge.rbac", [*policy, "role role2500 inherits role3500"])
            self._write_tables(folder, self.set_lines("ssd"))
            self._write_least_privilege(folder)

    def cedar_members(self):
        """The roles and users, as entities."""
        return [
            entity(kind, name, [uid("Role", parent) for parent in parents])
            for kind, group in (("Role", self.juniors), ("User", self.assigned))
            for name, parents in group.items()
        ]

    def _write_cedar(self, path):
        permissions = [
            entity("Permission", f"{op}:{obj}", roles=references("Role", roles))
            for (op, obj), roles in self.grantees().items()
        ]
        path.write_text(json.dumps(self.cedar_members() + permissions))

    def _write_tables(self, folder, sets):
        tables = {
            "assignments": [("user", "role"), *self._assignments()],
            "grants": [("role", "operation", "object"), *self.grant_rows()],
            "inheritances": [("senior", "junior"), *self._edges()],
        }
        for name, rows in tables.items():
            with open(folder / f"{name}.csv", "w", newline="") as file:
                csv.writer(file).writerows(rows)
        _lines(
            folder / "tables.rbac", [*(f'load {name} from "{name}.csv"' for name in tables), *sets]
        )

    def _write_least_privilege(self, folder):
        """Users who are authorized for exactly 100 roles, and five permissions that each wants."""
        reach = {u: self.reach(rs) for u, rs in self.assigned.items()}
        cases = [
            (user, [self.grants[role][0] for role in self._random.sample(sorted(roles), 5)])
            for user, roles in reach.items()
            if len(roles) == 100
        ]
        (folder / "least-privilege.json").write_text(json.dumps(cases[:30]))


def _lines(path, lines):
    path.write_text("\n".join(lines) + "\n")
