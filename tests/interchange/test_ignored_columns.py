"""A table loads, with a warning, unless a header says that rows are off and a cell bears it out."""

import io
import json
import re

import openpyxl
import pytest

from rbac_logic import Policy, PolicyError

TABLES = {
    "assignments": ("user,role", "ann,clerk", "bo,admin"),
    "grants": ("role,operation,object", "clerk,read,loan", "admin,sign,loan"),
    "inheritances": ("senior,junior", "admin,clerk", "chief,admin"),
}


@pytest.fixture
def load(write):
    """Loads a table's text into a policy that has two roles."""

    def policy(text, table="assignments", clause=""):
        write(text, "t.csv")
        return Policy.load(write(f'role clerk, admin\nload {table} from "t.csv" {clause}'))

    return policy


def with_column(table, column):
    return "".join(f"{row},{cell}\n" for row, cell in zip(TABLES[table], column, strict=True))


@pytest.mark.parametrize("table", TABLES)
@pytest.mark.parametrize(
    "column",
    [
        ("SOX Relevant", "Yes", "No"),
        ("Logins", "0", "1"),
        ("Org Unit", "Finance", "Sales"),
        ("Status", "Approved", "Certified"),
        ("Composite role", "X", ""),
        ("Status", "Active", ""),
        ("Employee status", "Full-time", "Part-time"),
        ("Certification status", "Certified", "Pending"),
        ("Enabled", "yes", "maybe"),
        ("Assigned", "Direct", "Inherited"),
        ("AssignmentType", "Active", "Eligible"),
        ("Company code", "1000", "2000"),
        ("Mailbox archived", "No", "Yes"),
        ("Inactive days", "0", "12"),
        ("Requested by", "cy", "dee"),
        ("Decision date", "2024-01-05", "2024-02-11"),
        ("Attendance", "Present", "Absent"),
        ("Assigned to", "40234", "40877"),
        ("Charged to", "100234", "100877"),
        ("Badge expiry", "2020-01-01", "2999-01-01"),
        ("Effective", "2020-01-01", "2021-06-01"),
        ("Start date", "03.04.2021", "05.06.2020"),
        ("Start date", "Q1 2020", "unknown"),
        ("End date", "ongoing", ""),
        ("Validity", "Permanent", "Unlimited"),
        ("Restrictions", "None", "-"),
        ("Scope", "All", ""),
        ("Scope", "In scope", "Out of scope"),
    ],
    ids=str,
)
def test_every_row_counts_and_one_warning_names_the_column(column, table, load, caplog):
    plain = load("\n".join(TABLES[table]), table).dumps()
    text = with_column(table, column)
    assert load(text, table).dumps() == plain
    (warning,) = caplog.messages
    assert f'warning[ignored-column]: column "{column[0]}" is ignored' in warning
    silence = re.search(r'(with "[^"]+" as ignored) to silence this', warning)[1]
    assert load(text, table, silence).dumps() == plain and len(caplog.messages) == 1


def test_the_warnings_reach_validate_and_import(load, run, imported, tmp_path):
    text = "user,role,SOX Relevant,Org Unit\nann,clerk,Yes,Finance\nbo,admin,No,Sales\n"
    assert load(text).validate().warning_counts["ignored-column"] == 2
    policy = tmp_path / "policy.rbac"
    assert json.loads(run("validate", policy, "--json").stdout)["warning_counts"]["ignored-column"]
    validated = run("validate", policy).output
    assert 'add where "SOX Relevant" = Yes to count only those rows' in validated
    assert 'add with "Org Unit" as scope if a role holds only there' in validated
    said = imported("tables", "--assignments", tmp_path / "t.csv")[1]
    assert "--where 'SOX Relevant=Yes'" in said and "assignments.scope='Org Unit'" in said


@pytest.mark.parametrize(
    ("table", "column"),
    [
        ("assignments", ("Status", "Certified", "Revoked")),
        ("assignments", ("Status", "A", "I")),
        ("assignments", ("Locked", "0", "64")),
        ("assignments", ("Effective", "2020-01-01", "2999-01-01")),
        ("assignments", ("Start date", "01.02.2020", "01.02.2999")),
        ("assignments", ("Start date", "Q1 2020", "TBD")),
        ("assignments", ("End date", "ongoing", "03.04.2021")),
        ("assignments", ("Scope", "All", "eu")),
        ("grants", ("Scope", "all", "own")),
        ("grants", ("Schema", "live", "test")),
    ],
    ids=str,
)
def test_a_header_and_a_cell_that_limit_a_row_still_refuse(table, column, load):
    with pytest.raises(PolicyError, match=column[0]):
        load(with_column(table, column), table)


