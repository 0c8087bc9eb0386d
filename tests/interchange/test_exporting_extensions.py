"""No export makes a policy look wider than it is."""

import json
from itertools import product

import pytest

from store.sample import FIXTURES

PLAIN = "role r\nassign u to r\ngrant a on b to r\n"
BEYOND_CASBIN = [
    "deny * on b to r when context.x",
    "grant c on d to r when context.x",
    "assign v to r until 2999-01-01",
]
LIMITING = [*BEYOND_CASBIN, "deny a on b to r", "grant c on /d/* to r"]


def exported(run, path):
    return json.loads(run("export", path, "--json").stdout)


def test_json_holds_everything(run):
    document = exported(run, FIXTURES / "version2.rbac")
    assert document["format"] == 2
    assert document["assignments"] == [{"user": "ann", "role": "contractor"}]
    assert document["grants"] == document["conflicts"] == document["sessions"] == []
    assert document["scopes"][1] == {"name": "acme/eu", "within": "acme"}
    assert document["groups"][0] == {"name": "finance", "users": [], "groups": ["payables"]}
    assert document["extended_assignments"][1]["until"] == "2999-01-11T08:00:00.000+00:00"
    assert document["denials"][0] == {
        "role": "contractor",
        "operation": "GET",
        "object": {"pattern": "/invoices/9*"},
        "when": "context.hour > 18",
    }
    assert document["extended_conflicts"][0]["duties"] == ["payments", "vendors"]
    assert {each["scope"] for each in document["extended_sessions"]} == {"acme/eu"}
    sizes = [len(document[key]) for key in ("extended_assignments", "extended_grants", "duties")]
    assert sizes == [3, 5, 2]


@pytest.mark.parametrize("statement", LIMITING)
def test_the_keys_of_format_1_hold_only_what_always_applies(run, write, statement):
    plain, document = (exported(run, write(text)) for text in (PLAIN, PLAIN + statement))
    assert (plain["format"], document["format"], "denials" in plain) == (1, 2, False)
    assert document["assignments"] == plain["assignments"]
    assert document["grants"] == ([] if statement.startswith("deny") else plain["grants"])


def test_an_expectation_alone_can_raise_the_format(run, write):
    assert exported(run, write(PLAIN + "expect u can a on b at 2999-01-01"))["format"] == 2


@pytest.mark.parametrize(
    ("options", "statement"),
    [
        *product(["csv", "csv --table access", "csv --table matrix"], LIMITING),
        *product(["casbin", "casbin --drop-unenforceable"], BEYOND_CASBIN),
    ],
)
def test_csv_and_casbin_refuse(run, write, tmp_path, statement, options):
    out = tmp_path / "out"
    result = run("export", write(PLAIN + statement), "-o", out, "--format", *options.split())
    assert (result.exit_code, out.exists()) == (2, False)
    assert f"cannot hold the policy's `{statement}`" in result.stderr


def test_tables_of_access_flatten_groups(run, write):
    text = PLAIN + "scope s\ngroup inner has v\ngroup g has group inner\nassign group g to r"

    def table(name, more=""):
        return run("export", write(text + more), "--format", "csv", "--table", name)

    assert table("access").stdout == "user,operation,object\nu,a,b\nv,a,b\n"
    assert table("matrix").stdout == "user,a on b\nu,x\nv,x\n"
    assert "cannot hold the policy's `assign group g to r in s`" in table("access", " in s").stderr
    assert table("assignments").exit_code == 2
