import pytest

from support.paths import EXAMPLES

BASE = """\
<adduser><user userId="ann" password="hunter2"/></adduser>
<addrole><role name="Staff"/><role name="Boss"/></addrole>
<addpermop><permop objName="Books" opName="read"/></addpermop>
"""
GRANT = '<addpermgrant><permgrant objName="Books" opName="read" {}/></addpermgrant>'
ASSIGN = '<adduserrole><userrole userId="ann" name="Boss" {}/></adduserrole>'
SET = '<addsdset><sdset name="s" setmembers="staff, BOSS" {}/></addsdset>'


@pytest.fixture
def load_file(write):
    """What is added stands in line 5."""

    def save(added, name="load.xml", base=BASE):
        task = f"<FortressAdmin>\n{base}{added}\n</FortressAdmin>"
        return write(f"<project><target>{task}</target></project>", name)

    return save


def test_the_example(run, write, imported, rows):
    arguments = ("fortress", EXAMPLES / "import" / "fortress.xml", "--drop-constraints")
    policy, _ = imported(*arguments)
    assert rows(policy, "inherits") == {("Doctor", "Staff"), ("Pharmacist", "Staff")}
    assert policy.user_permissions("ann") == {("read", "Rota"), ("write", "Prescription")}
    assert policy.ssd_role_set_roles("Drugs") == {"Doctor", "Pharmacist"}
    result = run("import", *arguments)
    assert "not-copied" not in result.stdout + result.stderr
    assert run("fmt", "--check", write(result.stdout)).exit_code == 0


def test_case_does_not_matter(load_file, imported):
    policy, said = imported(
        "fortress",
        load_file(
            '<addUserRole><UserRole USERID="ANN" Name="boss"/></addUserRole>'
            '<addroleinheritance><relationship child="BOSS" parent="staff"/></addroleinheritance>'
            '<addpermgrant><permgrant objname="books" opname="READ" rolenm="sTaff"/></addpermgrant>'
        ),
    )
    assert policy.user_permissions("ann") == {("read", "Books")}
    assert "ANN as ann" in said


@pytest.mark.parametrize(
    ("kind", "ssd", "dsd"), [("STATIC", {"s"}, set()), ("DYNAMIC", set(), {"s"})]
)
def test_sets(kind, ssd, dsd, load_file, imported):
    policy, _ = imported("fortress", load_file(SET.format(f'setType="{kind}" cardinality="2"')))
    assert (policy.ssd_role_sets(), policy.dsd_role_sets()) == (ssd, dsd)


def test_a_grant_to_a_user_or_on_one_instance(load_file, imported):
    policy, _ = imported("fortress", load_file(GRANT.format('userId="ann" objId="7"')))
    assert policy.user_permissions("ann") == {("read", "Books:7")}


def test_only_the_first_of_two_permops_counts(load_file, imported):
    again = '<addpermop><permop objName="books" opName="READ" antRoles="Boss"/></addpermop>'
    policy, said = imported("fortress", load_file(again + ASSIGN.format("")))
    assert not policy.check("ann", "read", "Books")
    assert "load.xml:5:1: warning[repeated]" in said


def test_what_fortress_would_skip_is_named(load_file, imported):
    added = '<adduser><user userId="bo" ou="x"/></adduser>'
    added += '<addpermobj><permobj objName="Till"/></addpermobj>'
    _, said = imported("fortress", load_file(added))
    assert "the user ann is imported, though it has no `ou`" in said
    assert "the object Till is imported, though it has no `ou`" in said
    assert "the object Books is imported, though it is not declared" in said
    assert "user bo" not in said
    assert "warning[empty]" in imported("fortress", load_file("", base=""))[1]


def test_a_plain_permission_beside_one_with_an_id(load_file, imported):
    one = GRANT.format('roleNm="Staff" objId="7"')
    assert "plain-permission" not in imported("fortress", load_file(one))[1]
    _, said = imported("fortress", load_file(one + GRANT.format('roleNm="Boss"')))
    assert "the decision service allows every id for these: read on Books\n" in said


