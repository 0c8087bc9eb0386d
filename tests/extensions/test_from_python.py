"""The calls for groups, scopes, windows, patterns, conditions and denials."""

import inspect
import pickle
from datetime import UTC, datetime
from types import SimpleNamespace
from uuid import UUID

import pytest

from rbac_logic import (
    AlreadyExistsError,
    Assignment,
    CycleError,
    Grant,
    InUseError,
    InvalidArgumentError,
    NotFoundError,
    Pattern,
    Policy,
    PolicyError,
    ViolationError,
)
from support.paths import EXAMPLES

LATER = datetime(2090, 1, 1, tzinfo=UTC)


@pytest.fixture
def desk():
    return Policy.load(EXAMPLES / "helpdesk.rbac")


def test_check_has_the_signature_of_explain(desk):
    with pytest.raises(TypeError):
        desk.check("ada", "read", "ticket", None)
    assert (
        inspect.signature(Policy.check).parameters == inspect.signature(Policy.explain).parameters
    )


def test_the_stored_rows_are_listed_as_they_were_given():
    policy, tenant = Policy.parse("role r\nuser ann\ngroup g"), UUID(int=7)
    policy.add_scope(tenant)
    policy.assign_user("ann", "r")
    policy.assign_user("ann", "r", scope=tenant, until=LATER)
    policy.assign_group("g", "r", since=LATER)
    policy.grant_permission("read", "*", "r")
    policy.grant_permission("read", Pattern("*"), "r", when="resource.owner=user")
    policy.deny_permission(Pattern("*"), "vault", "r")
    scoped = Assignment("ann", None, "r", str(tenant), None, LATER)
    assert policy.assignments() == [
        Assignment("ann", None, "r", None, None, None),
        scoped,
        Assignment(None, "g", "r", None, LATER, None),
    ]
    assert policy.assignments(scope=tenant) == [scoped]
    assert policy.assignments(group="g") == policy.assignments()[-1:]
    assert policy.grants(role="r") == [
        Grant("r", "read", "*", None, False),
        Grant("r", "read", Pattern("*"), "resource.owner = user", False),
        Grant("r", Pattern("*"), "vault", None, True),
    ]


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (
            lambda p: p.assign_user("ada", "admin", scope="acme"),
            AlreadyExistsError,
            "admin in acme",
        ),
        (lambda p: p.assign_user("ada", "admin", scope="acm"), NotFoundError, "did you mean acme"),
        (
            lambda p: p.assign_user("ada", "agent", since=LATER, until=LATER),
            InvalidArgumentError,
            "empty",
        ),
        (
            lambda p: p.assign_user("ada", "agent", until=datetime(2090, 1, 1)),
            InvalidArgumentError,
            "zone",
        ),
        (
            lambda p: p.deassign_user("ada", "admin"),
            NotFoundError,
            "not assigned admin; .* in acme$",
        ),
        (lambda p: p.set_roles("ada", [], scope="nowhere"), NotFoundError, "no scope nowhere"),
        (lambda p: p.remove_member("acme_support", "omar"), NotFoundError, "not in group"),
        (lambda p: p.add_scope("new", within="nowhere"), NotFoundError, "no scope nowhere"),
        (lambda p: p.apply("scope acme within acme/eu"), CycleError, "within itself"),
        (lambda p: p.apply("delete duty money_out"), InUseError, "own_refunds"),
        (lambda p: p.grant_permission("a", "b", "agent", when="user =="), PolicyError, "="),
        (lambda p: p.undeny_permission("*", "ticket", "contractor"), NotFoundError, "not denied"),
        (lambda p: p.check("ada", "a", "b", groups="agency"), InvalidArgumentError, "list or set"),
        (lambda p: p.check("ada", "a", "b", attributes=[1]), InvalidArgumentError, "resource"),
        (lambda p: p.check("ada", "a", "b", time="2090-01-01"), InvalidArgumentError, "datetime"),
    ],
)
def test_a_bad_call_names_its_cause_and_changes_nothing(desk, call, error, message):
    before = desk.dumps()
    with pytest.raises(error, match=message):
        call(desk)
    assert desk.dumps() == before


def test_set_roles_keeps_the_window_of_a_role_that_is_in_force():
    policy = Policy.parse(
        "role a, b, c\nassign u to a until 2090-01-01\nassign u to b, c until 2001-01-01"
    )
    policy.set_roles("u", ["a", "b"])
    assert [(row.role, row.until) for row in policy.assignments()] == [("a", LATER), ("b", None)]


