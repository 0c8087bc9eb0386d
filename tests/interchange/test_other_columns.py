"""A table never gives access that its row denies, and says when it may."""

import json

import pytest

from rbac_logic import Policy, PolicyError


@pytest.fixture
def table(write):
    """Ann's row and Bo's, with one more column. Gives the table and a policy that loads it."""

    def save(title, anns, bos):
        path = write(f"user,role,{title}\nann,clerk,{anns}\nbo,admin,{bos}\n", "t.csv")
        return path, write('role clerk, admin\nload assignments from "t.csv"')

    return save


@pytest.mark.parametrize(
    "column",
    [
        ("granted", "t", "f"),
        ("Assigned", "Yes", "No"),
        ("Granted", "X", ""),
        ("Granted", "✓", "-"),
        ("Enabled", "True", "False"),
        ("accountEnabled", "TRUE", "#N/A"),
        ("IS_ACTIVE", "1.0", "0.0"),
        ("Active (Y/N)", "Y", "NULL"),
        ("Has access", "yes", "no"),
        ("Aktiv", "WAHR", "FALSCH"),
        ("Disabled", "", "X"),
        ("LockedOut", "False", "True"),
        ("EXCLUDE", "", "X"),
        ("DELETED_ON", "", "2024-06-01 10:00:00.000 -0700"),
        ("Revoked at", "00000000", "1.6.2024"),
        ("Status", "Active", "Inactive"),
        ("Okta user status", "ACTIVE", "DEPROVISIONED"),
        ("state", "enabled", "disabled"),
        ("effect", "allow", "deny_x000D_"),
        ("", "allow", "deny"),
        ("Action", "add", "remove"),
        ("Review Decision", "Keep", "Remove"),
        ("Access", "Full", "None"),
        ("State", "present", "absent"),
        ("state", "G", "D"),
    ],
    ids=str,
)
def test_a_row_that_is_switched_off_is_refused(column, table, refused):
    path, policy = table(*column)
    message = refused("import", "tables", "--assignments", path)
    assert "row 3: column" in message and "row 2" not in message
    with pytest.raises(PolicyError, match="a table can only allow"):
        Policy.load(policy)


@pytest.mark.parametrize(
    "column",
    [
        ("Valid to", "", "31.12.2021"),
        ("FROM_DAT", "20200101", "20990101"),
        ("accountExpires", "0", "133000000000000000"),
        ("Scope", "/sites/trial", "/sites/live"),
        ("tenant_id", "7", "8"),
        ("Condition", "", "own invoices"),
        ("Member type", "user", "group"),
        ("Status", "Active", "Pending"),
        ("Assigned", "direct", "eligible"),
        ("Freigegeben", "ja", "nein"),
        ("MFA", "Enabled", "Disabled"),
        ("Revoked by", "", "cy"),
        ("Leaving date", "", "2020-01-01"),
        ("End", "", "46387"),
        ("ENDDATE", "", "2020-01-01"),
        ("Approval status", "Approved", "Open"),
        ("AssignmentType", "Active", "Eligible"),
    ],
    ids=str,
)
def test_a_column_that_may_matter_is_named(column, table, imported, run, caplog):
    path, policy = table(*column)
    warning = f'column "{column[0]}" is ignored'
    assert f"warning[ignored-column]: {warning}" in imported("tables", "--assignments", path)[1]
    assert Policy.load(policy).assigned_roles("bo") == {"admin"}
    assert caplog.text.count(warning) == 1
    assert run("who-can", policy, "x", "y").stderr.count(warning) == 1
    assert run("validate", policy).output.count(warning) == 1
    assert json.loads(run("validate", policy, "--json").stdout)["warning_counts"]["ignored-column"]


def test_the_report_and_a_change_file_name_it_too(table, run, write, tmp_path):
    _, policy = table("Scope", "a", "b")
    html = run("report", policy, "-o", "-").stdout
    assert "may limit where a row holds" in html and tmp_path.name not in html
    change = write('load assignments from "t.csv"', "c.changes")
    assert "Scope" in run("what-if", write("role clerk, admin", "p.rbac"), change).stderr


def test_namesakes_are_noticed(write, imported):
    path = write("User,Okta username,Group\nJo,jo1,clerk\nJo,jo2,admin\n", "t.csv")
    assert "people who have one name" in imported("tables", "--assignments", path)[1]


@pytest.mark.parametrize(
    "column",
    [
        ("Cost centre", "4711", "0815"),
        ("Department", "Sales", "IT"),
        ("State", "NY", "ON"),
        ("Surname", "Block", "Li"),
        ("Granted by", "cy", ""),
        ("Reports to", "cy", "dee"),
        ("Created", "2024-01-01", "2024-02-01"),
        ("Email", "ann@example.org", "bo@example.org"),
        ("Enabled", "True", "true"),
        ("Deleted on", "", "NULL"),
        ("Status", "Active", "ACTIVE"),
        ("Valid to", "", ""),
    ],
    ids=str,
)
def test_a_harmless_column_raises_no_alarm(column, table, imported):
    policy, said = imported("tables", "--assignments", table(*column)[0])
    assert policy.assigned_roles("bo") == {"admin"} and "ignored-column" not in said


def test_a_line_is_quoted_as_it_stands_or_not_at_all(write, run):
    policy = write('role a, b\nload assignments from "t.csv"')
    write('Role;User\na;ann\n "c" ;ann\n', "t.csv")
    assert '\n  3 |  "c" ;ann\n' in run("validate", policy).stderr
    write("role,salary,user\na,1,ann\nc,98765,ann\n", "t.csv")
    said = run("validate", policy).stderr
    assert (
        "t.csv:3:1: error[unknown-role]: unknown role c\n  the row has user ann, role c\n" in said
    )
    assert "|" not in said and "98765" not in said
