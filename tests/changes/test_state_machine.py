"""All 43 functions, in random order, against the plain-Python model."""

import copy
from collections import Counter

import pytest
from hypothesis import settings
from hypothesis.stateful import (
    RuleBasedStateMachine,
    initialize,
    rule,
    run_state_machine_as_test,
)

from rbac_logic import Policy, RBACError
from support.generate import (
    PERMISSIONS,
    ROLES,
    SETTINGS,
    USERS,
    random_model,
    randomness,
    settings_id,
)
from support.model import Model


class Refused(Exception):
    pass


def require(*conditions):
    if not all(conditions):
        raise Refused


def link(rows, row):
    require(row not in rows)
    rows.add(row)


def unlink(rows, row):
    require(row in rows)
    rows.remove(row)


class Standard(Model):
    """The functions, as preconditions and effects. `settle` judges what they leave."""

    def add_user(self, user):
        link(self.users, user)

    def delete_user(self, user):
        unlink(self.users, user)
        self.assigned = {row for row in self.assigned if row[0] != user}
        self.sessions = {name: s for name, s in self.sessions.items() if s[0] != user}

    def add_role(self, role):
        link(self.roles, role)

    def delete_role(self, role):
        unlink(self.roles, role)
        self.assigned = {row for row in self.assigned if row[1] != role}
        self.granted = {row for row in self.granted if row[0] != role}
        self.edges = {edge for edge in self.edges if role not in edge}
        self.sessions = {name: (u, roles - {role}) for name, (u, roles) in self.sessions.items()}

    def assign_user(self, user, role):
        require(user in self.users, role in self.roles)
        link(self.assigned, (user, role))

    def deassign_user(self, user, role):
        unlink(self.assigned, (user, role))

    def grant_permission(self, operation, obj, role):
        require(role in self.roles)
        link(self.granted, (role, (operation, obj)))

    def revoke_permission(self, operation, obj, role):
        unlink(self.granted, (role, (operation, obj)))

    def add_inheritance(self, senior, junior):
        require(self.hierarchy != "none", {senior, junior} <= self.roles)
        link(self.edges, (senior, junior))

    def delete_inheritance(self, senior, junior):
        unlink(self.edges, (senior, junior))

    def add_ascendant(self, senior, junior):
        require(junior in self.roles)
        self.add_role(senior)
        self.add_inheritance(senior, junior)

    def add_descendant(self, senior, junior):
        require(senior in self.roles)
        self.add_role(junior)
        self.add_inheritance(senior, junior)

    def create_session(self, user, roles):
        require(self.mode != "none", user in self.users, set(roles) <= self.roles)
        self.sessions["new"] = (user, frozenset(roles))

    def session(self, name):
        require(name in self.sessions)
        return self.sessions[name]

    def delete_session(self, name):
        self.session(name)
        del self.sessions[name]

    def add_active_role(self, name, role):
        user, roles = self.session(name)
        require(role in self.roles, role not in roles)
        self.sessions[name] = (user, roles | {role})

    def drop_active_role(self, name, role):
        user, roles = self.session(name)
        require(role in roles)
        self.sessions[name] = (user, roles - {role})

    def the_set(self, kind, name):
        require(name in getattr(self, kind))
        return getattr(self, kind)[name]

    def create_K_set(self, kind, name, roles, n):
        require(name not in getattr(self, kind), set(roles) <= self.roles)
        require(kind == "ssd" or self.mode == "multi")
        getattr(self, kind)[name] = (frozenset(roles), n)

    def delete_K_set(self, kind, name):
        self.the_set(kind, name)
        del getattr(self, kind)[name]

    def add_K_role_member(self, kind, name, role):
        roles, n = self.the_set(kind, name)
        require(role in self.roles, role not in roles)
        getattr(self, kind)[name] = (roles | {role}, n)

    def delete_K_role_member(self, kind, name, role):
        roles, n = self.the_set(kind, name)
        require(role in roles)
        getattr(self, kind)[name] = (roles - {role}, n)

    def set_K_set_cardinality(self, kind, name, n):
        getattr(self, kind)[name] = (self.the_set(kind, name)[0], n)

    def settle(self, before):
        for roles, n in [*self.ssd.values(), *self.dsd.values()]:
            require(roles <= self.roles, 2 <= n <= len(roles))
        require(not any(senior in self.below([junior]) for senior, junior in self.edges))
        if self.hierarchy == "limited":
            require(all(len(self.immediate_juniors(role)) <= 1 for role in self.roles))
        for name, (user, roles) in self.sessions.items():
            earlier = before.sessions.get(name, (user, frozenset()))[1]
            self.sessions[name] = (user, roles - (earlier - self.authorized_roles(user)))
        require(self.violations() <= before.violations())
        require(all(self.members_held(*v) <= before.members_held(*v) for v in self.violations()))
        require(all(self.within_rights(*session) for session in self.sessions.values()))

    def user(self, name):
        require(name in self.users)
        return name

    def role(self, name):
        require(name in self.roles)
        return name


