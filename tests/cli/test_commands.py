"""Output, JSON and exit status of the commands that answer questions."""

import json

import pytest

from rbac_logic import __version__
from support.paths import EXAMPLES

POLICY = EXAMPLES / "purchasing.rbac"
VIOLATED = "role a, b\ngrant x on y to a\nassign u to a, b\nssd s forbids 2 of a, b\n"


@pytest.mark.parametrize(
    ("arguments", "status", "document"),
    [
        ("check maria approve invoice", 0, {"allowed": True}),
        ("check nobody approve invoice", 1, {"allowed": False}),
        ("check lee send payment --activate treasurer", 0, {"allowed": True}),
        ("check lee send payment --activate treasurer --activate approver", 1, {"allowed": False}),
        ("check lee send payment --activate payer --inheritance permission", 1, {"allowed": False}),
        ("who-can approve invoice", 0, ["lee", "maria"]),
        ("review authorized-roles tom", 0, ["employee", "requester", "team_lead"]),
        ("review assigned-permissions payer", 0, [["send", "payment"]]),
        ("review user-operations-on-object lee invoice", 0, ["approve"]),
        ("review dsd-role-sets", 0, ["one_hat"]),
        ("review ssd-role-set-cardinality four_eyes", 0, [2]),
        ("query inherits(treasurer,J)", 0, [{"J": "payer"}]),
        ("query assigned(U,R) --bind U tom", 0, [{"U": "tom", "R": "team_lead"}]),
        ("test", 0, {"passed": 5, "failed": 0, "failures": []}),
        ("least-privilege lee --need send payment --need read catalogue", 0, {"roles": ["payer"]}),
        ("least-privilege lee --need send payment open bank_account", 0, {"roles": ["treasurer"]}),
        ("least-privilege lee --need send payment --need approve invoice", 1, {"roles": None}),
    ],
)
def test_json_and_status(run, engine, arguments, status, document):
    command, *rest = arguments.split()
    result = run(command, POLICY, *rest, "--json", "--engine", engine)
    assert (result.exit_code, json.loads(result.stdout)) == (status, document)
    assert run(command, POLICY, *rest).exit_code == status


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("check a b c --inheritance users", "did you mean user?"),
        ("check a b c --sessions single", "needs `sessions multi`"),
        ("check a b c --at 3", "needs a store"),
        ("check a b c --time-limit nan", "limits"),
        ("review assigned-users payr", "did you mean payer?"),
        ("review asigned-users payer", "did you mean assigned-users?"),
        ("review assigned-users", "takes ROLE"),
        ("query user(U", "expected"),
        ("query user(A),user(B) --max-rows 3", "--max-rows"),
        ("compare --user nobody", "no user nobody"),
        ("compare --changes missing", "does not exist"),
        ("least-privilege lee --need a b c", "pairs"),
        ("diff missing.rbac", "does not exist"),
    ],
)
def test_bad_input(run, arguments, cause):
    command, *rest = arguments.split()
    result = run(command, POLICY, *rest)
    assert (result.exit_code, result.stdout) == (2, "")
    assert cause in result.stderr


def test_only_check_refuses_a_policy_with_violations(run, write):
    path = write(VIOLATED)
    refused = run("check", path, "u", "x", "y")
    assert (refused.exit_code, refused.stdout) == (2, "")
    assert "--allow-violations" in refused.stderr
    assert run("check", path, "u", "x", "y", "--allow-violations").stdout == "allowed\n"
    assert run("who-can", path, "x", "y").stdout == "u\n"
    assert run("compare", path).exit_code == 0
    validated = run("validate", path, "--json")
    (violation,) = json.loads(validated.stdout)["violations"]
    assert (validated.exit_code, *list(violation.values())[:3]) == (1, "ssd", "s", "u")


@pytest.mark.parametrize(
    ("request_", "said"),
    [
        (
            "tom create order",
            [
                "tom is assigned team_lead",
                "team_lead inherits requester, by permission inheritance",
                "purchasing.rbac:8: role team_lead inherits requester",
                "requester is granted create on order",
            ],
        ),
        ("tom create order --inheritance user", ["requester, by user inheritance"]),
        (
            "tom create order --inheritance activation --activate team_lead",
            ["team_lead is activated", "requester, by activation inheritance"],
        ),
        (
            "tom read catalogue --activate requester",
            [
                "requester, by user inheritance",
                "requester is activated",
                "employee, by permission inheritance",
            ],
        ),
        ("tom send payment", ["would give it: payer", "inherits it: treasurer"]),
        ("tomm send payment", ["did you mean tom?"]),
        ("tom sned payment", ["did you mean send on payment?"]),
        (
            "tom read budget --activate requester",
            ["held but not active, and would give it: team_lead"],
        ),
        (
            "lee send payment --activate treasurer --activate approver",
            ["DSD set one_hat", "payer: activated treasurer > payer"],
        ),
        (
            "tom create order --activate requester --inheritance permission",
            ["not authorized for requester", "user inheritance is not in force"],
        ),
    ],
)
def test_explanations(run, request_, said):
    text = run("check", POLICY, *request_.split(), "--explain").stdout
    positions = [text.index(words) for words in said]
    assert positions == sorted(positions)


