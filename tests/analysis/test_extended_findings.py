"""What the analyses say about policies that use the extensions."""

import json
import pickle
from datetime import UTC, datetime
from itertools import product
from random import Random

import pytest

from rbac_logic import Pattern, Policy
from rbac_logic._analysis import redundancy
from rbac_logic._datalog.database import Database
from rbac_logic._model.shapes import redundancy_has_usual_shapes
from rbac_logic._patterns.overlap import common_name
from support import extended_generate, extended_text
from support.model import readings

SCOPES = """
scope top
scope left within top
scope right within top
"""
ROUND_THE_SETS = f"""
inheritance permission
role a, b
role x inherits a
role y inherits b
ssd s forbids 2 of a, b
dsd d forbids 2 of a, b
{SCOPES}
group inner has ann
group outer has group inner
assign group outer to x in top
assign ann to y in left from 2090-01-01
assign bo to x in left
assign bo to y in right
"""
LATER = datetime(2090, 1, 1, tzinfo=UTC)


def messages(text, code):
    warnings = Policy.parse(SCOPES + text, strict=False).validate().warnings
    return [warning.message for warning in warnings if warning.code == code]


def test_a_bypass_unpacks_as_ever_and_says_where_and_when(engine):
    found = Policy.parse(ROUND_THE_SETS, engine=engine).validate()
    assert found.ssd_bypasses == [("s", "ann")]
    assert found.dsd_bypasses == [("d", "ann", ("x", "y"))]
    for bypass in pickle.loads(pickle.dumps([*found.ssd_bypasses, *found.dsd_bypasses])):
        assert (bypass.scope, bypass.time) == ("left", LATER)
    assert "yet ann can use 2 in left at 2090-01-01" in str(found)
    (entry,) = json.loads(found.to_json())["ssd_bypasses"]
    assert (entry["scope"], datetime.fromisoformat(entry["time"])) == ("left", LATER)


def test_a_rule_on_sessions_closes_a_bypass_only_while_it_applies():
    text = f"""{ROUND_THE_SETS}
    role watched
    assign cy to x, y, watched in right
    assign dee to x, y in right
    assign dee to watched until 2090-01-01
    forbid f :- session(S, U), activated(S, x), activated(S, y), assigned(U, watched).
    """
    found = Policy.parse(text).validate().dsd_bypasses
    assert [(b.user, b.scope, b.time) for b in found] == [
        ("ann", "left", LATER),
        ("dee", "right", LATER),
    ]


def test_a_role_is_unassignable_through_patterns_conditions_and_duties():
    text = """
    role wide
    grant * on vendor to wide
    grant run on payment to wide when context.ok
    duty vendors is create on vendor
    conflict c forbids 2 of duty vendors, run on payment
    """
    (message,) = messages(text, "unassignable-role")
    assert message.endswith("brings duty vendors, run on payment")


def test_a_role_has_users_through_an_empty_group_a_scope_or_a_window_to_come():
    text = """
    role junior, scoped, future, past
    role presented inherits junior
    group empty
    assign group empty to presented
    assign ann to scoped in left
    assign ann to future from 2090-01-01
    assign ann to past until 2001-01-01
    """
    assert messages(text, "role-without-users") == ["nobody is assigned past or a senior of it"]


def test_patterns_conditions_and_denials_tell_roles_apart():
    text = """
    role plain, pattern, twin, conditional, denying, only_denying, empty
    grant read on x to plain, denying
    grant read on x* to pattern, twin
    grant read on x to conditional when context.ok
    deny write on x to denying, only_denying
    """
    assert messages(text, "identical-roles") == [
        "these roles give the same permissions: pattern, twin"
    ]
    assert messages(text, "role-without-permissions") == [
        "nothing is granted to empty or a junior of it"
    ]


@pytest.mark.parametrize(
    ("senior", "junior", "count"),
    [
        ("ann to s in top", "ann to j in left", 1),
        ("ann to s in left", "ann to j in top", 0),
        ("ann to s in left", "ann to j", 0),
        ("ann to s until 2090-01-01", "ann to j", 0),
        ("ann to s until 2091-01-01", "ann to j until 2090-01-01", 1),
        ("group g to s", "ann to j", 1),
        ("group g to s", "group g to j in left", 1),
        ("ann to s", "group g to j", 0),
        ("ann to j", "ann to j in left", 1),
    ],
)
def test_redundant_only_wherever_and_whenever_it_holds(senior, junior, count):
    text = f"role j\nrole s inherits j\ngroup g has ann\nassign {senior}\nassign {junior}"
    assert len(messages(text, "redundant-assignment")) == count


def test_similar_groups_and_scopes():
    assert messages("group Ops, ops\nscope Top", "similar-names") == [
        "these groups differ only in case or spacing: Ops, ops",
        "these scopes differ only in case or spacing: Top, top",
    ]


@pytest.mark.parametrize(
    ("grant", "denial", "more", "count"),
    [
        ("read on x", "read on x", "", 1),
        ("read on x", "read on y", "", 0),
        ("* on /a/*", "read on *.pdf", "", 1),
        ("read on /a/{id}", "read on */b/*", "", 0),
        ("read on post", "read on post:17", "", 1),
        ("read on post:*", "read on post", "", 1),
        ("read on x when context.ok", "read on x when context.bad", "", 1),
        ("read on x", "read on x", "assign ann to b", 0),
        ("read on x", "read on x", "assign ann to b until 2090-01-01", 1),
        ("read on x", "read on x", "role c\ndeny * on * to c\nassign ann to c", 0),
    ],
)
def test_a_denial_that_leaving_out_the_scope_escapes(grant, denial, more, count):
    def stated(clause, role):
        permission, when, condition = clause.partition(" when ")
        return f"{permission} to {role}{when}{condition}"

    text = f"role a, b\ngrant {stated(grant, 'a')}\ndeny {stated(denial, 'b')}\n{more}\n"
    found = messages(f"{text}assign ann to a\nassign ann to b in left", "scoped-denial")
    assert len(found) == count
    assert all("granted it in a request with no scope" in message for message in found)
    assert not messages(f"{text}assign ann to a in left\nassign ann to b in top", "scoped-denial")


