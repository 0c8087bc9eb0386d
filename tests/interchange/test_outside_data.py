"""Public samples that are not part of the project. They run when RBAC_OUTSIDE_DATA is set."""

import csv
import json
from random import Random

from rbac_logic import Policy
from support.casbin_cases import Case, decisions, import_what_can_be
from support.kubernetes import check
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


def compare_with_pycasbin(run, model, policy, lines, case):
    """Gives the decisions, or None if the import is refused."""
    options = "--dialect", "python", "--role-subjects"
    result, lines = import_what_can_be(run, model, policy, lines, *options)
    if result.exit_code:
        return None
    found = decisions(model, policy, result.stdout, case.requests(lines, 300))
    assert [asked for asked, theirs, ours in found if theirs != ours] == []
    return [theirs for _, theirs, _ in found]


def test_casbin_examples(run, tmp_path):
    policies = sorted(outside_data("casbin").glob("*_policy.csv"))
    for policy in policies:
        name = policy.name.replace("_with_hierarchy", "").replace("policy.csv", "model.conf")
        model, lines = policy.with_name(name), policy.read_text().splitlines()
        assert run("import", "casbin", model, policy).exit_code == 0
        case = Case(model.read_text(), Random(0))
        assert set(compare_with_pycasbin(run, model, tmp_path / "p.csv", lines, case)) == {0, 1}
    assert len(policies) == 7


def test_casbin_models_in_use_on_generated_rules(run, tmp_path):
    refused, models = set(), sorted(outside_data("casbin-in-use").glob("*/model.conf"))
    for model in models:
        case, seen = Case(model.read_text(), Random(0)), set()
        for _ in range(10):
            found = compare_with_pycasbin(run, model, tmp_path / "p.csv", case.lines(), case)
            seen.update(found or ())
            refused.update([model.parent.name.partition("__")[0]] * (found is None))
        assert seen in (set(), {True, False}), model
    # Three call functions of their own, and one asks for two roles at once.
    assert (len(models), refused) == (39, {"Ly-star-bit", "Template7", "argoproj", "ditrit"})


def test_casbin_models_in_use_on_their_own_rules(run):
    refused, policies = set(), sorted(outside_data("casbin-in-use").glob("*/policy.csv"))
    for policy in policies:
        model = policy.with_name("model.conf")
        result = run("import", "casbin", model, policy, "--dialect", "python", "--role-subjects")
        if result.exit_code:
            refused.add(policy.parent.name.partition("__")[0])
            continue
        asked = Case(model.read_text(), Random(0)).requests(policy.read_text().splitlines(), 2000)
        found = decisions(model, policy, result.stdout, asked)
        assert {(theirs, ours) for _, theirs, ours in found} == {(True, True), (False, False)}
    # pycasbin fails on a stray bracket in the first, and finds no p line in the last.
    assert (len(policies), refused) == (16, {"AsaHero", "argoproj", "opsdevit-nl"})


def test_kubernetes_decides_as_its_own_authorizer(imported):
    folder = outside_data("kubernetes")
    policy, said = imported("kubernetes", folder / "manifests", "--namespace", "argocd")
    requests = list(map(json.loads, (folder / "decisions.jsonl").read_text().splitlines()))
    assert [each for each in requests if check(policy, each) != each["allowed"]] == []
    assert (len(requests), "warning" in said) == (3000, False)


def test_a_repair_of_rmplib_applies():
    policy = Policy.load(outside_data("rmplib/policy.rbac"), strict=False)
    repair = policy.repair()
    policy.apply(str(repair))
    assert repair.is_best and repair.removals and not policy.violations()