def operations(permissions, obj):
    return {operation for operation, other in permissions if other == obj}


def check_access(m, session, operation, obj):
    require(m.mode != "none")
    return session in m.sessions and (operation, obj) in m.session_permissions(*m.sessions[session])


CHANGES = {
    "add_user": "u",
    "delete_user": "u",
    "add_role": "r",
    "delete_role": "r",
    "assign_user": "ur",
    "deassign_user": "ur",
    "grant_permission": "aor",
    "revoke_permission": "aor",
    "add_inheritance": "rr",
    "delete_inheritance": "rr",
    "add_ascendant": "rr",
    "add_descendant": "rr",
    "create_session": "uR",
    "delete_session": "s",
    "add_active_role": "sr",
    "drop_active_role": "sr",
    "create_K_set": "kRn",
    "delete_K_set": "k",
    "add_K_role_member": "kr",
    "delete_K_role_member": "kr",
    "set_K_set_cardinality": "kn",
}
QUESTIONS = {
    "check_access": ("sao", check_access),
    "assigned_users": ("r", lambda m, r: m.role(r) and {u for u, x in m.assigned if x == r}),
    "assigned_roles": ("u", lambda m, u: m.assigned_roles(m.user(u))),
    "role_permissions": ("r", lambda m, r: m.role_permissions(m.role(r))),
    "user_permissions": ("u", lambda m, u: m.user_permissions(m.user(u))),
    "session_roles": ("s", lambda m, s: m.active(m.session(s)[1])),
    "session_permissions": ("s", lambda m, s: m.session_permissions(*m.session(s))),
    "role_operations_on_object": (
        "ro",
        lambda m, r, o: operations(m.role_permissions(m.role(r)), o),
    ),
    "user_operations_on_object": (
        "uo",
        lambda m, u, o: operations(m.user_permissions(m.user(u)), o),
    ),
    "authorized_users": ("r", lambda m, r: m.authorized_users(m.role(r))),
    "authorized_roles": ("u", lambda m, u: m.authorized_roles(m.user(u))),
    "K_role_sets": ("", lambda m, kind: set(getattr(m, kind))),
    "K_role_set_roles": ("k", lambda m, kind, name: m.the_set(kind, name)[0]),
    "K_role_set_cardinality": ("k", lambda m, kind, name: m.the_set(kind, name)[1]),
}
ALL = {name.replace("K", kind) for name in [*CHANGES, *QUESTIONS] for kind in ("ssd", "dsd")}


def outcome(call):
    try:
        return call()
    except (Refused, RBACError):
        return Refused