def test_a_failed_expectation_is_explained_and_a_vacuous_one_is_pointed_out(run, write):
    path = write(
        VIOLATED + "expect u cannot x on y\nexpect uu cannot x on y\nexpect u may activate a"
    )
    result = run("test", path)
    assert result.exit_code == 1
    assert "policy.rbac:5: expect u cannot x on y\n  allowed: u can x on y" in result.stdout
    assert result.stdout.endswith("2 passed, 1 failed\n")
    assert "there is no user uu" in result.stderr


def test_a_query_warns_of_a_variable_spelled_like_a_name(run):
    result = run("query", EXAMPLES / "figure2.rbac", "assigned(U, QA)")
    assert 'write "QA" for the name' in result.stderr


def test_compare_leads_with_what_differs_and_recommends(run):
    text = run("compare", EXAMPLES / "point_f.rbac", "--user", "u").stdout
    assert text.index("SSD bypasses") < text.index("DSD bypasses")
    assert "*PI" in text and "Recommendation: Use UI+PI+AI" in text
    assert "without UI: not authorized for it" in text


def test_help_version_and_completion(run):
    listed = run("--help").stdout.partition("Commands:\n")[2]
    commands = [line.split()[0] for line in listed.splitlines()]
    assert len(commands) == 25
    assert all(run(command, "--help").exit_code == 0 for command in commands)
    assert run("--version").stdout == f"rbac-logic, version {__version__}\n"
    assert "did you mean validate?" in run("valdate").stderr
    asking = {
        "_RBAC_LOGIC_COMPLETE": "bash_complete",
        "COMP_WORDS": "rbac-logic wh",
        "COMP_CWORD": "1",
    }
    assert run(env=asking).stdout.split() == ["plain,who-can", "plain,where-can", "plain,what-if"]


@pytest.mark.parametrize(
    "words",
    [["URL"], ["log", "a", "URL"], ["fmt", "URL"], ["what-if", "a", "URL"], ["log", "-n", "URL"]],
)
def test_a_url_in_the_wrong_place_keeps_its_password(run, words):
    url = "postgresql://me:hunter2@127.0.0.1/db"
    result = run(*(url if word == "URL" else word for word in words))
    assert (result.exit_code, "hunter2" in result.output) == (2, False)


def test_another_code_page_is_not_taken_for_windows_1252(run, write):
    result = run("validate", write("role \u043a\u0430\u0441\u0441\u0438\u0440".encode("cp1251")))
    assert (result.exit_code, "save it as UTF-8" in result.stderr) == (2, True)


def test_a_change_of_reading_shows_the_bypasses_that_it_opens(run, write):
    result = run("what-if", POLICY, write("inheritance user, permission", "c"), "--json")
    assert result.exit_code == 1
    opened = [{"kind": "dsd", "set": "one_hat", "user": "lee"}]
    assert json.loads(result.stdout)["new_bypasses"] == opened
    bypassed = EXAMPLES / "point_f.rbac"
    violated = write(bypassed.read_text().replace("\ninheritance permission", ""))
    assert "! new bypass: SSD set apart" in run("diff", violated, bypassed).stdout
    assert run("diff", bypassed, bypassed).exit_code == 0


def test_a_change_file_reports_each_error_at_its_name(run, write):
    changes = write("assign tom to aprover\nassign ana to payr", "c")
    errors = run("what-if", POLICY, changes).stderr
    assert "c:1:15:" in errors and "c:2:15:" in errors and "did you mean payer?" in errors


@pytest.mark.parametrize(
    ("words", "said"),
    [
        (["explain", POLICY], "check --explain"),
        (["least-privilege", POLICY, "lee", *["--need", "a", "on", "b"] * 2], "with no `on`"),
        (["graph", POLICY, "-o", "absent/g.png"], "ends in .svg"),
        (["query", POLICY, "assigned(U, R)", "--bind", "R", "aprover"], "did you mean approver?"),
        (["validate", POLICY, "--inheritance", "UI+PI"], "warning[dsd-bypass]"),
    ],
)
def test_likely_slips_get_a_hint(run, words, said):
    assert said in run(*words).output


def test_json_never_replaces_a_policy(run, write):
    kept = write("role kept")
    assert run("export", POLICY, "--json", "-o", kept).exit_code == 2
    assert kept.read_text() == "role kept"


@pytest.mark.parametrize(
    "text",
    ["sessions several\nsession s of lee", "hierarchy tall\nrole payer inherits auditor"],
)
def test_a_bad_setting_does_not_break_the_statements_after_it(run, write, text):
    result = run("what-if", POLICY, write(text, "c"))
    assert (result.exit_code, result.stderr.count("error[")) == (2, 1)


def test_a_picture_never_replaces_its_store_whatever_it_is_called(run, tmp_path):
    store = tmp_path / "store.dot"
    run("init", f"sqlite:///{store}", "--from", POLICY)
    before = store.read_bytes()
    assert run("graph", f"sqlite:///{store}", "-o", store).exit_code == 2
    assert store.read_bytes() == before
