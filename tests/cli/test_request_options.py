"""Scopes, groups, ids, times and attributes on the command line."""

import json
import shlex

import pytest

FIRM = """
role staff, admin, temp
role lead inherits staff
scope acme, other
scope acme/eu within acme
group team has ann
assign group team to staff
assign dee to admin in acme
assign eve to staff from 2999-01-04
grant read on doc to staff
grant * on * to admin
grant edit on doc to staff when resource.owner = user and context.level > 1
grant name on doc to staff when context.word = "NaN"
deny read on doc:9 to staff
session night of dee in acme activates admin
"""
HEADING = "patterns, conditions and denials that apply:\n"


@pytest.fixture
def ask(run, write):
    def invoke(line):
        command, *rest = shlex.split(line)
        return run(command, write(FIRM), *rest)

    return invoke


@pytest.mark.parametrize(
    ("arguments", "allowed"),
    [
        ("dee a b --scope acme/eu", True),
        ("dee a b", False),
        ("zed read doc --group team", True),
        ("ann read doc --id 8", True),
        ("ann read doc --id 9", False),
        ("eve read doc --time 2999-01-04", True),
        ("eve read doc --time 2999-01-04T00:59+01:00", False),
        ("ann edit doc --attr resource.owner=ann --attr context.level=2", True),
        ("ann edit doc --attr resource.owner=ann --attr 'context.level=\"2\"'", False),
        ("ann edit doc --attr resource.owner=ann --attr context.level=Infinity", False),
        ("ann name doc --attr context.word=NaN", True),
    ],
)
def test_check(ask, arguments, allowed):
    for flags in ("", "--explain"):
        result = ask(f"check {arguments} --json {flags}")
        assert (json.loads(result.stdout)["allowed"], result.exit_code) == (allowed, not allowed)


@pytest.mark.parametrize(
    ("line", "document"),
    [
        ("who-can read doc --scope acme --id 9", ["dee"]),
        ("who-can read doc --time 2999-02-01", ["ann", "eve"]),
        ("who-can edit doc --attr resource.owner=ann --attr context.level=2", ["ann"]),
        ("where-can dee a b", ["acme", "acme/eu"]),
        ("where-can zed read doc --group team --activate staff", ["acme", "acme/eu", "other"]),
        ("where-can ann read doc --id 9", []),
        ("query 'assigned(U, admin)' --scope acme", [{"U": "dee"}]),
        ("review assigned-users staff --time 2999-02-01", ["ann", "eve"]),
        ("review authorized-roles dee --scope acme", ["admin"]),
        ("review user-permissions ann", [["read", "doc"]]),
        ("review groups", ["team"]),
        ("review scopes", ["acme", "acme/eu", "other"]),
    ],
)
def test_json(ask, line, document):
    result = ask(f"{line} --json")
    assert (result.exit_code, json.loads(result.stdout)) == (0, document)


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("check a b c --attr owner=ann", "no path under subject"),
        ("check a b c --attr resource=ann", "no path under subject"),
        ("check a b c --attr resource..a=1", "no path under subject"),
        ("check a b c --attr resource.a", "PATH=VALUE"),
        ("check a b c --attr resource.a=1 --attr resource.a=1", "given twice"),
        ("check a b c --attr resource.a=1 --attr resource.a.b=1", "cannot both"),
        ("check a b c --attr resource.a.b=1 --attr resource.a={}", "cannot both"),
        ("check a b c --time 2027-01-04T09:00", "needs an offset"),
        ("review role-permissions staff --scope acme", "go only with"),
        ("review assignments --time 2027-01-04", "go only with"),
    ],
)
def test_bad_options(ask, line, cause):
    result = ask(line)
    assert (result.exit_code, result.stdout, cause in result.stderr) == (2, "", True)


@pytest.mark.parametrize(
    ("line", "warning"),
    [
        ("check a b c --scope acne", "no scope acne; did you mean acme?"),
        ("who-can b c --scope acne", "no scope acne; did you mean acme?"),
        ("query user(U) --scope acne", "no scope acne; did you mean acme?"),
        ("review assigned-roles ann --scope acne", "no scope acne; did you mean acme?"),
        ("where-can a b c --group team --group teams", "no group teams; did you mean team?"),
    ],
)
def test_an_unknown_scope_or_group_gets_a_warning(ask, line, warning):
    assert ask(line).stderr == f"warning: there is {warning}\n"


@pytest.mark.parametrize(
    ("line", "statements"),
    [
        ("who-can fly kite", ["grant * on *"]),
        ("who-can read doc --id 9", ["grant * on *", "deny read on doc:9"]),
        ("review user-permissions dee --scope acme", ["grant * on *"]),
        ("review user-permissions dee", []),
        ("review session-permissions night", ["grant * on *"]),
        ("review role-operations-on-object admin kite", ["grant * on *"]),
        ("review user-operations-on-object ann doc:9", ["deny read on doc:9"]),
        ("review assigned-permissions lead", ["deny read on doc:9"]),
        (
            "review role-permissions lead",
            ["grant edit on doc", "grant name on doc", "deny read on doc:9"],
        ),
    ],
)
def test_what_a_list_cannot_show_follows_it(ask, line, statements):
    as_text, as_json = ask(line), ask(f"{line} --json")
    listed = as_text.stdout.partition(HEADING)[2]
    assert [each.strip().partition(" to ")[0] for each in listed.splitlines()] == statements
    is_about_users = line.startswith(("who-can", "review user-")) and "--scope" not in line
    note = "note: with no --scope, assignments that have a scope are left out\n" * is_about_users
    assert (as_text.stderr, as_json.stderr) == (note, note + (listed and HEADING + listed))


def test_the_stored_rows(ask):
    assert ask("review assignments").stdout.splitlines() == [
        "assign dee to admin in acme",
        "assign eve to staff from 2999-01-04",
        "assign group team to staff",
    ]
    assert json.loads(ask("review assignments --json").stdout)[1] == {
        **dict.fromkeys(["group", "scope", "until"]),
        "user": "eve",
        "role": "staff",
        "since": "2999-01-04T00:00:00.000+00:00",
    }
    assert ask("review grants").stdout.endswith("deny read on doc:9 to staff\n")
    star = {"pattern": "*"}
    wanted = {"role": "admin", "operation": star, "object": star, "when": None, "denies": False}
    assert json.loads(ask("review grants --json").stdout)[0] == wanted
