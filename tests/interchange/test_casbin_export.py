"""Scopes, groups, patterns and denials, exported to Casbin."""

from itertools import product
from random import Random

import casbin
import pytest

from rbac_logic import Policy
from support import extended_generate as generate
from support import extended_text
from support.extended_model import Model
from support.model import readings


@pytest.fixture
def exported(run, write, tmp_path):
    def export(text, *options):
        result = run("export", write(text), "--format", "casbin", "-o", tmp_path / "out", *options)
        assert result.exit_code == 0, result.stderr
        return [tmp_path / "out" / name for name in ("model.conf", "policy.csv")], result.stderr

    return export


def timeless_model(random):
    model = Model(frozenset(random.choice(list(readings("multi")))))
    model.users, model.roles = list(generate.USERS), list(generate.ROLES)
    generate.add_people(random, model)
    generate.add_permissions(random, model)
    model.assignments = [row._replace(since=None, until=None) for row in model.assignments]
    model.grants = [row._replace(when=None) for row in model.grants]
    model.denials = [row._replace(when=None) for row in model.denials]
    return model


@pytest.mark.parametrize("seed", range(12))
def test_pycasbin_and_an_import_decide_as_the_policy_does(seed, exported, imported):
    random = Random(seed)
    text = extended_text.policy(timeless_model(random))
    paths, said = exported(text, "--dialect", "python")
    policy, enforcer = Policy.parse(text), casbin.Enforcer(*map(str, paths))
    again, _ = imported("casbin", *paths, "--dialect", "python")
    objects = [*generate.OBJECTS, *generate.OTHER_OBJECTS, "post\n"]
    requests = product(generate.USERS, [None, "other", *generate.SCOPES], objects, ["read", "*"])
    seen = set()
    for user, scope, obj, operation in random.sample(list(requests), 120):
        domain = [scope or ""] if "note[call]" in said else []
        allowed = policy.check(user, operation, obj, scope=scope)
        assert enforcer.enforce(user, *domain, obj, operation) == allowed
        assert again.check(user, operation, obj, scope=scope) == allowed
        seen.add(allowed)
    assert seen == {True, False}


@pytest.mark.parametrize(
    ("objects", "test", "fields"),
    [
        ('"*"', "r.obj == p.obj", ["*"]),
        ("/a/*, b", "keyMatch(r.obj, p.obj)", ["/a/*", "b"]),
        ('/a/*, "*"', "regexMatch(r.obj, p.obj)", ["(?s)^/a/.*$", r"^\*$"]),
        ('/{id}.md, "f(,"', "regexMatch(r.obj, p.obj)", [r"^/[^/]+\.md$", r"^f\x28\x2c$"]),
    ],
)
def test_the_simplest_exact_comparison_is_used(objects, test, fields, exported):
    (model, lines), _ = exported(f"role r\ngrant read on {objects} to r")
    assert f"m = g(r.sub, p.sub) && {test} && r.act == p.act\n" in model.read_text()
    assert lines.read_text() == "".join(f"p, r, {field}, read\n" for field in fields)


def test_a_scope_that_brings_a_denial_is_never_dropped(write, refused, tmp_path):
    text = """role r, temp\ngrant a on b to r\ndeny a on b to temp\nscope "x, y"
        assign ann to r\nassign ann to temp in "x, y" """
    options = "--format", "casbin", "--drop-unenforceable", "-o", tmp_path / "out"
    assert "would misread" in refused("export", write(text), *options)


def test_a_scope_called_star_is_only_itself(exported):
    text = 'role r, s\ngrant a on b to r\nscope "*"\nassign ann to r in "*"\nassign bo to s'
    enforcer = casbin.Enforcer(*map(str, exported(text)[0]))
    assert [enforcer.enforce("ann", domain, "b", "a") for domain in ("*", "x")] == [True, False]
