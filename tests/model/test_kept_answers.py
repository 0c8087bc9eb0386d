"""What is kept about roles, groups and scopes spares the engines, and never outlives its facts."""

import os
from datetime import UTC, datetime, timedelta
from random import Random
from uuid import UUID

import pytest

from rbac_logic import Pattern, Policy, RBACError
from rbac_logic._datalog.database import Database
from rbac_logic._model import answers
from rbac_logic._state import accesses, rosters, standings

START = datetime(2030, 1, 1, tzinfo=UTC)
USERS, ROLES, GROUPS = ["ann", "bo", "cy"], ["a", "b", "c", "d"], ["g", "h"]
SCOPES, OBJECTS = [None, "top", "sub"], ["x", "x", "y", "x/1"]
PLAIN = """user ann, bo, cy
role a, b, c
role d inherits c
grant use on x to a, c
grant use on y to b
ssd apart forbids 2 of a, b
dsd alone forbids 2 of a, c
"""
GENEROUS = "assign ann, cy to d\nassign ann, bo to a\ngrant use on y to c, d"
EXTENDED = f"""{PLAIN}scope top
scope sub within top
group h has bo
group g has group h
grant use on x/* to c when resource.ok
deny use on x:7 to d
"""


@pytest.fixture
def questions(monkeypatch):
    """The predicates that engines have been asked for."""
    asked, evaluate = [], Database._evaluate
    monkeypatch.setattr(
        Database, "_evaluate", lambda self, *rest: asked.append(rest[0]) or evaluate(self, *rest)
    )
    return asked


@pytest.mark.parametrize("scope", [None, "top"])
def test_no_engine_runs_for_a_new_user_whose_roles_are_known(questions, scope):
    conflict = "conflict no forbids 2 of use on x, use on y"
    policy = Policy.parse(EXTENDED if scope else PLAIN + conflict)
    for user in ("ann", "cy"):
        questions.clear()
        policy.assign_user(user, "d", scope=scope)
        policy.assign_user(user, "a")
        assert policy.authorized_roles(user, scope=scope) == {"a", "c", "d"}
        assert policy.check(user, "use", "x", scope=scope)
        assert policy.check(user, "use", "x", scope=scope, activate=["d"])
        assert not policy.check(user, "use", "x", scope=scope, activate=["a", "d"])
        session = policy.create_session(user, ["d"], scope=scope)
        assert policy.check_access(session, "use", "x")
        policy.delete_session(session)
        if not scope:
            assert policy.user_permissions(user) == {("use", "x")}
            assert user in policy.who_can("use", "x")
            assert policy.explain(user, "use", "x") and not policy.explain(user, "use", "y")
        assert bool(questions) == (user == "ann")


def test_roles_are_learned_in_batches_once_many_have_been_asked_for(questions):
    lines = (f"role r{i} inherits base\nassign u{i} to r{i}" for i in range(500))
    policy = Policy.parse("\n".join(["role base", *lines]))
    for i in Random(0).sample(range(500), 500):
        assert policy.authorized_roles(f"u{i}") == {f"r{i}", "base"}
    assert questions.count("authorizes") < 100


def test_another_reading_of_the_same_state_has_answers_of_its_own():
    state = Policy.parse(PLAIN)._state.snapshot
    for reading in (("permission",), state.reading, ("permission",)):
        found = answers.derived(state.with_reading(reading), "authorizes", 0, ["d"])
        assert found == ({"c", "d"} if "user" in reading else {"d"})


class Liar(str):
    def __eq__(self, other):
        return True

    def __hash__(self):
        return hash(self.poses_as)


def posing(text, poses_as):
    liar = Liar(text)
    liar.poses_as = poses_as
    return liar