def test_schemas_whose_objects_have_different_names(load, caplog):
    policy = load("role,op,object,Schema\nclerk,read,loan,a\nadmin,read,deal,b\n", "grants")
    assert policy.role_permissions("clerk") == {("read", "loan")}
    assert 'with "Schema" as container' in caplog.text


def test_an_end_date_is_kept_when_the_start_date_is_ignored(load):
    policy = load("user,role,Start date,End date\nann,clerk,Q1 2020,2021-01-31\nbo,admin,,\n")
    assert (policy.authorized_roles("ann"), policy.authorized_roles("bo")) == (set(), {"admin"})


@pytest.mark.parametrize(
    "column",
    [
        ("Email", "ann@x", "ann.lee@x", "bo@x"),
        ("Account ID", "111", "222", "111"),
        ("Composite role", "Z_FIN", "", "Z_HR"),
        ("Type", "Single role", "Composite role", "Single role"),
        ("User type", "Employee", "Team", "Contractor"),
    ],
    ids=str,
)
def test_users_keep_their_names_and_roles(column, load, rows, caplog):
    text = "user,role,{}\nann,clerk,{}\nann,admin,{}\nbo,clerk,{}\n".format(*column)
    assert rows(load(text), "assigned") == {("ann", "clerk"), ("ann", "admin"), ("bo", "clerk")}
    assert f'column "{column[0]}" is ignored' in caplog.text


@pytest.mark.parametrize(
    "column", [("Email", "ann@x", ""), ("Email", "n/a", "n/a"), ("Reviewer email", "r@x", "r@x")]
)
def test_people_go_by_name_where_another_column_is_no_id(column, load):
    policy = load("User,Role,{}\nAnn Lee,clerk,{}\nBatch Job,admin,{}\n".format(*column))
    assert policy.assigned_users("clerk") == {"Ann Lee"}
    assert policy.assigned_users("admin") == {"Batch Job"}


def test_a_display_name_with_two_emails_is_two_users_with_a_warning(load, caplog):
    text = "User,Role,Email\nJo Ek,clerk,a@x\nJo Ek,admin,b@x\n"
    assert load(text).users() == {"a@x", "b@x"}
    assert 'column "Email" makes several users of "Jo Ek"' in caplog.text
    assert load(text, clause='with "User" as user').assigned_roles("Jo Ek") == {"clerk", "admin"}
    assert len(caplog.messages) == 1


def test_namesakes_do_not_go_by_name_because_somebody_lacks_an_id(load):
    with pytest.raises(PolicyError, match='is empty for "Batch Job"'):
        load("User,Role,Email\nJo Ek,clerk,a@x\nJo Ek,admin,b@x\nBatch Job,admin,\n")


def test_surnames_first_under_a_plural_header(load, caplog):
    assert load('Users,Role\n"Lee, Ann",clerk\n').users() == {"Lee, Ann"}
    assert 'with "Users" as users' in caplog.text


@pytest.mark.parametrize("name", ["Finance | AP", "R&D; Labs", "[Admin]"])
def test_a_known_role_is_not_split(name, tables, imported):
    text, grants = f"User,Roles\nann,{name}\nbo,a | b\n", f"role,op,obj\n{name},read,loan\n"
    policy, _ = imported(*tables(assignments=text, grants=grants))
    assert policy.assigned_roles("ann") == {name} and policy.assigned_roles("bo") == {"a", "b"}


@pytest.mark.parametrize("name", ["Finance | AP", "clerk, senior"])
def test_an_imported_role_that_only_looks_like_a_list(name, tables, imported):
    policy, said = imported(*tables(assignments=f'User,Role Name\nann,"{name}"\nbo,clerk\n'))
    assert policy.assigned_roles("ann") == {name} and "may be several roles" in said


def test_a_sheet_with_vaguer_headers_is_passed_over(tables, imported, rows):
    book, out = openpyxl.Workbook(), io.BytesIO()
    for sheet, lines in (
        (book.active, [("User", "Role"), ("ann", "clerk")]),
        (book.create_sheet("Roles"), [("Name", "Group"), ("clerk", "Finance")]),
    ):
        for line in lines:
            sheet.append(line)
    book.save(out)
    policy, said = imported(*tables(assignments=out.getvalue()))
    assert rows(policy, "assigned") == {("ann", "clerk")}
    assert 'not read, but may have assignments too: "Roles"' in said
