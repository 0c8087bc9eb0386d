"""SARIF, and the hooks for pre-commit."""

import gzip
import json
import os
import re
import shlex
from pathlib import Path

import jsonschema
import pytest
import yaml

from rbac_logic._analysis.lint import CODES
from rbac_logic._results import sarif as writer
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
        results.rules, results.result = only["tool"]["driver"]["rules"], result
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


@pytest.mark.parametrize(("text", "status"), [(POLICY, 1), ("assign ann to clerc", 2)])
def test_it_has_what_github_requires(text, status, sarif, write):
    for result in sarif(write(text), status=status):
        for location in (*result["locations"], *result.get("relatedLocations", ())):
            region = location["physicalLocation"]["region"]
            assert region.keys() == {"startLine", "startColumn", "endLine", "endColumn"}
    for rule in sarif.rules:
        for key in ("shortDescription", "fullDescription", "help"):
            assert 0 < len(rule[key]["text"]) <= 1_000


def test_every_code_has_a_description_of_its_own():
    from rbac_logic._results.sarif_rules import DESCRIPTIONS

    assert {*CODES, "ssd", "dsd", "conflict", "forbid", "session"} <= DESCRIPTIONS.keys()


GRAVE = """\
inheritance permission
role a, b, c, idle
role top inherits a, b
ssd lax forbids 2 of a, b
ssd strict forbids 2 of a, c
label ssd lax with level = Low
label ssd strict with level = High
assign ann, bo to a, b
assign cy to a, c
assign di to top
"""


@pytest.fixture
def grave(write):
    waivers = write("Rule,Person,Reason,End date\nlax,ann,Cover,2999-01-31\n", "w.csv")
    return write(GRAVE), "--waivers", waivers


def test_a_waived_finding_is_a_note_that_says_so(sarif, grave):
    (waived,) = (each for each in sarif(*grave, status=1) if "suppressions" in each)
    assert waived["level"] == "note"
    assert re.fullmatch(
        r"waived: .*waiver: Cover \(to 2999-01-31\)", waived["message"]["text"], re.S
    )


def test_the_gravest_are_kept_and_the_rest_are_counted(sarif, grave, monkeypatch):
    everything = sarif(*grave, status=1)
    assert [each["ruleId"] for each in everything[:3]] == ["ssd", "ssd", "ssd-bypass"]
    assert "strict" in everything[0]["message"]["text"] and everything[-1]["level"] == "note"
    assert writer.MOST_RESULTS == 25_000
    monkeypatch.setattr(writer, "MOST_RESULTS", len(everything))
    assert sarif(*grave, status=1) == everything and "leaves out" not in sarif.result.stderr
    monkeypatch.setattr(writer, "MOST_RESULTS", 2)
    notice, kept = sarif(*grave, status=1)
    assert (kept, notice["ruleId"], notice["level"]) == (
        everything[0],
        "findings-left-out",
        "error",
    )
    counts = f"1 error, {len(everything) - 3} warnings, 1 waived violation"
    assert counts in notice["message"]["text"] and counts in sarif.result.stderr


def test_the_file_is_kept_small_enough(sarif, grave, monkeypatch):
    everything = sarif(*grave, status=1)
    most = len(gzip.compress(sarif.result.stdout_bytes)) - 100
    monkeypatch.setattr(writer, "MOST_GZIPPED_BYTES", most)
    notice, *kept = sarif(*grave, status=1)
    assert len(gzip.compress(sarif.result.stdout_bytes)) <= most
    assert notice["ruleId"] == "findings-left-out" and kept and kept == everything[: len(kept)]


@pytest.mark.parametrize(
    ("name", "options", "start"),
    [
        ("x.sarif", (), '{\n "$schema"'),
        ("X.SARIF", (), '{\n "$schema"'),
        ("x.sarif.json", (), '{\n "$schema"'),
        ("x.json", (), '{"violations"'),
        ("x.json", ("--format", "sarif"), '{\n "$schema"'),
        ("x.json", ("--format", "text"), "violation["),
        ("x.sarif", ("--format", "json"), '{"violations"'),
    ],
)
def test_the_ending_gives_the_format_unless_one_is_named(
    name, options, start, run, write, tmp_path
):
    assert run("validate", write(GRAVE), "-o", tmp_path / name, *options).exit_code == 1
    assert (tmp_path / name).read_text().startswith(start)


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
