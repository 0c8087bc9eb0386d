"""`forbid` rules: their matches in words, and their say in which sessions are legal."""

import json
import pickle
import time

import pytest
from hypothesis import given, settings

from rbac_logic import Policy, RBACError, ViolationError
from support.generate import PERMISSIONS, SETTINGS, USERS, random_model, randomness
from support.model import subsets

ROLES = [f"r{i:02}" for i in range(14)]
MANY = f"""role auditor, {", ".join(ROLES)}
assign ines to auditor
assign ines to {", ".join(ROLES)}
forbid one_job :- assigned(U, auditor), assigned(U, R), R != auditor.
"""


def test_every_match_can_be_listed(run, write):
    path = write(MANY)
    (violation,) = json.loads(run("validate", path, "--all", "--json").stdout)["violations"]
    assert [match["values"]["R"] for match in violation["matches"]] == ROLES
    assert violation["matches"][-1]["steps"][-1] == {
        "text": "ines is assigned r13",
        "fact": ["assigned", "ines", "r13"],
        "holds": True,
        "file": str(path),
        "line": 3,
        "column": 8,
    }
    assert all(f"R = {role}" in violation["cause"] for role in ROLES)
    assert f"ines is assigned r13 ({path}:3)" in run("validate", path, "--all").stdout
    brief = run("validate", path).stdout
    assert "matches 14 times" in brief and "and 11 more" in brief and "R = r03" not in brief


def test_the_matches_are_those_of_the_state_that_was_asked(engine):
    policy = Policy.parse(MANY, strict=False, engine=engine)
    (violation,) = policy.violations()
    policy.delete_user("ines")
    kind, _, subject, _ = violation
    assert (kind, subject, len(violation.matches)) == ("forbid", "ines", 14)
    assert violation.matches[-1].steps[-1].line == 3
    copy = pickle.loads(pickle.dumps(violation))
    assert copy == violation and str(copy.matches) == str(violation.matches)


@pytest.mark.parametrize(
    ("body", "words"),
    [
        (
            "authorized_users(dba, U), not authorized_users(trained, U)",
            [
                "ann is assigned lead (<policy>:3)",
                "lead inherits dba, by user inheritance (<policy>:2)",
                "ann is not authorized for trained",
            ],
        ),
        (
            "risky(R), not assigned(_, R)",
            ["risky(dba) is stated (<policy>:4)", "no user is assigned dba"],
        ),
        (
            "assigned(U, R), not risky(R)",
            ["ann is assigned lead (<policy>:3)", "risky(lead) does not hold"],
        ),
        ("user(U), not user_permissions(U, read, _)", ["ann cannot read on any object"]),
        (
            "count(U : assigned(U, lead)) < 2",
            ["count(U : assigned(U, lead)) is 1", "ann is assigned lead (<policy>:3)"],
        ),
        ("inheritance(user)", ["user inheritance is in force"]),
        ("user(U)", ["ann is a user"]),
    ],
)
def test_a_match_reads_as_words(engine, body, words):
    text = "role dba, trained\nrole lead inherits dba\nassign ann to lead\nrule risky(dba).\n"
    (violation,) = Policy.parse(
        f"{text}forbid f :- {body}.", strict=False, engine=engine
    ).violations()
    assert list(map(str, violation.matches[0].steps)) == words
    assert violation.cause.splitlines()[2:] == [f"    {line}" for line in words]


DESK = """role pay, badge, audit
role chief inherits pay, badge
grant send on money to pay
grant read on books to audit
grant open on door to badge
assign lee to pay, badge, audit
assign max to pay
forbid no_badge :- session_roles(S, pay), not session_roles(S, badge).
"""


def test_it_binds_check_expect_and_least_privilege(run, write, engine):
    policy = Policy.parse(DESK, engine=engine)
    assert policy.check("lee", "send", "money")
    assert not policy.check("lee", "send", "money", activate=["pay"])
    assert policy.check("lee", "send", "money", activate=["pay", "badge"])
    reasons = str(policy.explain("lee", "send", "money", activate=["pay"]))
    assert "denied" in reasons and "badge is not active in the session" in reasons
    assert policy.least_privilege("lee", [("send", "money")]) == {"pay", "badge"}
    assert policy.least_privilege("max", [("send", "money")]) is None
    path = write(f"{DESK}expect lee may not activate pay\nexpect lee as pay cannot send on money")
    assert run("test", path).stdout == "2 passed, 0 failed\n"
    assert (
        "forbid no_badge" in run("least-privilege", path, "max", "--need", "send", "money").stdout
    )
    assert "because of forbid no_badge" in str(policy.compare(user="max"))


def test_a_cached_answer_follows_the_rules_and_the_other_sessions(monkeypatch):
    policy = Policy.parse(DESK)

    def allowed():
        return policy.check("lee", "read", "books", activate=["audit"])

    assert allowed()
    policy.apply("forbid once :- session(S, U), session(T, U), S != T.")
    assert allowed()
    session = policy.create_session("lee")
    assert not allowed()
    policy.delete_session(session)
    assert allowed()
    policy.create_session("lee", expires_in=60)
    assert not allowed()
    now = time.time_ns
    monkeypatch.setattr(time, "time_ns", lambda: now() + 61 * 10**9)
    assert allowed()
    policy.apply("forbid never :- activated(S, audit).")
    assert not allowed()


def test_a_declared_session_that_is_forbidden_gives_no_access(engine):
    sessions = "session bad of lee activates pay\nsession good of lee activates pay, badge"
    policy = Policy.parse(DESK + sessions, strict=False, engine=engine)
    for _ in "ab":
        assert not policy.check_access("bad", "send", "money")
        assert policy.check_access("good", "send", "money")
    assert policy.session_permissions("bad") == set()
    policy.add_active_role("bad", "badge")
    assert policy.check_access("bad", "send", "money")


