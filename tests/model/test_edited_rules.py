"""rules/ is the only definition: every answer follows an edit to it."""

import re
import shutil
import subprocess
import sys

import pytest

from rbac_logic import Policy, ViolationError
from support.paths import ROOT

POLICY = """role a, b, deputy, lead, banned
role boss inherits lead
grant use on x to a
grant use on y to b
grant read on wiki to lead
assign ann to a
assign bo to deputy
assign cy to boss
ssd apart forbids 2 of a, b
"""


@pytest.fixture
def edited(edit_rules, engine):
    def load(*edit, more=""):
        edit_rules(*edit)
        return Policy.parse(POLICY + more, engine=engine, strict=False)

    return load


def facts(steps):
    return [step.fact for step in steps]


def test_a_new_clause_for_authorized_users(edited):
    clause = "authorized_users(b, U) :- assigned(U, deputy)."
    policy = edited(clause)
    assert policy.check("bo", "use", "y", activate=["b"])
    assert not policy.check("ann", "use", "y", activate=["b"])
    assert facts(policy.explain("bo", "use", "y", activate=["b"]).steps) == [
        ("assigned", "bo", "deputy"),
        ("authorized_users", "b", "bo"),
        ("activated", "", "b"),
        ("granted", "b", "use", "y"),
    ]
    with pytest.raises(ViolationError) as refusal:
        policy.assign_user("ann", "deputy")
    route = "b: ann is assigned deputy; so ann is authorized for b, by a rule (edited.dl:1)"
    assert route in str(refusal.value)
    broken = edited(clause, more="assign ann to deputy")
    assert [v[:3] for v in broken.validate().violations] == [("ssd", "apart", "ann")]
    assert [v[:3] for v in policy.diff(broken).new_violations] == [("ssd", "apart", "ann")]

    session = policy.create_session("bo", ["b"])
    assert policy.check_access(session, "use", "y")
    policy.deassign_user("bo", "deputy")
    assert not policy.check_access(session, "use", "y")
    assert not policy.check("bo", "use", "y", activate=["b"])


def test_a_new_clause_for_user_permissions(edited):
    clause = "user_permissions(U, read, wiki) :- assigned(U, deputy)."
    conflict = "conflict both forbids 2 of use on x, read on wiki\n"
    policy = edited(clause, more=conflict)
    assert policy.check("bo", "read", "wiki") and not policy.check("ann", "read", "wiki")
    assert policy.who_can("read", "wiki") == {"bo", "cy"}
    assert [step.text for step in policy.explain("bo", "read", "wiki").steps] == [
        "bo is assigned deputy",
        "so bo can read on wiki, by a rule",
    ]
    with pytest.raises(ViolationError, match="read on wiki: ann is assigned deputy; so ann can"):
        policy.assign_user("ann", "deputy")
    broken = edited(clause, more=f"{conflict}assign ann to deputy")
    assert [v[:3] for v in broken.validate().violations] == [("conflict", "both", "ann")]
    difference = policy.diff(broken)
    assert difference.gained == broken.diff(policy).lost == [("ann", "read", "wiki")]
    assert "1 permission by the new assignment to deputy" in str(difference)


def test_a_new_clause_for_a_violation(edited):
    clause = "ssd_violation(Set, U) :- ssd_holds(Set, U, _), assigned(U, banned)."
    policy = edited(clause)
    policy.assign_user("bo", "banned")
    with pytest.raises(ViolationError, match="SSD set apart is violated by ann") as refusal:
        policy.assign_user("ann", "banned")
    (match,) = refusal.value.violations[0].matches
    assert {("assigned", "ann", "a"), ("assigned", "ann", "banned")} <= set(facts(match.steps))
    with pytest.raises(ViolationError, match="violated by bo"):
        policy.add_inheritance("deputy", "b")
    broken = edited(clause, more="assign ann to banned")
    assert "ann is assigned banned (<policy>:10)" in str(broken.validate())
    assert [v[:3] for v in policy.diff(broken).new_violations] == [("ssd", "apart", "ann")]
    assert [v[:3] for v in broken.diff(policy).resolved_violations] == [("ssd", "apart", "ann")]