def machine(mode, reading, hierarchy, engine, accepted):
    class Machine(RuleBasedStateMachine):
        @initialize(random=randomness)
        def start(self, random):
            model = self.model = Standard(
                **vars(random_model(random, mode, reading, sessions=False))
            )
            model.hierarchy, self.random = hierarchy, random
            if hierarchy != "general":
                one_each = dict(sorted(model.edges)).items()
                model.edges = set(one_each) if hierarchy == "limited" else set()
            if mode != "none":
                model.sessions = {f"t{i}": (user, frozenset()) for i, user in enumerate(USERS[:2])}
            self.policy = Policy.parse(model.text(), strict=False, engine=engine)

        @rule()
        def step(self):
            # One stream for the whole run: Hypothesis would often repeat a seed from step to step.
            self.random.choice([self.change] * 4 + [self.transaction, self.ask])(self.random)

        def pick(self, random, name, letters):
            """Arguments that are valid more often than not."""
            model, kind = self.model, random.choice(["ssd", "dsd"])
            existing = {
                "deassign_user": sorted(model.assigned),
                "revoke_permission": sorted((*p, role) for role, p in model.granted),
                "delete_inheritance": sorted(model.edges),
                "add_active_role": [
                    (s, r)
                    for s, (u, _) in model.sessions.items()
                    for r in sorted(model.authorized_roles(u))
                ],
                "drop_active_role": [
                    (s, r) for s, (_, rs) in model.sessions.items() for r in sorted(rs)
                ],
            }.get(name)
            if name == "delete_K_role_member":
                sets = getattr(model, kind).items()
                existing = [(k, role) for k, (roles, _) in sets for role in sorted(roles)]
            user = random.choice([*USERS, "eve"])
            roles = [*ROLES, "extra", "spare"]
            own = sorted(model.authorized_roles(user)) if name == "create_session" else ROLES
            choices = {
                "u": [user],
                "r": roles,
                "R": [
                    random.sample(pool, min(len(pool), size))
                    for pool in (own, own, roles)
                    for size in (1, 2, 3)
                ],
                "a": ["read", "write"],
                "o": ["a", "B", "r0"],
                "s": [*model.sessions] * 3 + ["unknown"],
                "k": [f"{kind[0]}{i}" for i in range(3)] + [*getattr(model, kind)] * 2,
                "n": [1, 2, 2, 2, 3, 5],
            }
            arguments = [random.choice(choices[letter]) for letter in letters]
            if existing and random.random() < 0.8:
                arguments = random.choice(existing)
            return name.replace("K", kind), [kind] * ("K" in name), arguments

        def draw_change(self, random):
            name = random.choice([*CHANGES, "create_session", "assign_user", "add_inheritance"])
            return name, *self.pick(random, name, CHANGES[name])

        def change(self, random):
            name, method, kind, arguments = self.draw_change(random)
            after, text = copy.deepcopy(self.model), self.policy.dumps()
            expected = outcome(
                lambda: (getattr(after, name)(*kind, *arguments), after.settle(self.model))
            )
            actual = outcome(lambda: getattr(self.policy, method)(*arguments))
            assert (actual is Refused) == (expected is Refused), (method, arguments, text)
            if actual is Refused:
                assert self.policy.dumps() == text
            else:
                accepted[method] += 1
                if name == "create_session":
                    after.sessions[actual] = after.sessions.pop("new")
                self.model = after
            self.decisions_agree()

        def transaction(self, random):
            after, text, calls = copy.deepcopy(self.model), self.policy.dumps(), []
            while len(calls) < 3:
                name, method, kind, arguments = self.draw_change(random)
                trial = copy.deepcopy(after)
                if name == "create_session":
                    continue
                if outcome(lambda: getattr(trial, name)(*kind, *arguments)) is not Refused:  # noqa: B023
                    after = trial
                    calls.append((method, arguments))

            def perform():
                with self.policy.transaction():
                    for method, arguments in calls:
                        getattr(self.policy, method)(*arguments)

            expected = outcome(lambda: after.settle(self.model))
            assert outcome(perform) is expected, (calls, text)
            if expected is Refused:
                assert self.policy.dumps() == text
            else:
                self.model = after
            self.decisions_agree()

        def ask(self, random):
            names = list(QUESTIONS) if engine == "pydatalog" else random.sample(list(QUESTIONS), 4)
            for name in names:
                letters, answer = QUESTIONS[name]
                method, kind, arguments = self.pick(random, name, letters)
                expected = outcome(lambda: answer(self.model, *kind, *arguments))  # noqa: B023
                assert outcome(lambda: getattr(self.policy, method)(*arguments)) == expected  # noqa: B023
                accepted[method] += expected is not Refused

        def decisions_agree(self):
            """Asked after every change, so that a stale cache would show."""
            model, policy = self.model, self.policy
            for user in USERS:
                assert {p for p in PERMISSIONS if policy.check(user, *p)} == model.user_permissions(
                    user
                )
            for name, (user, roles) in model.sessions.items():
                expected = model.session_permissions(user, roles)
                assert {p for p in PERMISSIONS if policy.check_access(name, *p)} == expected
                assert {
                    p for p in PERMISSIONS if policy.check(user, *p, activate=roles)
                } == expected

        def teardown(self):
            if hasattr(self, "policy"):
                assert {v[:3] for v in self.policy.violations()} == self.model.violations()

    return Machine


def drive(mode, reading, hierarchy, engine, examples, steps):
    accepted = Counter()
    limits = settings(max_examples=examples, stateful_step_count=steps)
    run_state_machine_as_test(machine(mode, reading, hierarchy, engine, accepted), settings=limits)
    return +accepted


@pytest.mark.parametrize("hierarchy", ["general", "limited", "none"])
@pytest.mark.parametrize(("mode", "reading"), SETTINGS, ids=settings_id)
def test_every_combination_of_components(mode, reading, hierarchy):
    assert drive(mode, reading, hierarchy, "pydatalog", examples=5, steps=30)


@pytest.mark.parametrize(("mode", "reading"), SETTINGS, ids=settings_id)
def test_on_duckdb(mode, reading):
    assert drive(mode, reading, "general", "duckdb", examples=2, steps=15)


def test_each_of_the_43_functions_is_seen_to_succeed():
    everything = frozenset(["user", "permission", "activation"])
    assert len(ALL) == 43
    assert set(drive("multi", everything, "general", "pydatalog", examples=40, steps=50)) == ALL
