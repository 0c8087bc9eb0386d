"""A table never gives access that its row switches off, and refuses where that is in doubt."""

import json
import re
import shlex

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
        ("accountEnabled", "TRUE", "FALSE"),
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
        ("Access", "Full", "None"),
        ("userAccountControl", "512", "514"),
    ],
    ids=str,
)
def test_a_row_that_is_switched_off_gives_nothing(column, table, imported, run):
    path, loading = table(*column)
    policy, said = imported("tables", "--assignments", path)
    for each in (policy, Policy.load(loading)):
        assert each.assigned_roles("ann") == {"clerk"} and each.assigned_roles("bo") == set()
    note = "switches off 1 row, giving no access: bo admin"
    assert note in said and note in run("validate", loading).stderr


@pytest.mark.parametrize(
    "column",
    [
        ("effect", "allow", "deny_x000D_"),
        ("", "allow", "deny"),
        ("Action", "add", "remove"),
        ("Review Decision", "Keep", "Remove"),
        ("State", "present", "absent"),
        ("state", "G", "D"),
        ("Denied", "", "X"),
    ],
    ids=str,
)
def test_a_row_that_may_override_others_is_refused(column, table, refused):
    path, policy = table(*column)
    message = refused("import", "tables", "--assignments", path)
    assert "row 3: column" in message and "row 2" not in message
    with pytest.raises(PolicyError, match="a table can only allow"):
        Policy.load(policy)


def test_a_switch_that_cannot_be_read_is_refused_by_its_row(table, refused):
    message = refused("import", "tables", "--assignments", table("Enabled", "TRUE", "#N/A")[0])
    assert 'row 3: column "Enabled" holds no value' in message


@pytest.mark.parametrize(
    "column",
    [
        ("Condition", "", "own invoices"),
        ("Status", "Active", "Pending"),
        ("Freigegeben", "ja", "nein"),
        ("Revoked by", "", "cy"),
        ("Approval status", "Approved", "Open"),
        ("Active in AD", "Yes", "No"),
        ("Restricted to org", "", "eu"),
        ("Validity", "", "2020-01-01"),
        ("Status", "Active", "Disabled by admin"),
        ("Status", "Active", "Leaver"),
        ("HR status", "Active", "Terminated"),
        ("Okta account enabled", "X", ""),
        ("Locked by admin", "No", "Yes"),
        ("Enabled (Citrix)", "Yes", "No"),
        ("Workday status", "Active", "Terminated"),
        ("Expiry date GMT", "", "2020-01-01"),
        ("Elevated access until", "", "2020-01-01"),
        ("Marked for removal", "", "X"),
        ("Pending approval", "No", "Yes"),
        ("Temp access expires", "", "2020-01-01"),
    ],
    ids=str,
)
def test_a_doubt_is_refused_and_the_suggested_option_settles_it(
    column, table, imported, refused, write
):
    path, loading = table(*column)
    message = refused("import", "tables", "--assignments", path)
    assert f'column "{column[0]}" may' in message
    option = shlex.split(re.search("hint: add (.*?) (?:to count|if) ", message)[1])
    policy, _ = imported("tables", "--assignments", path, *option)
    with pytest.raises(PolicyError) as caught:
        Policy.load(loading)
    clause = re.match("add (.*?) (?:to count|if) ", caught.value.diagnostics[0].hint)[1]
    loaded = Policy.load(write(f"{loading.read_text()} {clause}"))
    assert loaded.assignments() == policy.assignments()
    assert policy.assignments(user="ann")
    assert all(row.scope or row.until for row in policy.assignments() if row.user == "bo")

    policy, _ = imported("tables", "--assignments", path, f"--column=ignored={column[0]}")
    assert policy.assigned_roles("bo") == {"admin"}


def test_a_doubtful_column_that_never_varies_is_named(table, imported, run, write, caplog):
    path, policy = table("Freigegeben", "ja", "ja")
    warning = 'column "Freigegeben" is ignored'
    assert f"warning[ignored-column]: {warning}" in imported("tables", "--assignments", path)[1]
    assert Policy.load(policy).assigned_roles("bo") == {"admin"}
    assert caplog.text.count(warning) == 1
    assert run("who-can", policy, "x", "y").stderr.count(warning) == 1
    assert run("validate", policy).output.count(warning) == 1
    assert json.loads(run("validate", policy, "--json").stdout)["warning_counts"]["ignored-column"]
    html = run("report", policy, "-o", "-").stdout
    assert "may switch rows off" in html and path.parent.name not in html
    change = write('load assignments from "t.csv"', "c.changes")
    assert warning in run("what-if", write("role clerk, admin", "p.rbac"), change).stderr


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
        ("MFA", "Enabled", "Disabled"),
        ("Last login", "2020-01-01", ""),
    ],
    ids=str,
)
def test_a_harmless_column_raises_no_alarm(column, table, imported):
    policy, said = imported("tables", "--assignments", table(*column)[0])
    assert policy.assigned_roles("bo") == {"admin"} and 'column "' not in said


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