def test_an_exception_to_user_permissions(edited):
    body = "assigned(U, A), reaches(A, R), granted(R, Op, Ob)"
    policy = edited("", body, f"{body}, not assigned(U, banned)")
    assert policy.check("cy", "read", "wiki")
    assert policy.what_if("assign cy to banned").lost == [("cy", "read", "wiki")]
    policy.assign_user("cy", "banned")
    assert not policy.check("cy", "read", "wiki") and not policy.who_can("read", "wiki")
    assert policy.explain("cy", "read", "wiki").steps[-1].fact == ("assigned", "cy", "banned")


def test_the_caches_follow_a_closure_that_reads_another_relation(edited):
    policy = edited("carries(S, J) :- granted(S, act_as, J), role(J).")
    assert not policy.check("bo", "use", "y")
    gain = policy.what_if("grant act_as on b to deputy")
    assert gain.gained == [("bo", "act_as", "b"), ("bo", "use", "y")]
    assert sum(group.pairs for group in gain.gains) == 2
    policy.grant_permission("act_as", "b", "deputy")
    assert policy.check("bo", "use", "y") and policy.check("bo", "use", "y", activate=["deputy"])
    assert ("granted", "deputy", "act_as", "b") in facts(policy.explain("bo", "use", "y").steps)
    policy.revoke_permission("act_as", "b", "deputy")
    assert not policy.check("bo", "use", "y")
    assert not policy.check("bo", "use", "y", activate=["deputy"])


def test_a_new_way_for_a_session_to_be_illegal(edited):
    policy = edited("illegal_session(S) :- session(S, U), assigned(U, banned).")
    assert policy.check("ann", "use", "x", activate=["a"])
    session = policy.create_session("ann", ["a"])
    with pytest.raises(ViolationError, match="ann is assigned banned") as refusal:
        policy.assign_user("ann", "banned")
    assert session not in str(refusal.value) + repr(refusal.value.violations[0].matches)
    policy.delete_session(session)
    policy.assign_user("ann", "banned")
    assert not policy.check("ann", "use", "x", activate=["a"])
    with pytest.raises(ViolationError):
        policy.create_session("ann", ["a"])
    assert policy.least_privilege("ann", [("use", "x")]) is None


def test_the_summaries_follow_or_say_that_they_cannot(edit_rules, write, run, tmp_path):
    edit_rules(
        "assignment_permissions(A, use, x) :- role(A).\n"
        "activation_permissions(A, Op, Ob) :- role(A), permission(Op, Ob)."
    )
    policy = Policy.parse(f"{POLICY}assign ann to lead")
    alike = [w.message for w in policy.validate().warnings if w.code == "identical-roles"]
    assert "these roles give the same permissions: a, banned, deputy" in alike
    assert "0 users can combine" in str(policy.compare())
    report = run("report", write(POLICY), "-o", tmp_path / "r.html")
    assert "search shows only direct assignments and grants" in report.stderr


