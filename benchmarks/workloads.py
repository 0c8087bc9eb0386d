"""Seeded policies, written in each contender's own format, with requests and their answers."""

import csv
import json
import random
from pathlib import Path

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

    def __init__(self, shape, users):
        self._random = generator = random.Random(f"rbac-logic {shape}")
        self.roles = [f"role{i}" for i in range(ROLES)]
        self.juniors = {role: self._juniors(shape, i) for i, role in enumerate(self.roles)}
        self.below = {}
        for role in reversed(self.roles):
            self.below[role] = {role}.union(*(self.below[j] for j in self.juniors[role]))
        every = [(op, f"object{i}") for i in range(OBJECTS) for op in OPERATIONS]
        self.grants = {role: generator.sample(every, GRANTS_PER_ROLE) for role in self.roles}
        self.ssd = [generator.sample(self.roles, 3) for _ in range(SETS)]
        self.dsd = [generator.sample(self.roles, 3) for _ in range(SETS)]
        self._members = {role: set() for role in self.roles}
        for number, members in enumerate(self.ssd):
            for role in self.roles:
                self._members[role] |= {(number, m) for m in members if m in self.below[role]}
        self.assigned = {f"user{i}": self._draw_roles() for i in range(users)}

    def _juniors(self, shape, index):
        width = ROLES // LEVELS
        if shape == "layered" and index < ROLES - width:
            start = (index // width + 1) * width
            return self._random.sample(self.roles[start : start + width], 2)
        if shape == "deep" and (index + 1) % CHAIN:
            return [self.roles[index + 1]]
        return []

    def is_valid(self, roles):
        held = set().union(*(self._members[role] for role in roles))
        return len(held) == len({number for number, _ in held})

    def _draw_roles(self):
        while not self.is_valid(roles := self._random.sample(self.roles, ROLES_PER_USER)):
            pass
        return roles

    def requests(self):
        """Half are allowed. The rest ask for a permission that exists, of a user who exists."""
        generator, users, grantees = self._random, list(self.assigned), {}
        for role, permissions in self.grants.items():
            for permission in permissions:
                grantees.setdefault(permission, []).append(role)
        permissions, found = list(grantees), []
        while len(found) < REQUESTS:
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

    def _grant_rows(self):
        return ((role, op, obj) for role, pairs in self.grants.items() for op, obj in pairs)

    def _edges(self):
        return ((senior, junior) for senior in self.roles for junior in self.juniors[senior])

    def _assignments(self):
        return ((user, role) for user, roles in self.assigned.items() for role in roles)

    def write(self, folder: Path, variants):
        """`variants` adds the other forms of the same policy that the large one is measured in."""
        members = {}
        for user, role in self._assignments():
            members.setdefault(role, []).append(user)
        sets = {
            kind: [f"{kind} {kind}{i} forbids 2 of {', '.join(s)}" for i, s in enumerate(groups)]
            for kind, groups in (("ssd", self.ssd), ("dsd", self.dsd))
        }
        catalogue = [
            *(
                f"role {r} inherits {', '.join(js)}" if js else f"role {r}"
                for r, js in self.juniors.items()
            ),
            *(f"grant {op} on {obj} to {role}" for role, op, obj in self._grant_rows()),
            *sets["ssd"],
        ]
        policy = catalogue + [f"assign {', '.join(us)} to {role}" for role, us in members.items()]
        _lines(folder / "policy.rbac", policy)
        (folder / "model.conf").write_text(CASBIN_MODEL)
        links = (f"g, {a}, {b}" for a, b in (*self._edges(), *self._assignments()))
        grants = (f"p, {role}, {obj}, {op}" for role, op, obj in self._grant_rows())
        _lines(folder / "casbin.csv", [*grants, *links])
        self._write_cedar(folder / "entities.json")
        (folder / "requests.json").write_text(json.dumps(self.requests()))
        (folder / "assignments.json").write_text(json.dumps(self.new_assignments()))
        if variants:
            pairs = (f"assign {user} to {role}" for user, role in self._assignments())
            _lines(folder / "pairs.rbac", [*catalogue, *pairs])
            _lines(folder / "dsd.rbac", policy + sets["dsd"])
            # From the middle of the hierarchy, so that it has seniors above and juniors below.
            _lines(folder / "edge.rbac", [*policy, "role role2500 inherits role3500"])
            self._write_tables(folder, sets["ssd"])
            self._write_least_privilege(folder)

    def _write_cedar(self, path):
        def role(name):
            return {"type": "Role", "id": name}

        holders = {}
        for name, op, obj in self._grant_rows():
            holders.setdefault(f"{op}:{obj}", []).append({"__entity": role(name)})
        entities = [
            {"uid": {"type": kind, "id": name}, "attrs": {}, "parents": list(map(role, parents))}
            for kind, group in (("Role", self.juniors), ("User", self.assigned))
            for name, parents in group.items()
        ]
        entities += (
            {"uid": {"type": "Permission", "id": name}, "attrs": {"roles": roles}, "parents": []}
            for name, roles in holders.items()
        )
        path.write_text(json.dumps(entities))

    def _write_tables(self, folder, sets):
        tables = {
            "assignments": [("user", "role"), *self._assignments()],
            "grants": [("role", "operation", "object"), *self._grant_rows()],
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
        reach = {u: set().union(*(self.below[r] for r in rs)) for u, rs in self.assigned.items()}
        cases = [
            (user, [self.grants[role][0] for role in self._random.sample(sorted(roles), 5)])
            for user, roles in reach.items()
            if len(roles) == 100
        ]
        (folder / "least-privilege.json").write_text(json.dumps(cases[:30]))


def _lines(path, lines):
    path.write_text("\n".join(lines) + "\n")
