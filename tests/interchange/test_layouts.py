"""Tables that are no plain list of pairs give what the plain one would."""

import io
from datetime import UTC, datetime

import openpyxl
import pytest

from rbac_logic import Policy

HELD = {("ida", "teller"), ("ida", "checker"), ("jon", "checker")}
GRANTED = {("teller", "create", "loan"), ("teller", "read", "loan"), ("checker", "read", "loan")}


@pytest.mark.parametrize(
    "text",
    [
        "User,Roles\nida,teller; checker\njon,checker\n",
        'User,Roles\nida,"teller, checker"\njon,checker\n',
        'User,Groups\nida,"teller\nchecker"\njon,checker\n',
        "User,Roles\nida,\"['teller', 'checker']\"\njon,[checker]\n",
        "Role,Members\nteller,ida\nchecker,ida|jon\n",
        "User,teller,checker\nida,X,x\njon,,✓\n",
        "User;Department;teller;checker;Total\nida;A;1;1;2\njon;B;0;1;1\nTotal;;1;2;3\n",
        "Role,ida,jon\nteller,yes,no\nchecker,yes,yes\n",
        "User,Role\nida,teller\nida,checker\nida Total,2\njon,checker\nGrand Total,3\n",
        "Role,User\nteller,ida\nchecker,ida\nchecker,jon\n3,Total\n",
        "User,Role\nida,teller\nida,checker\njon,checker\n(3 rows)\n",
        " user | role\n------+-----\n ida | teller\n ida | checker\n jon | checker\n(3 rows)\n",
    ],
)
def test_assignments(text, tables, imported, rows):
    policy, _ = imported(*tables(assignments=text))
    assert rows(policy, "assigned") == HELD and policy.users() == {"ida", "jon"}


@pytest.mark.parametrize(
    "text",
    [
        "Role,Permission\nteller,create on loan\nteller,read on loan\nchecker,read on loan\n",
        'Role,Permissions\nteller,"create on loan, read on loan"\nchecker,read on loan\n',
        "Role,Operations,Object\nteller,create;read,loan\nchecker,read,loan\n",
        "Role,create on loan,read on loan\nteller,X,X\nchecker,,X\n",
        "Permission,teller,checker\ncreate on loan,X,\nread on loan,X,X\n",
        "Role,Object,create,read,delete\nteller,loan,Y,Y,N\nchecker,loan,N,Y,N\n",
        "Role,Object,C,R,U,D\nteller,loan,X,X,,\nchecker,loan,,X,,\n",
        "Role,loan,vault\nteller,CR,\nchecker,R,-\n",
        "Object,teller,checker\nloan,C/R,R\n",
        "Operation,Object,teller,checker\ncreate,loan,X,\nread,loan,X,X\n",
    ],
)
def test_grants(text, tables, imported, rows):
    assert rows(imported(*tables(grants=text))[0], "granted") == GRANTED


def test_a_lone_permission_is_used(tables, imported, refused, rows):
    policy, said = imported(*tables(grants="Role,Entitlement\nteller,Open till\n"))
    assert rows(policy, "granted") == {("teller", "use", "Open till")} and "`use`" in said
    unsure = "Role,Permission,Screen\nteller,edit,loans\n"
    assert "--column grants.object=Screen" in refused("import", *tables(grants=unsure))


def test_a_matrix_refuses_a_cell_that_is_no_mark(tables, refused):
    text = "User,teller,checker,boss\nida,X,X,X\njon,,X,on request\n"
    assert 'row 3: column "boss" says' in refused("import", *tables(assignments=text))


def test_a_user_without_a_role_exists(tables, imported):
    policy, said = imported(*tables(assignments="User,Role\nida,teller\njon,\n"))
    assert policy.assigned_roles("jon") == set() and "without a role, for 1 user: jon" in said


def test_a_numbered_users_row_is_no_total(tables, imported):
    text = "Role,User\nStock count,1001\nteller,1002\nStock count,1003\nTotal,3\n"
    policy, _ = imported(*tables(assignments=text))
    assert policy.users() == {"1001", "1002", "1003"}