def test_a_stored_relation_can_be_added_as_the_architecture_page_says(tmp_path):
    for folder in ("rbac_logic", "rules", "grammar"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    page = (ROOT / "docs" / "architecture.md").read_text()
    steps = re.findall(r"(?ms)^ *```diff\n *--- (\S+)\n(.*?)^ *```$", page)
    assert len(steps) == 3
    for file, lines in steps:
        text = (tmp_path / file).read_text()
        for context, added in re.findall(r"(?m)^ (.*)\n((?:\+.*\n)+)", lines):
            assert text.count(f"{context}\n") == 1
            text = text.replace(f"{context}\n", f"{context}\n" + re.sub(r"(?m)^\+", "", added))
        (tmp_path / file).write_text(text)
    code = """
import pytest
from click.testing import CliRunner
from rbac_logic import *
from rbac_logic._cli import cli
text = "role a, b\\ngrant use on x to a\\nssd s forbids 2 of a, b\\n"
text += "assign ann to a\\nassign cy to b\\n"
with pytest.raises(PolicyError, match="did you mean bpo"):
    Policy.parse(text + "user bpo\\ndelegate ann to bp")
policy = Policy.parse(text + "user bo\\ndelegate ann to bo")
assert Policy.parse(policy.dumps()).check("bo", "use", "x", activate=["a"])
assert policy.check("bo", "use", "x") and policy.who_can("use", "x") == {"ann", "bo"}
step = policy.explain("bo", "use", "x", activate=["a"]).steps[0]
assert (step.text, step.line) == ("bo stands in for ann", 7)
StoredPolicy.create("sqlite:///s.db", policy)
with Policy.open("sqlite:///s.db") as store:
    with pytest.raises(ViolationError, match="<changes>:2:1"):
        store.apply("user di\\ndelegate ann to cy")
    refusal = CliRunner().invoke(cli, ["export", "sqlite:///s.db", "--json"])
    assert refusal.exit_code == 2 and "cannot hold the policy's `delegate" in refusal.output
    store.apply("rename user ann to anna\\nundelegate anna from bo")
    assert "- delegate ann to bo" in str(store.log()[-1])
    assert not store.check("bo", "use", "x", activate=["a"])
    store.apply("delegate anna to bo\\ndelete user anna")
    assert store.query("delegated(A, B)") == []
"""
    done = subprocess.run(
        [sys.executable, "-c", code], cwd=tmp_path, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr


def test_the_rules_as_shipped_are_those_that_the_shortcuts_expect():
    for more in ("", "scope acme"):
        assert Policy.parse(POLICY + more)._state.snapshot.rules.are_usual


@pytest.mark.parametrize("more", ["", "scope acme\n"])
def test_another_way_to_count_a_set(edit_rules, more):
    edit_rules("", "N <= count(R : dsd_holds", "N < count(R : dsd_holds")
    policy = Policy.parse(f"{POLICY}{more}assign ann to lead\ndsd d forbids 2 of a, lead")
    assert policy.check("ann", "use", "x", activate=["a", "lead"])
    edit_rules("", "N <= count(R : ssd_holds", "N > count(R : ssd_holds")
    with pytest.raises(ViolationError):
        Policy.parse(POLICY + more, strict=False).assign_user("bo", "a")


def test_reviews_follow_a_closure_that_reads_assignments(edited):
    policy = edited("authorizes(deputy, J) :- assigned(ann, J).")
    assert policy.authorized_roles("bo") == {"deputy", "a"}
    policy.assign_user("ann", "lead")
    assert policy.authorized_roles("bo") == {"deputy", "a", "lead"}
    assert policy.user_permissions("bo") == {("use", "x"), ("read", "wiki")}
    policy.set_roles("ann", [])
    policy.assign_user("bo", "b")
    with pytest.raises(ViolationError, match="bo has 2"):
        policy.assign_user("ann", "a")


def test_checks_and_reviews_follow_an_edit_to_what_is_in_force(edited):
    more = "scope top\nscope sub within top\nassign bo to b in top\nassign di to a in sub"
    policy = edited("", "situation(inside, Scope)", "situation(at, Scope)", more=more)
    for _ in range(2):
        assert policy.check("bo", "use", "y", scope="top")
        assert not policy.check("bo", "use", "y", scope="sub")
    assert policy.authorized_roles("bo", scope="sub") == {"deputy"}


def test_checks_follow_denials_that_bind_by_stored_assignments_alone(edited):
    more = "scope top\nassign ann to banned in top\ndeny use on x to banned"
    rule = "bound_by(U, R) :- assigned{}(U, A)"
    assert not edited(more=more).check("ann", "use", "x", scope="top")
    policy = edited("", rule.format("_in_force"), rule.format(""), more=more)
    assert all(policy.check("ann", "use", "x", scope="top") for _ in range(2))


@pytest.mark.parametrize("more", ["", "scope acme"])
def test_a_closure_may_name_a_role_that_the_policy_lacks(edited, more):
    policy = edited("reaches(root, J) :- role(J).", more=more)
    assert policy.check("ann", "use", "x") and not policy.check("ann", "use", "y")
    policy.apply("role root\nassign di to root")
    assert policy.check("di", "use", "y")
