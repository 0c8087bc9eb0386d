"""SARIF, and the hooks for pre-commit."""

import json
import os
import re
import shlex
from pathlib import Path

import jsonschema
import pytest
import yaml

from support.paths import EXAMPLES, ROOT

POLICY = """\
inheritance permission
role a, b
role top inherits a, b
grant x on /{id} to a
grant y on z to b
ssd apart forbids 2 of a, b
load assignments from "sub dir/staff.csv"
assign "[x](y){0}" to top
forbid never :- role(top).
"""


@pytest.fixture
def sarif(run, write, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write("user,role\nann,a\nann,b\n", "sub dir/staff.csv")

    def results(*arguments, status):
        result = run("validate", *arguments, "--format", "sarif")
        document = json.loads(result.stdout)
        assert (result.exit_code, document["version"]) == (status, "2.1.0")
        if schema := os.environ.get("SARIF_SCHEMA"):
            jsonschema.validate(document, json.loads(Path(schema).read_text()))
        (only,) = document["runs"]
        rules = {rule["id"] for rule in only["tool"]["driver"]["rules"]}
        assert rules == {each["ruleId"] for each in only["results"]}
        return only["results"]

    return results


def place(location):
    found = location["physicalLocation"]
    return f"{found['artifactLocation']['uri']}:{found['region']['startLine']}"


def test_each_finding_is_at_its_line(sarif, write):
    results = sarif(write(POLICY), status=1)
    found = {each["ruleId"]: (each["level"], place(*each["locations"])) for each in results}
    assert found["ssd"] == ("error", "sub%20dir/staff.csv:3")
    assert found["forbid"] == ("error", "policy.rbac:9")
    assert found["ssd-bypass"] == ("warning", "policy.rbac:6")
    assert found["ssd-bypassable"] == ("warning", "policy.rbac:1")
    related = list(map(place, results[0]["relatedLocations"]))
    assert related == ["policy.rbac:6", "sub%20dir/staff.csv:2"]
    assert r'"\[x\](y){{0}}"' in "".join(each["message"]["text"] for each in results)


def test_errors_clean_policies_and_waivers(sarif, write, run):
    (error,) = sarif(write("role clerk\nassign ann to clerc"), status=2)
    region = {"startLine": 2, "startColumn": 15, "endLine": 2, "endColumn": 20}
    assert error["locations"][0]["physicalLocation"]["region"] == region
    assert sarif(write("role r\ngrant a on b to r\nassign u to r"), status=0) == []
    assert run("validate", "policy.rbac", "-o", "out.sarif").exit_code == 0
    assert json.loads(Path("out.sarif").read_text())["runs"]
    audit = EXAMPLES / "audit"
    results = sarif(audit / "audit.rbac", "--waivers", audit / "waivers.csv", status=1)
    assert sum("suppressions" in each for each in results) == 1


def test_the_hooks(run, write, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    hooks = yaml.safe_load((ROOT / ".pre-commit-hooks.yaml").read_text())

    def statuses(part):
        write(part, "part.rbac")
        for hook in hooks:
            assert hook.get("always_run") or re.search(hook["files"], "part.rbac")
            files = ["part.rbac"] if hook.get("pass_filenames", True) else []
            yield run(*shlex.split(hook["entry"])[1:], *hook.get("args", ()), *files).exit_code

    write('role a, b\ngrant x on y to a\nssd s forbids 2 of a, b\ninclude "part.rbac"\n')
    assert list(statuses("ASSIGN u to a\nexpect u can x on y")) == [0, 0, 0]
    assert Path("part.rbac").read_text().startswith("assign")
    assert list(statuses("assign u to a, b\n")) == [0, 1, 0]
    assert list(statuses("expect u can x on y\n")) == [0, 0, 1]
