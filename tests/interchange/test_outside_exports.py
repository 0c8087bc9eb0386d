"""Exports that are not part of the project. They run when RBAC_OUTSIDE_DATA is set."""

from datetime import UTC, datetime

import pytest

from support.paths import outside_data

CLERK, APPROVER = {"AP_Clerk"}, {"AP_Approver"}
BOTH = CLERK | APPROVER


@pytest.fixture
def read(imported):
    def policy(*options, **files):
        paths = (f"--{table}={outside_data('exports') / name}" for table, name in files.items())
        return imported("tables", *paths, *options)[0]

    return policy


@pytest.mark.parametrize(
    ("file", "expected"),
    {
        "directory_nested.csv": {"ann": BOTH, "bo": APPROVER},
        "okta_same_name.csv": {"jsmith@example.org": CLERK, "jsmith2@example.org": APPROVER},
        "AP_Clerk.csv": {"ann@example.org": CLERK},
        "assigned_no.csv": {"ann": CLERK},
        "disabled.csv": {"ann": CLERK, "bo": set()},
        "several_roles.csv": {"ann": BOTH, "bo": APPROVER, "cy": BOTH},
        "no_role.csv": {"ann": CLERK, "bo": set()},
        "total_row.csv": {"ann": CLERK, "bo": APPROVER},
        "user_matrix.csv": {"ann": BOTH, "bo": APPROVER},
        "merged_cells.xlsx": {"ann": BOTH},
    }.items(),
)
def test_assignments(file, expected, read):
    options = ["--role=AP_Clerk"] * (file == "AP_Clerk.csv")
    policy = read(*options, assignments=file, grants="grants.csv")
    assert {user: policy.authorized_roles(user) & BOTH for user in policy.users()} == expected


def test_lost_members(refused):
    path = outside_data("exports/member_placeholder.csv")
    assert "the export lost the names" in refused("import", "tables", "--assignments", path)


def test_scopes(read):
    found = {(row.role, row.scope) for row in read(assignments="scoped.csv").assignments()}
    assert found == {("AP_Clerk", "/sites/trial"), ("AP_Approver", "/sites/live")}


LONE = {("AP_Clerk", "use", "Create invoice"), ("AP_Approver", "use", "Approve invoice")}


@pytest.mark.parametrize(
    ("file", "expected"),
    {
        "granted_blank.csv": {("AP_Clerk", "create", "invoice")},
        "psql_booleans.csv": {("intern", "SELECT", "wages")},
        "one_permission_column.csv": LONE,
        "role_matrix.csv": LONE,
        "crud_matrix.csv": {("AP_Clerk", "Read", "invoice"), ("AP_Clerk", "Write", "invoice")},
    }.items(),
)
def test_grants(file, expected, read, rows):
    assert rows(read(grants=file), "granted") == expected


def test_snowflake(read):
    policy = read(
        assignments="snowflake_grants_to_users.csv", grants="snowflake_grants_to_roles.csv"
    )
    assert policy.who_can("SELECT", "PROD.HR.SALARIES") == {"BO"}
    assert policy.who_can("SELECT", "DEV.HR.SALARIES") == {"ANN"}
    assert policy.who_can("DELETE", "PROD.HR.SALARIES") == set()


def test_sap(read):
    policy = read(
        assignments="sap_agr_users.csv", grants="sap_agr_1251.csv", conflicts="rule_book.csv"
    )
    assert [violation.subject for violation in policy.violations()] == ["BO", "CY", "DEE"]
    policy, last = read(assignments="sap_se16.txt"), datetime(2021, 12, 31, 23, 59, tzinfo=UTC)
    assert policy.authorized_roles("ANN") == {"Z_VENDOR"}
    assert policy.authorized_roles("ANN", time=last) == {"Z_VENDOR", "Z_PAY"}