@pytest.mark.parametrize("scope", [None, "s"])
def test_set_roles_gives_each_role_exactly_the_window_that_it_is_given(scope):
    start, place = datetime(2080, 1, 1, tzinfo=UTC), " in s" if scope else ""
    policy = Policy.parse(
        "role kept, over, running, dropped, new\nscope s\n"
        f"assign u to kept, dropped{place}\nassign u to over{place} until 2001-01-01\n"
        f"assign u to running{place} until 2095-01-01"
    )
    roles = ["kept", "new", "over", "running"]
    for window in ({"until": LATER}, {"since": start, "until": LATER}, {"since": start}):
        for _ in range(2):
            policy.set_roles("u", roles, scope=scope, **window)
            assert [(a.role, a.scope, a.since, a.until) for a in policy.assignments()] == [
                (role, scope, window.get("since"), window.get("until")) for role in roles
            ]
    with pytest.raises(InvalidArgumentError, match="window is empty"):
        policy.set_roles("u", [], since=LATER, until=start)


@pytest.mark.parametrize(
    ("line", "codes"),
    [
        ("assign g to r", ["user-like-group"]),
        ("group h has g", ["user-like-group"]),
        ('deny get on "/p/*/keys" to r', ["idle-denial"]),
        ("deny get on /p/:id/keys to r", ["idle-denial"]),
        ("deny read on docs to r", ["idle-denial"]),
        ("deny get on /p/1/keys to r", []),
        ("deny read on doc:7 to r", []),
        ("deny edit on doc to r", ["id-escapes-denial"]),
    ],
)
def test_a_slip_that_would_allow_too_much_gets_a_warning(line, codes):
    start = "role r\ngroup g\nassign u to r\ngrant get on /p/* to r\ngrant read on doc to r\n"
    warnings = Policy.parse(f"{start}grant edit on doc:1 to r\n{line}").validate().warnings
    assert [(each.code, each.line) for each in warnings] == [(code, 7) for code in codes]


def test_too_many_groups_deny(desk):
    groups = ["acme_support", *range(999)]
    assert desk.check("new", "close", "ticket", scope="acme", groups=groups)
    refused = desk.explain("new", "close", "ticket", scope="acme", groups=[*groups, "one more"])
    assert not refused and "at most 1,000 groups" in str(refused)


def test_a_denial_sees_an_id_that_is_too_long_to_be_a_name():
    policy = Policy.parse("role r\nassign u to r\ngrant get on doc to r\ndeny get on doc:*z to r")
    assert policy.check("u", "get", "doc", id="x" * 5000)
    assert not policy.check("u", "get", "doc", id="x" * 5000 + "z")


def test_an_attribute_is_read_once_and_may_itself_ask_the_policy(desk):
    reads = []

    class Ticket:
        @property
        def author(self):
            reads.append(desk.check("ada", "close", "ticket", scope="acme"))
            return "carl"

    request = {"scope": "acme/eu", "id": 4, "attributes": {"resource": Ticket()}}
    assert desk.check("carl", "read", "ticket", **request)
    assert desk.explain("carl", "read", "ticket", **request)
    assert reads == [True, True]


@pytest.mark.parametrize(
    ("request_", "options", "lines"),
    [
        (
            ("omar", "close", "ticket"),
            {"scope": "acme/eu"},
            [
                "omar is in group acme_night_shift",
                "group acme_night_shift is in group acme_support",
                "group acme_support is assigned agent in acme",
                "acme/eu is within acme",
                "agent is granted close on ticket",
            ],
        ),
        (
            ("ada", "PUT", "/settings/a"),
            {"scope": "acme"},
            [
                "admin is granted PUT on /settings/*",
                "PUT on /settings/* matches PUT on /settings/a",
            ],
        ),
        (
            ("ada", "close", "ticket"),
            {"scope": "globex"},
            ["that would give it, but only in acme and the scopes within it"],
        ),
        (
            ("zoe", "GET", "/help/a"),
            {"scope": "globex", "time": LATER},
            ["that would give it, but it ended at 2036-01-01"],
        ),
        (
            ("carl", "read", "ticket"),
            {"scope": "acme/eu"},
            ["the condition is unknown, so the grant does not apply: resource.author is missing"],
        ),
        (
            ("zoe", "read", "ticket"),
            {"scope": "globex", "attributes": {"resource": SimpleNamespace(confidential=True)}},
            [
                "contractor is denied * on ticket when resource.confidential",
                "* on ticket matches read on ticket",
                "the condition is true",
                "a denial overrides every grant",
            ],
        ),
    ],
)
def test_an_explanation_ends_with_what_decided(desk, request_, options, lines):
    steps = desk.explain(*request_, **options).steps
    assert [step.text for step in steps][-len(lines) :] == lines


def test_a_refusal_gives_the_scope_and_time_also_after_pickling(desk):
    with pytest.raises(ViolationError, match="ines has 2, in acme/eu at 2090-01-01") as refusal:
        desk.assign_user("ines", "billing", scope="acme", since=LATER)
    violation = pickle.loads(pickle.dumps(refusal.value.violations[0]))
    assert (violation.scope, violation.time) == ("acme/eu", LATER)
    assert [match.values for match in violation.matches] == [
        {"duty": "money_out"},
        {"duty": "refunds_asked"},
    ]