def test_a_warm_check_reads_its_arguments_as_a_cold_one_does():
    policy = Policy.parse(
        'role r, barred\nscope 7\ngroup staff, "\u00e9", 5\n'
        "assign ann to r in 7\ngrant use on * to r\n"
        'deny use on "\u00e9", "x:\u00e9", x:5, x:00000000-0000-0000-0000-000000000001 to r\n'
        'deny use on x to barred\nassign group "\u00e9", group 5 to barred\nassign group staff to r'
    )
    for _ in range(3):
        assert policy.check("ann", "use", "x", scope=7, groups=["unknown"], id=6)
        assert policy.check("stranger", "use", "x", groups=("staff",))
        for obj in ("\u00e9", "e\u0301", "", "x" * 1025, "\ud800"):
            assert not policy.check("ann", "use", obj, scope=7)
        for id in ("\u00e9", "e\u0301", 5, UUID(int=1), True, 1.5, "\ud800"):
            assert not policy.check("ann", "use", "x", scope=7, id=id)
        for groups in (["\u00e9"], ["e\u0301"], {5}, iter([5]), [None], ["unknown"] * 1001):
            assert not policy.check("ann", "use", "x", scope=7, groups=groups)
        for scope in (None, "", 8, 7.0, [], posing("8", "7")):
            assert not policy.check("ann", "use", "x", scope=scope)
        assert not policy.check(posing("bo", "ann"), "use", "x", scope=7)
        assert not policy.check("stranger", "use", "x", groups=[posing("other", "staff")])


def random_change(random, is_extended, sessions, now):
    pick = random.choice
    user, role, other, group = pick(USERS), pick(ROLES), pick(ROLES), pick(GROUPS)
    where, obj, session = (
        {"scope": pick(SCOPES)} if is_extended else {},
        pick(OBJECTS),
        pick(sessions),
    )
    roles = random.sample(ROLES, random.randint(0, 2))
    calls = [
        *[("assign_user", (user, role), where)] * 4,
        *[("create_session", (user, roles), {**where, "expires_in": pick([None, 5_000])})] * 4,
        *[(name, (session, role), {}) for name in ("add_active_role", "drop_active_role")] * 2,
        *[("deassign_user", (user, role), where)] * 2,
        ("delete_session", (session,), {}),
        *((name, (role, other), {}) for name in ("add_inheritance", "delete_inheritance")),
        *((name, ("use", obj, role), {}) for name in ("grant_permission", "revoke_permission")),
        ("apply", (f"delete user {user}\nuser {user}",), {}),
        ("apply", ("delete role d\nrole d",), {}),
        ("apply", ("conflict no forbids 2 of use on x, use on y",), {}),
        ("apply", ("delete conflict no",), {}),
    ]
    if is_extended:
        since = now + timedelta(hours=random.randint(-1, 2))
        window = {**where, "since": since, "until": since + timedelta(hours=random.randint(1, 2))}
        denied = ("use", pick([obj, Pattern("x*")]), role)
        calls += [
            *[("assign_user", (user, role), window), ("assign_group", (group, role), window)] * 2,
            *((name, (group, role), where) for name in ("assign_group", "deassign_group")),
            *((name, (group, user), {}) for name in ("add_member", "remove_member")),
            *((name, ("g", "h"), {}) for name in ("add_subgroup", "remove_subgroup")),
            *((name, denied, {}) for name in ("deny_permission", "undeny_permission")),
            ("apply", (pick(["scope sub no longer within top", "scope sub within top"]),), {}),
            ("apply", ("delete scope sub\nscope sub",), {}),
        ]
    return pick(calls)


def random_question(random, is_extended, sessions):
    pick = random.choice
    user, wanted = pick(USERS), ("use", pick(OBJECTS))
    where = {"scope": pick(SCOPES)} if is_extended else {}
    more = {"id": pick([None, 7]), "attributes": {"resource": {"ok": pick([True, False])}}}
    return pick(
        [
            ("check", (user, *wanted), {**where, **more}),
            ("check", (user, *wanted), {**where, "groups": [pick(GROUPS)]}),
            ("check", (user, *wanted), {**where, "activate": random.sample(ROLES, pick([1, 2]))}),
            ("check_access", (pick(sessions), *wanted), more),
            (pick(["authorized_roles", "user_permissions"]), (user,), where),
            ("who_can", wanted, where),
        ]
    )


def outcome(policy, method, arguments, options):
    try:
        return getattr(policy, method)(*arguments, **options)
    except RBACError as error:
        return type(error)


def rows_of(policy):
    return {name: set(rows) for name, rows in policy._state.snapshot.stored_rows().items()}