def test_merged_cells(tables, imported, refused, rows):
    book, out = openpyxl.Workbook(), io.BytesIO()
    for row in [("User", "Role"), ("ida", "teller"), (None, "checker"), ("jon", "checker")]:
        book.active.append(row)
    book.active.merge_cells("A2:A3")
    book.save(out)
    assert rows(imported(*tables(assignments=out.getvalue()))[0], "assigned") == HELD

    as_text = "User,Role\nida,teller\n,checker\njon,checker\n"
    assert "--fill down" in refused("import", *tables(assignments=as_text))
    assert rows(imported(*tables("--fill=down", assignments=as_text))[0], "assigned") == HELD
    policy, _ = imported(*tables("--fill=none", assignments=as_text))
    assert policy.assigned_roles("ida") == {"teller"}


def test_what_may_be_a_list_is_refused_until_that_is_said(tables, imported, refused, rows):
    text = "User,Role Name\nida,teller; checker\njon,checker\n"
    assert "--column assignments.roles='Role Name'" in refused("import", *tables(assignments=text))
    policy, _ = imported(*tables("--column=roles=Role Name", assignments=text))
    assert rows(policy, "assigned") == HELD
    policy, _ = imported(*tables("--column=role=Role Name", assignments=text))
    assert policy.assigned_roles("ida") == {"teller; checker"}


def test_a_known_role_keeps_its_comma(tables, imported):
    grants = 'role,operation,object\n"Head, loans",read,loan\n'
    policy, _ = imported(*tables(assignments='User,Roles\nida,"Head, loans"\n', grants=grants))
    assert policy.check("ida", "read", "loan")


@pytest.mark.parametrize("lost", ["System.String[]", "[object Object]", '"{ida, jon...}"'])
def test_a_list_that_the_export_lost_is_refused(lost, tables, refused):
    assert "row 2" in refused("import", *tables(assignments=f"Group,Members\nteller,{lost}\n"))


def test_groups_inside_groups_across_files(tables, imported):
    header = "Group,Member,Type\n"
    files = [
        header + "teller,branch,group\nbranch,counter,group\ncounter,branch,group\n",
        header + "counter,ida,user\nchecker,jon,user\nchecker,auditors,group\n",
    ]
    policy, said = imported(*tables(assignments=files))
    assert policy.users() == {"ida", "jon"} and policy.authorized_users("teller") == {"ida"}
    assert "no table has the members of these groups: auditors" in said


def test_a_dated_membership_gives_the_groups_roles_only_meanwhile(tables, imported):
    text = "Group,Member,Type,Valid to\nteller,temps,group,\ntemps,ida,user,2030-01-31\n"
    policy, _ = imported(*tables(assignments=text, grants="role,op,obj\nteller,read,loan\n"))
    times = datetime(2030, 1, 31, 23, 59, 59, tzinfo=UTC), datetime(2030, 2, 1, tzinfo=UTC)
    assert [policy.check("ida", "read", "loan", time=time) for time in times] == [True, False]


def test_one_file_for_each_group(write, imported, refused, rows):
    files = write("Login\nida\n", "teller.csv"), write("Login\nida\njon\n", "checker.csv")
    arguments = ["tables", *(f"--assignments={file}" for file in files)]
    assert "--role '{file}'" in refused("import", *arguments)
    assert rows(imported(*arguments, "--role={file}")[0], "assigned") == HELD
    loading = write('role till\nload assignments from "teller.csv" with role = till')
    assert Policy.load(loading).assigned_users("till") == {"ida"}


@pytest.mark.parametrize("header", ["User,Login", "Display name,Employee ID", "Name,Email"])
def test_namesakes_stay_two_people(header, tables, imported):
    text = f"{header},Dept,Manager,Role\nJo Ek,e1,Loans,ida,teller\nJo Ek,e2,Risk,,checker\n"
    policy, _ = imported(*tables(assignments=text))
    assert policy.users() == {"e1", "e2"}
    assert 'label user e1 with department = Loans, manager = ida, name = "Jo Ek"' in policy.dumps()


def test_someone_without_an_id_is_not_dropped(tables, refused):
    text = "Display name,Login,Role\nJo Ek,e1,teller\nAl Bo,,teller\n"
    assert 'is empty for "Al Bo"' in refused("import", *tables(assignments=text))