def test_it_can_close_a_dsd_bypass():
    text = """inheritance user, permission
        role a, b
        role x, y inherits a
        role z inherits b
        assign u to x, y, z
        dsd apart forbids 2 of a, b
        forbid f :- activated(S, a).
        forbid g :- activated(S, b).
        forbid h :- activated(S, x), activated(S, z).
    """
    policy = Policy.parse(text)
    assert policy.validate().dsd_bypasses == [("apart", "u", ("y", "z"))]
    policy.apply("forbid i :- activated(S, y), activated(S, z).")
    assert policy.validate().dsd_bypasses == []


SESSION_RULES = [
    "forbid a :- activated(S, r0), not session_roles(S, r1).",
    'forbid b :- activated(S, A), activated(S, B), A < B, B > "r1".',
    "forbid c :- session(S, _), count(R : session_roles(S, R)) > 2.",
    "forbid d :- session(S, U), avail_session_perms(S, write, Ob), not assigned(U, r6).",
    "forbid e :- count(S : activated(S, r1)) > 1.",
    "forbid f :- count(S, R : activated(S, R)) > 99999999999.",
    "rule shared(R) :- activated(S, R), activated(T, R), S != T.\nforbid g :- shared(R).",
    "forbid h :- session(S, U), authorized_users(R, U), inherits(R, r6), not activated(S, R).",
]


def test_trial_sessions_agree_with_create_session():
    refused = []

    @settings(max_examples=25)
    @given(randomness)
    def agree(random):
        model = random_model(random, *random.choice(SETTINGS[:-3]))
        rules = "\n".join(random.sample(SESSION_RULES, 2))
        policy, user = Policy.parse(model.text() + rules, strict=False), random.choice(USERS)
        legal = {}
        for roles in subsets(model.authorized_roles(user)):
            try:
                session = policy.create_session(user, roles)
            except ViolationError as error:
                refused.append(error.kind)
            else:
                legal[roles] = model.available(roles)
                policy.delete_session(session)
            allowed = {p for p in PERMISSIONS if policy.check(user, *p, activate=roles)}
            assert allowed == legal.get(roles, set()), (roles, rules)
        for wanted in ({p} for p in PERMISSIONS):
            sizes = {roles: (len(has), len(roles)) for roles, has in legal.items() if wanted <= has}
            best = policy.least_privilege(user, wanted)
            assert sizes.get(best) == min(sizes.values(), default=None), (wanted, rules)
            assert sizes or best is None

    agree()
    assert refused.count("forbid") > 50


SUPERVISED = """role trainee, supervisor
grant open on till to trainee
assign tim to trainee
assign sue to supervisor
forbid supervised :- activated(S, trainee), count(T : activated(T, supervisor)) < 1.
"""


@pytest.mark.parametrize("change_first", [False, True])
def test_the_expiry_of_one_session_can_make_another_illegal(monkeypatch, change_first):
    policy, now = Policy.parse(SUPERVISED), time.time_ns
    for seconds in (60, 120):
        policy.create_session("sue", ["supervisor"], expires_in=seconds)
    tims = policy.create_session("tim", ["trainee"])

    def allowed_after(seconds):
        monkeypatch.setattr(time, "time_ns", lambda: now() + seconds * 10**9)
        if change_first:
            policy.add_user(f"u{seconds}")
        return {policy.check_access(tims, "open", "till") for _ in range(3)}

    assert [allowed_after(seconds) for seconds in (0, 61, 121)] == [{True}, {True}, {False}]
    assert [v[:3] for v in policy.violations()] == [("forbid", "supervised", tims)]
    policy.add_user("bob")
    assert allowed_after(122) == {False}
    policy.create_session("sue", ["supervisor"], expires_in=60)
    assert [allowed_after(seconds) for seconds in (123, 183)] == [{True}, {False}]


def test_a_second_forbidden_session_does_not_excuse_the_first():
    text = (
        f"{SUPERVISED}session s of sue activates supervisor\nsession t of tim activates trainee\n"
    )
    policy = Policy.parse(f"{text}forbid f :- session_roles(_, trainee).", strict=False)
    assert not policy.check("tim", "open", "till", activate=["trainee"])
    with pytest.raises(ViolationError):
        policy.create_session("tim", ["trainee"])
    both = Policy.parse(policy.dumps() + "session u of tim activates trainee", strict=False)
    assert not any(both.check_access(session, "open", "till") for session in "tu")


def test_no_message_has_a_live_id_wherever_a_rule_or_a_typo_puts_it():
    policy = Policy.parse(DESK)
    session = policy.create_session("lee")
    for change in (
        "forbid f :- session(U, _), not assigned(U, badge).",
        f"delete session {session} x",
    ):
        with pytest.raises(RBACError) as raised:
            policy.apply(change)
        assert session not in str(raised.value) + repr(vars(raised.value))
    forecast = policy.what_if("forbid f :- session(U, _), not assigned(U, badge).")
    assert session not in forecast.to_text() + forecast.to_json(everything=True)


def test_a_rule_that_is_too_large_to_evaluate_whole_still_lets_sessions_be_checked():
    sessions = "".join(f"session s{i} of lee activates audit\n" for i in range(20))
    rules = "rule open(S) :- session(S, _).\nforbid f :- open(S), activated(S, pay)."
    policy = Policy.parse(DESK + sessions + rules)
    policy.limits = policy.limits._replace(rows=5)
    assert policy.check_access("s0", "read", "books")