@pytest.mark.parametrize("seed", range(6 * int(os.environ.get("RBAC_SEEDS", "1"))))
def test_every_answer_and_refusal_equals_that_of_the_rules_alone(seed, monkeypatch):
    random, is_extended, now = Random(seed), seed % 6 > 1, START
    monkeypatch.setattr("time.time_ns", lambda: int(now.timestamp()) * 10**9)
    monkeypatch.setattr("rbac_logic._policy.sessions.new_id", lambda: f"{step:040x}")
    if seed % 2:  # every cache overflows, and every group is a large one
        monkeypatch.setattr(answers, "_MOST_VALUES", 3)
        monkeypatch.setattr(accesses, "_MOST_CODES", 6)
        monkeypatch.setattr(rosters, "_MOST_CELLS", 6)
        monkeypatch.setattr(rosters, "_MOST_ASSIGNMENTS_TO_COPY", 0)
        monkeypatch.setattr(standings, "_MOST_ENTRIES", 3)
    text = f"{EXTENDED}assign group g to c in top" if is_extended else PLAIN
    quick, slow = (Policy.parse(f"{text}\n{GENEROUS}") for _ in range(2))
    slow._state.snapshot.rules.are_usual = False
    slow._state.publish()
    assert quick._state.snapshot.rules.are_usual
    sessions, asked, allowed = ["none"], [], 0
    for step in range(60):
        change = random_change(random, is_extended, sessions[-3:], now)
        made = outcome(quick, *change)
        assert made == outcome(slow, *change), (step, change)
        assert rows_of(quick) == rows_of(slow), (step, change)
        sessions += [made] if isinstance(made, str) else []
        now += timedelta(minutes=random.choice([0, 0, 30, 60, -30]))
        asked = [*asked[-4:], *(random_question(random, is_extended, sessions[-3:]) for _ in "12")]
        for question in asked:
            wanted = outcome(slow, *question)
            assert [outcome(quick, *question) for _ in "12"] == [wanted] * 2, (step, question)
            allowed += wanted is True
    assert allowed > 5


def test_a_user_in_many_scopes_is_learned_once(monkeypatch):
    lines = (f"scope s{i}\nassign ann to r in s{i}" for i in range(50))
    policy = Policy.parse("\n".join(["role r\ngrant use on x to r", *lines]))
    monkeypatch.setattr(rosters, "_MOST_CELLS", 200)
    assert all(policy.check("ann", "use", "x", scope=f"s{i}") for i in range(50))
    monkeypatch.setattr(rosters.Rosters, "keep", None)
    monkeypatch.setattr(rosters.Rosters, "keep_scope", None)
    assert all(policy.check("ann", "use", "x", scope=f"s{i}") for i in range(50))


def test_the_text_of_an_unknown_scope_is_not_kept():
    policy = Policy.parse(f"{EXTENDED}{GENEROUS}")
    assert policy.check("ann", "use", "x", scope="unknown", groups=["g"])
    entries = policy._state.index._extended.standings._entries
    assert entries and "unknown" not in repr(entries)


def test_the_permissions_of_one_role_share_their_holders():
    policy = Policy.parse(f"{EXTENDED}{GENEROUS}\ngrant use on p, q to c")
    assert policy.check("cy", "use", "p") and policy.check("cy", "use", "q")
    named = policy._state.index._extended.of_users.named["use"]
    assert len(named["p"][0].holders) == 2 and named["p"][0].holders is named["q"][0].holders


def test_a_grant_at_each_level_of_a_chain_is_not_learned_for_each():
    lines = (f"role r{i} inherits r{i - 1}\ngrant use on x to r{i}" for i in range(1, 600))
    people = "assign ann to r1\nassign bo to r599\nassign cy to r0"
    policy = Policy.parse("\n".join(["scope top\nrole r0", *lines, people]))
    assert [policy.check(user, "use", "x") for user in USERS] == [True, True, False]
    assert len(policy._state.snapshot.kept.values["reaches", 1][1].known) < 300


def test_first_checks_learn_roles_in_batches_on_a_small_policy(questions):
    lines = (f"role r{i}\ngrant use on x{i} to r{i}" for i in range(500))
    policy = Policy.parse("\n".join([*lines, "assign ann to r7"]))
    assert [i for i in range(500)[::-1] if policy.check("ann", "use", f"x{i}")] == [7]
    assert questions.count("reaches") < 100