def test_two_patterns_share_a_name_if_a_search_finds_one():
    pieces = ["a", "/", "*", "{w}"]
    patterns = [Pattern("".join(p)) for size in (1, 2, 3) for p in product(pieces, repeat=size)]
    names = ["".join(n) for size in range(7) for n in product("a/", repeat=size)]
    matched = {pattern: set(filter(pattern.matches, names)) for pattern in patterns}
    for first, second in product(patterns, repeat=2):
        name = common_name(first, second)
        assert (name is not None) == bool(matched[first] & matched[second])
        assert name is None or (first.matches(name) and second.matches(name))


def test_validate_asks_no_more_questions_of_more_scopes(monkeypatch):
    def questions(size):
        lines = (
            f"scope t{n} within top\nassign u{n} to x in t{n}\n"
            f"assign u{n} to y in t{n} from {2100 + n}-01-01\n"
            for n in range(size)
        )
        more = "grant read on x to a\ndeny read on * to b\n"
        policy, asked = Policy.parse(ROUND_THE_SETS + more + "".join(lines)), []
        evaluate = Database._evaluate
        with monkeypatch.context() as patch:
            patch.setattr(Database, "_evaluate", lambda *a: asked.append(a[1]) or evaluate(*a))
            assert len(policy.validate().dsd_bypasses) == size + 1
        return len(asked)

    assert questions(30) == questions(3)


WIDE_AND_NARROW = f"""
{SCOPES}
role admin, docs, one_level, reader, writer, barred
grant * on * to admin
grant read on /docs/* to docs
grant read on /docs/{{id}} to one_level
grant read on memo to reader
grant write on memo to writer
grant read, write on memo to docs when context.ok
deny write on memo to barred
assign ann to admin, docs, one_level, reader, writer in top
assign ann to barred in left
"""


@pytest.mark.parametrize(
    ("wanted", "scope", "roles"),
    [
        ([("read", "memo"), ("write", "memo")], "top", {"reader", "writer"}),
        ([("read", "/docs/1")], "top", {"one_level"}),
        ([("read", "/docs/1/2")], "top", {"docs"}),
        ([("drop", "all")], "right", {"admin"}),
        ([("read", "memo")], "left", {"reader"}),
        ([("write", "memo")], "left", None),
        ([("read", "memo")], None, None),
    ],
)
def test_least_privilege_prefers_the_narrow(wanted, scope, roles):
    assert Policy.parse(WIDE_AND_NARROW).least_privilege("ann", wanted, scope=scope) == roles


def test_the_least_privilege_command_says_why_not_and_where(run, write):
    asking = ("least-privilege", write(WIDE_AND_NARROW), "ann", "--need", "write", "memo")
    assert "with --scope, there is one in: right, top" in run(*asking).stdout
    assert json.loads(run(*asking, "--json").stdout) == {"roles": None, "scopes": ["right", "top"]}
    denied = run(*asking, "--scope", "left")
    assert denied.exit_code == 1
    assert "barred is denied write on memo" in denied.stdout
    wide = run(*asking[:4], "drop", "all", "--scope", "top", "--time", "2090-01-01")
    assert "activate admin in top at 2090-01-01" in wide.stdout
    assert "with a pattern or a condition: * on *" in wide.stdout


def test_compare_says_where_and_shows_a_user_in_each_scope():
    text = str(Policy.parse(ROUND_THE_SETS).compare())
    assert "and ann has 2, in left at 2090-01-01" in text
    assert "by activating x, y in left at 2090-01-01" in text
    comparison = Policy.parse(WIDE_AND_NARROW).compare(user="ann")
    assert "gives on its own in left:" in str(comparison)
    assert "denied, whatever is activated: write on memo" in str(comparison)
    offers = json.loads(comparison.to_json())["readings"][0]["user_roles"]
    admin = {offer["scope"]: offer for offer in offers if offer["role"] == "admin"}
    assert admin.keys() == {"top", "left"}
    assert admin["left"]["permissions"] == [["read", "memo"]]
    assert admin["left"]["other_grants"] == ["* on *"]
    assert (admin["top"]["denials"], admin["left"]["denials"]) == ([], ["write on memo"])


def test_a_role_gains_a_pattern_or_a_condition_from_its_junior():
    text = """
    role j, k
    role gains inherits j
    role gains_too inherits k
    role has_it inherits j, k
    grant read on /a/* to j
    grant edit on post to k when context.a
    grant edit on post to gains_too when context.b
    grant * on * to has_it
    """
    assert Policy.parse(text).compare()["PI"].roles_gaining_permissions == ["gains", "gains_too"]


@pytest.mark.parametrize("seed", range(14))
def test_screening_users_loses_no_redundant_assignment(seed, monkeypatch):
    model = extended_generate.random_model(Random(seed), readings("multi")[seed % 7])
    plain = "role a, b\nrole c inherits a\nassign u to a, c\nassign v to a, b"
    states = [
        Policy.parse(t, strict=False)._state.snapshot for t in (extended_text.policy(model), plain)
    ]
    assert all(redundancy_has_usual_shapes(state.rules.program) for state in states)
    screened = list(map(redundancy.redundancies, states))
    monkeypatch.setattr(redundancy, "_MOST_ROWS_TO_SCREEN", -1)
    assert screened == list(map(redundancy.redundancies, states)) and screened[1]
