"""`diff` and `what-if` on policies with extensions."""

import json
from random import Random

import pytest

from rbac_logic import ChangedStatement, Policy
from support import extended_generate as generate
from support import extended_text as text
from support.extended_changes import random_change
from support.extended_model import NOW, Request
from support.model import readings
from support.paths import EXAMPLES

HELPDESK = EXAMPLES / "helpdesk.rbac"


def access(model, permissions):
    asked = ((user, *permission) for user in model.users for permission in permissions)
    return {triple for triple in asked if model.check(Request(*triple, time=NOW))}


@pytest.mark.parametrize("seed", range(14))
def test_the_pairs_are_exact_and_no_changed_decision_goes_unreported(seed):
    random = Random(seed)
    before = generate.random_model(random, readings("multi")[seed % 7], strays=False)
    before.permissions = list(generate.PERMISSIONS)
    old = Policy.parse(text.policy(before), strict=False)
    for _ in range(3):
        steps, after = random_change(random, before)
        difference = old.diff(Policy.parse(text.policy(after), strict=False))
        named = before.named_permissions() | after.named_permissions()
        then, now = access(before, named), access(after, named)
        assert (set(difference.gained), set(difference.lost)) == (now - then, then - now), steps
        assert difference.to_text(everything=True) and json.loads(difference.to_json())
        requests = [r for m in (before, after) for r in generate.random_requests(random, m, 30)]
        for request in (each._replace(activate=None) for each in requests):
            if before.check(request) != after.check(request):
                assert any(
                    request.user in each.users or set(map(str, request.groups)) & set(each.groups)
                    for each in difference.statements
                ) or (request.groups and difference.statements), (steps, request)


@pytest.mark.parametrize(
    ("change", "added", "users", "groups"),
    [
        ("assign carl to agent in acme/eu from 2090-01-01", True, ["carl"], []),
        ("assign carl to agent until 2001-01-01", True, ["carl"], []),
        ("grant DELETE on /settings/* to admin", True, ["ada", "gus"], []),
        ("deny close on ticket to contractor", True, ["zoe"], ["agency"]),
        ("group acme_night_shift has carl", True, ["carl"], []),
        ("scope globex/east within globex", True, ["gus", "zoe"], []),
    ],
)
def test_a_statement_is_listed_with_whom_it_reaches(change, added, users, groups, run, write):
    difference = Policy.load(HELPDESK).what_if(change)
    assert difference.statements == [ChangedStatement(added, change, users, groups)]
    result = run("what-if", HELPDESK, write(change, "c.changes"))
    assert result.exit_code == 1 and f"+ {change}\n    reaches users: {users[0]}" in result.stdout


def test_dropping_a_constraint_matters_to_requests_that_present_groups():
    difference = Policy.load(HELPDESK).what_if("delete conflict own_refunds")
    assert difference and {each.added for each in difference.statements} == {False}
    assert "agency" in difference.statements[0].groups


def test_a_new_group_matters_if_a_rule_would_refuse_it():
    policy = Policy.parse(
        "role r\nassign u to r\ngroup g\nforbid f :- member(G, U), assigned(U, r)."
    )
    assert [each.text for each in policy.what_if("group other").statements] == ["group other"]


def test_what_reaches_nobody_is_no_change():
    policy = Policy.load(HELPDESK)
    assert not policy.diff(Policy.parse(policy.dumps()))
    assert not policy.what_if("role spare\ngrant * on * to spare\nscope unused")


def test_a_condition_on_the_user_alone_is_exact_in_queries_and_differences():
    policy = Policy.parse("role r\nassign ann, bo to r\ngrant use on x to r")
    denial = 'deny use on x to r when user = "bo"'
    assert policy.what_if(denial).lost == [("bo", "use", "x")]
    policy.apply(denial)
    assert policy.query("user_permissions(U, use, x)") == [{"U": "ann"}]