def test_several_files_are_one_directory(load_file, imported):
    more = load_file(ASSIGN.format("") + GRANT.format('roleNm="Boss"'), "more.xml", base="")
    assert imported("fortress", more, load_file(""))[0].check("ann", "read", "Books")


@pytest.mark.parametrize(
    ("added", "what"),
    [
        (ASSIGN.format('beginTime="0800" endTime="1700"'), 'time constraint beginTime="0800"'),
        (ASSIGN.format('ENDDATE="20200101"'), 'time constraint endDate="20200101"'),
        (ASSIGN.format('dayMask="23456"'), 'time constraint dayMask="23456"'),
        ('<addrole><role name="Temp" timeout="30"/></addrole>', 'time constraint timeout="30"'),
        ('<adduser><user userId="b" password="hunter2" locked="true"/></adduser>', "account"),
        (
            '<addroleconstraint><roleconstraint role="Boss" key="site"/></addroleconstraint>',
            'attribute constraint key="site"',
        ),
        ('<addconfig><config props="boss:site"/></addconfig>', "attribute constraint"),
    ],
)
def test_constraints_are_refused_or_listed(added, what, load_file, refused, imported):
    path = load_file(added)
    message = refused("import", "fortress", path)
    assert f"load.xml:5:1: error[constraints]: cannot import the {what}" in message
    _, said = imported("fortress", path, "--drop-constraints")
    assert f"load.xml:5:1: warning[dropped]: dropped the {what}" in said
    assert "hunter2" not in message + said


def test_always_is_no_constraint(load_file, imported):
    always = 'beginTime="0000" endTime="0000" endDate="none" dayMask="1234567" timeout="0"'
    policy, said = imported("fortress", load_file(ASSIGN.format(always)))
    assert policy.assigned_roles("ann") == {"Boss"}
    assert "dropped" not in said


def test_administration_has_its_own_flag(load_file, refused, imported, rows):
    path = load_file(GRANT.format('roleNm="Boss" admin="true"'))
    assert "ARBAC" in refused("import", "fortress", path, "--drop-constraints")
    policy, said = imported("fortress", path, "--drop-administration")
    assert rows(policy, "granted") == set()
    assert "dropped delegated administration" in said


@pytest.mark.parametrize(
    ("added", "cause"),
    [
        (GRANT.format('roleNm="Bos"'), "did you mean Boss"),
        (GRANT.format(""), "<permgrant> needs roleNm"),
        (ASSIGN.format('onlyIf="x"'), "the attribute onlyif is not understood"),
        (SET.format('setType="dynamic"'), "setType must be STATIC or DYNAMIC"),
        (SET.format('setType="STATIC" cardinality="two"'), "must be a whole number"),
        (SET.format('setType="STATIC" cardinality="3"'), "error["),
        ('<delrole><role name="Boss"/></delrole>', "<delrole> changes what a directory holds"),
        ('<addthing><thing name="x"/></addthing>', "<addthing> is not understood"),
        ('<addrole><role name="${who}"/></addrole>', "uses an Ant property"),
        ('<addgroup><group name="g" type="ROLE"/></addgroup>', "a group of roles"),
    ],
)
def test_entries_that_are_refused(added, cause, load_file, refused):
    message = refused("import", "fortress", load_file(added), "--drop-constraints")
    assert "load.xml:5:" in message
    assert cause in message


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('<!DOCTYPE a [<!ENTITY b "c">]><a>&b;</a>', "has a DOCTYPE in line 1"),
        ('<!DOCTYPE a [<!ENTITY b SYSTEM "other.xml">]><a>&b;</a>', "has a DOCTYPE"),
        ('<a>\n<user password="hunter2" </a>', "not well-formed XML"),
        ('<?xml version="1.0" encoding="nonsense"?><a/>', "encoding"),
        ("<project/>", "no <FortressAdmin> task"),
    ],
)
def test_files_that_are_refused(text, cause, write, refused):
    message = refused("import", "fortress", write(text, "load.xml"))
    assert cause in message
    assert "hunter2" not in message
