import json
import re

import pytest

from rbac_logic import Policy
from rbac_logic._policy.inner import Inner
from rbac_logic._report.page import report
from support.paths import EXAMPLES

PURCHASING = EXAMPLES / "purchasing.rbac"


def test_it_says_what_it_found_and_exits_0(run, tmp_path):
    path = tmp_path / "report.html"
    result = run("report", PURCHASING, "-o", path, "--inheritance", "user,permission")
    assert (result.exit_code, result.stdout) == (0, "")
    assert result.stderr == f"wrote {path}: 0 violations, 2 warnings, including 1 bypass\n"
    summary = json.loads(run("report", PURCHASING, "-o", path, "--json").stdout)
    counts = {"violations": 0, "bypasses": 0, "warnings": 0, "warning_counts": {}}
    assert summary == {"file": str(path), **counts, "omitted": None}


def test_the_file_refers_to_nothing_outside_itself(run):
    html = run("report", PURCHASING, "-o", "-").stdout
    markup = html.partition("<script")[0]
    assert set(re.findall(r'(?:href|src)="([^#][^"]*)', markup)) == {"data:,"}
    assert "default-src 'none'" in markup


def test_positions_do_not_give_away_the_makers_folders(run, write, tmp_path):
    write("user,role\nann,a\nann,b\n", "parts/hr.csv")
    write("role a, b, QA\nssd s forbids 2 of a, b\n", "parts/roles.rbac")
    policy = write(
        'include "parts/roles.rbac"\nload assignments from "parts/hr.csv"\n'
        "forbid f :- assigned(U, QA), role(QA).\n"
    )
    html = run("report", policy, "-o", "-").stdout
    assert tmp_path.name not in html
    for place in ("(parts/roles.rbac:2)", "(parts/hr.csv:3)", "(policy.rbac:3)", ">policy.rbac:3"):
        assert place in html


def test_the_name_of_a_live_session_stays_secret():
    policy = Policy.parse(
        "inheritance user, permission\nrole a, b\nrole top inherits a, b\nassign ann to top\n"
        "dsd d forbids 2 of a, b\nforbid f :- session_roles(S, a).\n"
    )
    session = policy.create_session("ann", ["top"])
    snapshot = Inner(policy).snapshot()
    html = report(snapshot, "live", [], None).html
    assert "a session of ann has 2" in html
    assert "S = (a session)" in html
    assert session not in html


def test_a_store_is_reported_on_but_neither_located_nor_overwritten(run, tmp_path):
    path = tmp_path / "access.db"
    url = f"sqlite:///{path}"
    assert run("init", url, "--from", PURCHASING).exit_code == 0
    html = run("report", url, "-o", "-").stdout
    assert "<h1>access.db</h1>" in html
    assert "lee can use 2 by activating finance_manager, treasurer" in html
    assert tmp_path.name not in html
    assert run("report", url, "-o", path).exit_code == 2
    assert run("graph", url).stdout == run("graph", PURCHASING).stdout


def test_long_lists_are_cut_but_counted_unless_all_are_asked_for(run, write):
    users = ", ".join(f"u{i}" for i in range(205))
    policy = write(f"role a, b\nassign {users} to a, b\nssd s forbids 2 of a, b")
    cut, whole = (run("report", policy, "-o", "-", *more).stdout for more in ([], ["--all"]))
    assert (cut.count(" has 2</p>"), whole.count(" has 2</p>")) == (200, 205)
    assert "The policy has 205 violations." in cut
    assert "200 of 205 are listed" in cut


@pytest.mark.parametrize("command", ["graph", "report"])
@pytest.mark.parametrize("name", ["policy.txt", "roles.inc", "hr.csv", "other.rbac"])
def test_no_part_of_a_policy_is_overwritten(run, write, tmp_path, command, name):
    files = {
        "policy.txt": 'include "roles.inc"\nload assignments from "hr.csv"\n',
        "roles.inc": "role a\n",
        "hr.csv": "user,role\nann,a\n",
        "other.rbac": "role b\n",
    }
    for file, text in files.items():
        write(text, file)
    result = run(command, tmp_path / "policy.txt", "-o", tmp_path / name)
    assert result.exit_code == 2
    assert "choose another name for -o" in result.stderr
    assert (tmp_path / name).read_text() == files[name]


@pytest.mark.parametrize("command", ["graph", "report"])
def test_an_earlier_output_is_replaced_only_on_success(run, write, command):
    earlier = write("earlier", "out.txt")
    assert run(command, write("assign ann to nothing"), "-o", earlier).exit_code == 2
    assert earlier.read_text() == "earlier"
    assert run(command, PURCHASING, "-o", earlier).exit_code == 0
    assert "treasurer" in earlier.read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ([], "Missing option '-o'"),
        (["-o", "-", "--json"], "-o needs the name of a file"),
        (["-o", "missing/report.html"], "cannot write missing/report.html"),
        (["-o", "."], "cannot write .: is a directory"),
    ],
)
def test_bad_options(run, tmp_path, monkeypatch, options, cause):
    monkeypatch.chdir(tmp_path)
    result = run("report", PURCHASING, *options)
    assert (result.exit_code, result.stdout) == (2, "")
    assert cause in result.stderr
