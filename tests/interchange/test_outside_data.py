"""Public samples that are not part of the project. They run when RBAC_OUTSIDE_DATA is set."""

import csv
import json
from itertools import product

import casbin
import pytest

from support.paths import outside_data


def test_rmplib_gives_the_published_matrix(run, write):
    folder = outside_data("rmplib")
    tables = [f"--{table}={folder / table}.csv" for table in ("assignments", "grants")]
    path = write(run("import", "tables", *tables).stdout)
    result = run("export", path, "--format", "csv", "--table", "matrix")
    header, *matrix = csv.reader(result.stdout.splitlines())
    found = {
        row[0]: {title for title, cell in zip(header, row, strict=True) if cell == "x"}
        for row in matrix
    }
    expected = json.loads((folder / "expected.json").read_text())["user_permissions"]
    assert found == {user: {f"use on {p}" for p in held} for user, held in expected.items()}


def test_the_fortress_sample_equals_its_policy(run, write):
    folder = outside_data("fortress")
    path = write(run("import", "fortress", folder / "RoleEngineeringSample.xml").stdout)
    result = run("diff", path, folder / "auction.rbac", "--json")
    changes = json.loads(result.stdout)
    assert (result.exit_code, changes["gained"], changes["lost"]) == (0, [], [])


def test_the_fortress_sample_with_attributes_needs_the_flag(refused, imported):
    path = outside_data("fortress/RbacAbacSample.xml")
    errors = refused("import", "fortress", path).count("cannot import the attribute constraint")
    _, said = imported("fortress", path, "--drop-constraints")
    assert said.count("dropped the attribute constraint") == errors > 0


@pytest.mark.parametrize(
    ("model", "lines"), [("basic", "basic"), ("rbac", "rbac"), ("rbac", "rbac_with_hierarchy")]
)
def test_casbin_examples_that_import(model, lines, imported):
    paths = outside_data(f"casbin/{model}_model.conf"), outside_data(f"casbin/{lines}_policy.csv")
    policy, _ = imported("casbin", *paths)
    enforcer = casbin.Enforcer(*map(str, paths))
    for user, obj, action in product(["alice", "bob"], ["data1", "data2"], ["read", "write"]):
        assert policy.check(user, action, obj) == enforcer.enforce(user, obj, action)


@pytest.mark.parametrize(
    ("name", "code"),
    [
        ("keymatch", "patterns"),
        ("rbac_with_deny", "deny"),
        ("rbac_with_domains", "domains"),
        ("rbac_with_resource_roles", "resource-roles"),
    ],
)
def test_casbin_examples_that_are_refused(name, code, refused):
    paths = outside_data(f"casbin/{name}_model.conf"), outside_data(f"casbin/{name}_policy.csv")
    message = refused("import", "casbin", *paths)
    assert message.count(f"error[{code}]") == message.count("error[") > 0