def test_renaming_follows_the_extensions(desk):
    desk.apply("rename scope acme to apex\nrename group agency to temps\nrename user omar to o")
    desk.rename_role("contractor", "temp")
    assert desk.test() and desk.where_can("o", "close", "ticket") == {"apex", "acme/eu", "acme/us"}


def test_a_forbid_rule_sees_what_only_a_pattern_gives():
    start = "role r\nassign u to r\n"
    for body in ("U, drop, ledger", "U, drop, _", "U, _, ledger", "U, _, _"):
        policy = Policy.parse(f"{start}forbid f :- user_permissions({body}).")
        with pytest.raises(ViolationError):
            policy.apply("grant * on led* to r when context.never")


@pytest.mark.parametrize(
    ("made", "approved", "collides"),
    [
        ("invoice", "*", True),
        ("invoice", "invoice:*", True),
        ("/eu/*", "*/invoice", True),
        ("/eu/{id}", "/us/*", False),
        ("invoice", "order*", False),
    ],
)
def test_a_forbid_rule_finds_an_object_that_two_grants_share(made, approved, collides):
    policy = Policy.parse(
        f"role a, b\nassign u to a, b\ngrant create on {made} to a\n"
        f"grant approve on {approved} to b\n"
        "forbid sod :- user_permissions(U, create, X), user_permissions(U, approve, X).",
        strict=False,
    )
    assert bool(policy.violations()) is collides


def test_a_denial_adds_nothing_to_what_a_rule_counts():
    policy = Policy.parse(
        "role r\nassign u to r\ngrant get on /p/* to r\n"
        "forbid few :- user(U), 1 < count(Op, Ob : user_permissions(U, Op, Ob))."
    )
    policy.deny_permission("get", "/p/secret", "r")
    assert policy.violations() == []


def test_where_can_tells_apart_scopes_in_which_a_rule_refuses_the_groups():
    policy = Policy.parse(
        "role viewer, keeper\nscope a, b\ngroup guests\nassign group guests to viewer\n"
        "assign kim to keeper in b\ngrant read on doc to viewer\n"
        "forbid no_guests :- member(guests, G), assigned(K, keeper)."
    )
    assert policy.where_can("zed", "read", "doc", groups=["guests"]) == {"a"}


@pytest.mark.parametrize("condition", ["user = 43", 'user in ["43"]', 'subject.id = "43"'])
def test_a_user_whom_a_condition_names_cannot_be_renamed(condition):
    policy = Policy.parse(f"role a\nassign 43 to a\ndeny x on o to a when {condition}")
    with pytest.raises(InUseError, match="names it"):
        policy.rename_user("43", "bob")


def test_a_query_goes_by_what_is_certain_but_its_conflicts_by_what_is_possible():
    policy = Policy.parse(
        "role r\nassign u to r\ngrant a on x to r when context.ok\ngrant b, c on x to r\n"
        "grant get on /p/* to r\ndeny b on x to r\nconflict k forbids 2 of a on x, b on x",
        strict=False,
    )
    assert policy.query("user_permissions(u, Op, x)") == [{"Op": "c"}]
    assert policy.query("user_permissions(U, get, Ob)", Ob="/p/1") == [{"U": "u", "Ob": "/p/1"}]
    assert policy.query("conflict_violation(k, U)") == [{"U": "u"}]
    assert policy.role_permissions("r") == policy.assigned_permissions("r") == {("c", "x")}


def test_a_users_own_relation_hides_a_new_built_in():
    own = "role r\ngroup g has ann\nscope s\nrule member(x, y).\nrule scope(z).\n"
    assert Policy.parse(own).query("member(A, B), scope(C)") == [{"A": "x", "B": "y", "C": "z"}]


@pytest.mark.parametrize(
    ("edit", "allowed"),
    [
        (("assigned_in_force(U, R) :- member(R, U), role(R).",), {"ann", "bo"}),
        (("barred(U, use, x) :- assigned(U, r).",), set()),
        (("", "member_in_force(G, U) :- member(G, U).", ""), {"ann"}),
        (("granted_in_force(other, use, x) :- role(other).",), {"ann", "cy"}),
    ],
)
def test_checks_follow_an_edit_to_the_rules_of_the_extensions(edit_rules, edit, allowed):
    edit_rules(*edit)
    policy = Policy.parse(
        "role r, other\ngrant use on x to r\nassign ann to r\ngroup r has bo\n"
        "group g has cy\nassign group g to other"
    )
    assert {user for user in policy.users() if policy.check(user, "use", "x")} == allowed
    assert policy.who_can("use", "x") == allowed