def test_scopes(tables, imported, refused):
    text = "User,Role,Tenant\nida,teller,/eu\njon,teller,/eu/fr\nkai,teller,\n"
    assert "--scopes nested" in refused("import", *tables(assignments=text))
    for choice, in_france in (("nested", {"ida", "jon", "kai"}), ("flat", {"jon", "kai"})):
        policy, _ = imported(*tables(f"--scopes={choice}", assignments=text))
        assert policy.authorized_users("teller", scope="/eu/fr") == in_france
        assert policy.authorized_users("teller") == {"kai"}


def test_a_scope_that_may_stand_for_all(tables, imported, refused):
    text = "User,Role,Tenant\nida,teller,*\njon,teller,eu\n"
    assert "--empty '*'" in refused("import", *tables(assignments=text))
    policy, _ = imported(*tables("--empty=*", assignments=text))
    assert policy.authorized_users("teller") == {"ida"}


def test_a_list_of_scopes(tables, imported, refused):
    text = 'User,Role,Tenant\nida,teller,"uk, de"\n'
    assert "--column assignments.scopes=Tenant" in refused("import", *tables(assignments=text))
    for field, scopes in (("scopes", {"uk", "de"}), ("scope", {"uk, de"})):
        assert imported(*tables(f"--column={field}=Tenant", assignments=text))[0].scopes() == scopes


@pytest.mark.parametrize("header", ["Role,Secondary Role", "Role 1,Role 2", "Role,Groups"])
def test_a_second_column_of_roles(header, tables, imported, rows):
    text = f"User,{header}\nida,checker,teller\njon,,checker\n"
    assert "--column assignments.more_roles=" in imported(*tables(assignments=text))[1]
    option = f"--column=more_roles={header.partition(',')[2]}"
    assert rows(imported(*tables(option, assignments=text))[0], "assigned") == HELD


def test_a_column_of_a_matrix_that_reads_like_a_switch(tables, imported, refused):
    text = "Role,Object,read,edit,Block\nteller,card,X,,X\nchecker,card,X,X,\n"
    assert "--column grants.mark=Block" in refused("import", *tables(grants=text))
    policy, _ = imported(*tables("--column=mark=Block", grants=text))
    assert policy.role_permissions("teller") == {("read", "card"), ("Block", "card")}
    assert imported(*tables("--where=Block=", grants=text))[0].roles() == {"checker"}
    text = "User,Enabled,teller,Account\nida,yes,X,X\njon,no,X,\n"
    policy, _ = imported(*tables(assignments=text))
    assert policy.assigned_users("teller") == policy.assigned_users("Account") == {"ida"}


@pytest.mark.parametrize("cell", ["create on loan; read on loan", "create on loan, read on loan"])
def test_several_permissions_under_a_singular_header(cell, tables, imported, refused, rows):
    text = f'Role,Permission\nteller,"{cell}"\nchecker,read on loan\n'
    assert "--column grants.permissions=Permission" in refused("import", *tables(grants=text))
    policy, _ = imported(*tables("--column=permissions=Permission", grants=text))
    assert rows(policy, "granted") == GRANTED


@pytest.mark.parametrize("row", ["*,loan", "ALL,loan", "use,F1*", '"read, edit",loan'])
def test_a_loaded_cell_that_may_stand_for_more_is_named(row, write):
    write(f"Role,Action,Object\nteller,{row}\n", "g.csv")
    validation = Policy.load(write('load grants from "g.csv"')).validate()
    assert validation.warning_counts["doubtful-table"] == 1


def test_files_that_know_a_person_by_different_ids(write, imported, refused):
    one = write("Login,Email,Role\nida,ida@x,teller\n0042,kai@x,teller\n", "one.csv")
    arguments = "tables", "--assignments", one, "--assignments"
    other = write("Email,Role\nida@x,checker\n", "other.csv")
    assert "--column assignments.user=Email" in refused("import", *arguments, other)
    policy, _ = imported(*arguments, other, "--column=user=Email")
    assert policy.assigned_roles("ida@x") == {"teller", "checker"}
    said = imported(*arguments, write("Login,Role\n42,checker\n", "other.csv"))[1]
    assert "without their leading zeros: 0042" in said
