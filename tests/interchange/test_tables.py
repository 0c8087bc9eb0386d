import pytest

from rbac_logic import Policy, RBACError

CLEAN = 'user,role\nJosé,clerk\n007,clerk\n"Li, Bo",boss\n'
ASSIGNED = {("José", "clerk"), ("007", "clerk"), ("Li, Bo", "boss")}
SEMICOLONS = "user;role\nJosé;clerk\n007;clerk\nLi, Bo;boss\n"

SAVED = {
    "clean": CLEAN,
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-be"),
    "windows-1252": CLEAN.encode("cp1252"),
    "decomposed accents": CLEAN.replace("é", "e\u0301"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "no final newline": CLEAN.strip(),
    "semicolons": SEMICOLONS,
    "excel's unicode text": SEMICOLONS.replace(";", "\t").replace("\n", "\r\n").encode("utf-16"),
    "sep line": "sep=;\n" + SEMICOLONS,
    "sep line of a rare separator": "sep=~\n" + SEMICOLONS.replace(";", "~"),
    "title": "Roles of all staff, by user\n\n" + CLEAN,
    "padded title": "Roles;\n;\n" + SEMICOLONS,
    "blank rows": "\n" + CLEAN.replace("\n", "\n\n , \n"),
    "padded cells": ' user , role\nJosé\u00a0, clerk \n 007,clerk\n "Li, Bo" , "boss" \n',
    "upper-case headers": CLEAN.replace("user,role", "USER,Role"),
    "synonyms": CLEAN.replace("user,role", "User ID,role_name"),
    "other columns": 'role,note,user\nclerk,"a\nb",José\nclerk,,007\nboss,x,"Li, Bo"\n',
    "zeros kept by a formula": CLEAN.replace("007", '="007"'),
    "repeated rows": CLEAN + "007,clerk\n",
}


@pytest.mark.parametrize("form", SAVED)
def test_files_as_people_save_them(form, write, run, rows):
    table = write(SAVED[form], "staff.csv")
    policy = Policy.load(write('role clerk, boss\nload assignments from "staff.csv"'))
    assert rows(policy, "assigned") == ASSIGNED
    clean = run("import", "tables", "--assignments", write(CLEAN, "clean.csv"))
    assert run("import", "tables", "--assignments", table).stdout == clean.stdout != ""


BAD = {
    "user,role\nann,clerk\n\n,boss\n": 't.csv:4:1: error[table]: row 4: the user (column "user")',
    "user,role\nann\n": 'row 2: the role (column "role") is empty',
    "user,role\nLi, Bo,clerk\n": "row 2: there are 3 cells, but the header has 2",
    'user,role\n"ann,clerk\nbo,boss\n': "not closed where its cell ends, in row 2",
    'user,role\nann,"clerk\nboss"\n': "has several lines",
    "user,role\n1.23E+15,clerk\n": "a spreadsheet has rounded",
    "user,role\n1E+15,clerk\n": "a spreadsheet has rounded",
    "user,role\n#N/A,clerk\n": "spreadsheet error #N/A",
    "user,role\nann,#CALC!\n": "spreadsheet error #CALC!",
    "user,role\nann,#¡VALOR!\n": "spreadsheet error",
    "user,role\nann,#NV\n": "spreadsheet error",
    "user,role\nann,Err:502\n": "spreadsheet error",
    "user,role\nann,clerk\nUser,Role\n": "row 3: this is the header again",
    "ann,clerk\nuser,role\nbo,clerk\n": "row 1: this looks like data",
    "user,role,effect\nann,clerk,Deny\n": 'row 2: column "effect" says deny',
    "user,role,type\nann,clerk,Allow\nbo,clerk,Block\n": 'row 3: column "type" says block',
    "user,role,deny\nann,clerk,\nbo,clerk,TRUE\n": 'row 3: column "deny" says true',
    "login,user id,role\na,1,clerk\n": 'several columns could be the user: "login", "user id"',
    "ann,clerk\n": "has no column for the user or the role",
    "": "is empty",
    "user,role\nЮлия,clerk\n".encode("cp1251"): "line 2 does not look like Windows-1252",
    "user,role\n管理,clerk\n".encode("gbk"): "save it as UTF-8",
    b"\xd0\xcf\x11\xe0": "is an .xls workbook",
}


@pytest.mark.parametrize("content", BAD)
def test_a_doubtful_table_is_refused_with_its_cause(content, write, refused):
    message = refused("import", "tables", "--assignments", write(content, "t.csv"))
    assert "t.csv" in message
    assert BAD[content] in message


def test_a_message_does_not_show_the_other_columns(write, refused):
    table = write("user,salary,role\nann,98765,#N/A\n", "t.csv")
    assert "98765" not in refused("import", "tables", "--assignments", table)


def test_grants_and_inheritances_declare_roles_and_assignments_do_not(write):
    write("Role,Action,Resource\nclerk,read,books\n", "g.csv")
    write("senior\tjunior\nboss\tclerk\n", "h.tsv")
    write("user,role\nann,boss\n", "a.csv")
    path = write(
        'load assignments from "a.csv"\nload grants from "g.csv"\nload inheritances from "h.tsv"'
    )
    assert Policy.load(path).user_permissions("ann") == {("read", "books")}
    write("user,role\nann,boss\nbo,clrek\n", "a.csv")
    with pytest.raises(RBACError, match=r"(?s)a\.csv:3.*unknown role clrek.*did you mean clerk"):
        Policy.load(path)


def test_parent_and_child_must_be_named(write, refused, imported, rows):
    table = write("parent,child\nclerk,boss\n", "h.csv")
    assert "products disagree" in refused("import", "tables", "--inheritances", table)
    naming = ["--column", "senior=child", "--column", "inheritances.junior=parent"]
    policy, _ = imported("tables", "--inheritances", table, *naming)
    assert rows(policy, "inherits") == {("boss", "clerk")}
    path = write('load inheritances from "h.csv" with child as senior, parent as junior')
    assert rows(Policy.load(path), "inherits") == {("boss", "clerk")}


def test_a_cycle_is_refused_at_its_row(write, refused):
    table = write("senior,junior\na,b\nb,a\n", "h.csv")
    assert "h.csv:" in refused("import", "tables", "--inheritances", table)


def test_the_import_says_what_it_did(write, imported):
    staff = write("All staff\nLogin,Desk,Role\nann,4,clerk\nAnn,5,ghost\n", "a.csv")
    grants = write('role,operation,object\nclerk,"read, write",*\n', "g.csv")
    policy, said = imported("tables", "--assignments", staff, "--grants", grants)
    assert policy.user_permissions("ann") == {("read, write", "*")}
    assert 'took "Login" as user; ignored "Desk"; skipped 1 row above the header' in said
    assert "in no other table: ghost" in said
    assert "separate user: Ann, ann" in said
    assert 'each of these matches only itself: "*"' in said
    assert 'one operation, not a list: "read, write"' in said


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ([], "give at least one of"),
        (["--grants", "missing.csv"], "missing.csv does not exist"),
        (["--grants", "missing.csv", "--column", "user=Login"], "the fields are grants.role"),
    ],
)
def test_bad_options(options, cause, refused):
    assert cause in refused("import", "tables", *options)


def test_an_input_is_never_overwritten(write, refused):
    table = write(CLEAN, "t.csv")
    assert "is an input" in refused("import", "tables", "--assignments", table, "-o", table)
    assert table.read_text() == CLEAN


def test_a_refused_import_keeps_the_earlier_output(write, refused):
    target = write("role kept\n")
    refused("import", "tables", "--assignments", write("user,role\nann\n", "t.csv"), "-o", target)
    assert target.read_text() == "role kept\n"


def test_a_table_without_rows_is_mentioned(write, imported):
    assert "but no rows" in imported("tables", "--assignments", write("user,role\n", "t.csv"))[1]


def test_a_word_of_denial_among_ordinary_values_is_ignored(write):
    write("user,role,surname\nann,clerk,Block\nbo,clerk,Li\n", "t.csv")
    policy = Policy.load(write('role clerk\nload assignments from "t.csv"'))
    assert policy.assigned_users("clerk") == {"ann", "bo"}
