"""Lint, and how findings and changes are put into words."""

import json

import pytest

from support.paths import EXAMPLES

CLEAN = """\
role a, b
role top inherits a
grant x on one to a
grant x on two to b
grant x on three to top
assign u to top
assign v to b
"""


def warnings(run, path, *options):
    return json.loads(run("validate", path, "--json", *options).stdout)["warnings"]


@pytest.mark.parametrize(
    ("extra", "code", "line", "words"),
    [
        ("role c inherits a, b\nssd s forbids 2 of a, b", "unassignable-role", 8, "SSD set s"),
        (
            "role c inherits a, b\nconflict s forbids 2 of x on one, x on two",
            "unassignable-role",
            8,
            "x on one, x on two",
        ),
        ("dsd s forbids 2 of a, top", "unactivatable-role", 2, "nobody can activate top"),
        ("role c\ngrant x on four to c", "role-without-users", 8, "assigned c"),
        ("role c\nassign u to c", "role-without-permissions", 8, "granted to c"),
        ("role c\ngrant x on one, three to c", "identical-roles", 2, "c, top"),
        ("assign u to a", "redundant-assignment", 8, "top > a"),
        ("assign U to b", "similar-names", 8, "users differ only in case or spacing: U, u"),
        ('role " Top"', "similar-names", 8, '" Top", top'),
        ("grant X on one to b", "similar-names", 8, "X on one, x on one"),
        ("role QA\nrule p(U) :- assigned(U, QA).", "variable-like-name", 9, "QA is a variable"),
        ("forbid f :- assigned(U, tpo).", "unknown-name", 8, "no role tpo"),
    ],
)
def test_lint(run, write, engine, extra, code, line, words):
    path = write(CLEAN + extra)
    (found,) = [w for w in warnings(run, path, "--engine", engine) if w["code"] == code]
    assert (found["line"], found["file"]) == (line, str(path))
    assert words in found["message"]
    assert code not in [w["code"] for w in warnings(run, path, "--ignore", code)]


def test_what_is_no_warning(run, write):
    redundant_edge = "role boss inherits top, a\ngrant x on four to boss\nassign w to boss"
    assert warnings(run, write(CLEAN + redundant_edge)) == []
    needed_without_ui = write(CLEAN + "assign u to a\ninheritance permission")
    assert [w["code"] for w in warnings(run, needed_without_ui)] == ["no-least-privilege"]


def test_repeats_are_summed_up_and_can_fail_the_run(run, write):
    path = write(CLEAN + "assign " + ", ".join(f"w{i}" for i in range(500)) + " to a, top")
    assert [w["message"][:12] for w in warnings(run, path)][3:] == ["and 497 more"]
    assert len(warnings(run, path, "--all")) == 500
    result = run("validate", path)
    assert (result.exit_code, result.stdout.splitlines()[-1]) == (0, "0 violations, 500 warnings")
    assert run("validate", path, "--fail-on-warnings").exit_code == 1
    assert run("validate", write(CLEAN), "--fail-on-warnings").exit_code == 0


def test_validate_shows_a_bypass_with_its_routes(run):
    text = run("validate", EXAMPLES / "point_g.rbac").stdout
    assert (
        "u can use 2 by activating r1, r3\n    r2: activated r1 > r2\n    r4: activated r3 > r4"
        in text
    )
    assert "r1: assigned r3 > r1" in run("validate", EXAMPLES / "point_f.rbac").stdout


def test_least_privilege_names_only_the_sets_that_block(run, write):
    path = write(
        CLEAN + "assign u to b\ndsd harmless forbids 2 of top, b\ndsd wall forbids 2 of a, b"
    )
    text = run("least-privilege", path, "u", "--need", "x", "one", "--need", "x", "two").stdout
    assert "blocked by DSD: wall\n" in text
    assert (
        "x on one is out of reach of v"
        in run("least-privilege", path, "v", "--need", "x", "one").stdout
    )


def test_a_change_that_reaches_10000_users_is_a_few_lines(run, write):
    users = ", ".join(f"w{i}" for i in range(10_000))
    path = write(f"{CLEAN}assign {users} to top\nssd s forbids 2 of a, b")
    result = run("what-if", path, write("role a inherits b", "changes"))
    assert result.exit_code == 1
    assert "+ 10,001 users gain 1 permission because a now inherits b" in result.stdout
    assert "route: u > top > a > b: x on two" in result.stdout
    assert "and 9,998 more new violations" in result.stdout
    assert len(result.stdout.splitlines()) < 20


def test_what_if_reports_a_violation_but_refuses_a_broken_structure(run, write):
    path = write(CLEAN + "ssd s forbids 2 of a, b")
    found = json.loads(run("what-if", path, write("assign u to b", "changes"), "--json").stdout)
    assert (found["gained"], found["lost"]) == ([["u", "x", "two"]], [])
    assert [violation["name"] for violation in found["new_violations"]] == ["s"]
    assert run("what-if", path, write("role a inherits top", "changes")).exit_code == 2


def test_a_dropped_constraint_is_mentioned(run, write):
    result = run("diff", write(CLEAN + "ssd s forbids 2 of a, b", "old"), write(CLEAN))
    assert result.exit_code == 0
    assert result.stdout == "~ SSD set s is removed\nno change in access or violations\n"


def test_markdown_keeps_names_inside_its_fence(run, write):
    changes = write('assign "```\\n# @all <b>" to b', "changes")
    lines = run("what-if", write(CLEAN), changes, "--markdown").stdout.splitlines()
    start = lines.index("````diff")
    assert lines[-1] == "````" and "@all" not in "".join(lines[:start])
    assert all(line[0] in "+ " for line in lines[start + 1 : -1])
