"""Judging only the rows that a change can affect equals judging everything."""

from collections import Counter

import pytest
from hypothesis import given, settings

from rbac_logic import Policy, RBACError, ViolationError
from rbac_logic._datalog.affected import Change
from support.generate import PERMISSIONS, ROLES, SETTINGS, USERS, random_model, randomness

RULES = [
    "forbid untrained :- authorized_users(r0, U), not authorized_users(r1, U).",
    "forbid crowded :- role(R), N = count(U : authorized_users(R, U)), N > 2.",
    "forbid busy :- user(U), count(Op, Ob : user_permissions(U, Op, Ob)) >= 5.",
    "forbid idle :- user(U), not assigned(U, _).",
    "forbid lonely :- granted(R, write, a), 2 > count(U : assigned(U, R)).",
    "forbid peers :- assigned(A, r6), assigned(B, r6), A < B, not user_permissions(B, read, a).",
    "rule backed(R) :- role(R), count(U : assigned(U, R), not assigned(U, r0)) >= 2.\n"
    "forbid thin :- inherits(R, r1), not backed(R).",
    "rule load(U, N) :- user(U), N = count(R : assigned(U, R)).\n"
    "forbid uneven :- load(ann, N), load(U, M), M > N.",
    "rule near(A, B) :- assigned(A, R), assigned(B, R), R != r0.\n"
    "rule near(A, C) :- near(A, B), near(B, C).\n"
    'forbid island :- user(U), not near(ann, U), U != "X".',
    "rule secret(a).\nrule sees(U) :- secret(Ob), user_permissions(U, _, Ob).\n"
    'forbid leak :- sees(U), not authorized_users("Y", U).',
    "forbid flat :- not inherits(_, _).",
    "forbid pair :- session(S, U), session_roles(S, r1), not activated(S, r1).",
    "forbid hats :- session(S, _), count(R : session_roles(S, R)) > 2.",
]


def random_change(random, policy):
    def quoted(options):
        return f'"{random.choice(options)}"'

    def existing(form, query):
        rows = policy.query(query)
        return [form.format(**random.choice(rows))] if rows else []

    user, role, other = quoted(USERS), quoted(ROLES), quoted(ROLES)
    permission = " on ".join(random.choice(PERMISSIONS))
    options = [
        *[f"assign {user} to {role}"] * 3,
        *existing('deassign "{U}" from "{R}"', "assigned(U, R)") * 3,
        f"grant {permission} to {role}",
        *existing('revoke {Op} on {Ob} from "{R}"', "granted(R, Op, Ob)"),
        f"role {role} inherits {other}",
        *existing('role "{S}" no longer inherits "{J}"', "inherits(S, J)"),
        f"user u{random.randrange(3)}",
        f"delete user {user}",
        f"delete role {role}\nrole {role}",
        f"ssd t{random.randrange(3)} forbids 2 of {role}, {other}",
        f"session n{random.randrange(99)} of {user} activates {role}",
        f"inheritance {random.choice(['user', 'permission', 'user, permission'])}",
        random.choice(RULES),
    ]
    return "\n".join(random.sample(options, random.choice([1, 1, 2, 3])))


def outcome(policy, change):
    try:
        policy.apply(change)
    except RBACError as error:
        return type(error), str(error)
    return None, policy.dumps()


def matches(policy):
    """With no help from the judge: every match and member, less the numbers."""
    return {
        (*violation[:3], *(value for value in match.values.values() if isinstance(value, str)))
        for violation in policy.violations()
        for match in violation.matches
    }


def test_on_random_policies_with_negation_counts_and_recursion(engine):
    seen = Counter()

    @settings(max_examples=45 if engine == "pydatalog" else 2)
    @given(randomness)
    def agree(random):
        text = random_model(random, *random.choice(SETTINGS)).text()
        text += "\n".join(random.sample(RULES, 3))
        narrow = Policy.parse(text, strict=False, engine=engine)
        whole = Policy.parse(text, strict=False, engine="pydatalog")
        for _ in range(8):
            change, before = random_change(random, whole), matches(whole)
            with pytest.MonkeyPatch.context() as patch:
                narrowing = Change.candidates

                def everything(self, predicate, *, gained=True, narrowing=narrowing):
                    if predicate in self.after.facts:
                        return narrowing(self, predicate, gained=gained)
                    return {(): {()}}

                patch.setattr(Change, "candidates", everything)
                expected = outcome(whole, change)
            assert outcome(narrow, change) == expected, (text, change)
            assert matches(whole) <= before
            seen[expected[0]] += 1
            seen["worse"] += "worsen" in expected[1]
            for user in USERS:
                asked = [*random.choice(PERMISSIONS)]
                assert narrow.check(user, *asked) == (user in whole.who_can(*asked))
                if narrow.sessions != "none":
                    roles = random.sample(ROLES[:3], 1)
                    allowed = whole.explain(user, *asked, activate=roles).allowed
                    assert narrow.check(user, *asked, activate=roles) == allowed

    agree()
    least = 30 if engine == "pydatalog" else 1
    assert min(seen[None], seen[ViolationError]) >= least
    assert engine == "duckdb" or seen["worse"] >= 10


def test_a_small_change_does_not_evaluate_a_forbid_rule_for_everyone():
    users = ", ".join(f"u{i}" for i in range(50))
    policy = Policy.parse(
        f"role a, b, c\nassign {users} to a\nforbid f :- assigned(U, a), not assigned(U, c).",
        strict=False,
    )
    policy.limits = policy.limits._replace(rows=10)
    policy.apply("assign new to a, c")
    with pytest.raises(ViolationError):
        policy.deassign_user("new", "c")
