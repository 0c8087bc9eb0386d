"""The exports of well-known systems, in files that are invented after their documentation."""

from datetime import UTC, datetime
from itertools import product
from random import Random

import pytest

from rbac_logic import Policy

SAP_USERS = """\
Table:          AGR_USERS
-------------------------------------------------
| |MANDT|AGR_NAME|UNAME|FROM_DAT  |TO_DAT    |
-------------------------------------------------
| |300  |Z_BUY   |IDA  |02.03.2020|31.12.9999|
| |300  |Z_GOODS |IDA  |02.03.2020|01.02.2021|
-------------------------------------------------
| |MANDT|AGR_NAME|UNAME|FROM_DAT  |TO_DAT    |
-------------------------------------------------
| |300  |Z_GOODS |JON  |02.03.2020|31.12.9999|
"""
AGR_1251 = "MANDT,AGR_NAME,OBJECT,FIELD,LOW,HIGH,DELETED\n"
SAP_GRANTS = f"""{AGR_1251}\
300,Z_BUY,S_TCODE,TCD,ME21N,ME23N,
300,Z_BUY,S_TCODE,TCD,MIGO,,X
300,Z_BUY,M_BEST_BSA,ACTVT,01,,
300,Z_GOODS,S_TCODE,TCD,MI*,,
"""


def test_sap(tables, imported):
    policy, said = imported(*tables(assignments=SAP_USERS, grants=SAP_GRANTS))
    found = {code: policy.who_can("use", code) for code in ("ME22N", "ME24", "MIGO", "01")}
    assert found == {"ME22N": {"IDA"}, "ME24": set(), "MIGO": {"JON"}, "01": set()}
    assert policy.who_can("use", "MIGO", time=datetime(2021, 2, 1, 23, tzinfo=UTC)) == {
        "IDA",
        "JON",
    }
    assert "leaves out every authorization object but S_TCODE" in said


def test_sap_clients_are_not_mixed(tables, imported, refused, write):
    two = SAP_GRANTS + "400,Z_BUY,S_TCODE,TCD,SU01,,\n"
    assert "--where MANDT=300" in refused("import", *tables(assignments=SAP_USERS, grants=two))
    policy, _ = imported(*tables("--where=MANDT=300", assignments=SAP_USERS, grants=two))
    assert policy.who_can("use", "SU01") == set()
    other = SAP_GRANTS.replace("300", "400")
    assert "400" in refused("import", *tables(assignments=SAP_USERS, grants=other))
    loading = write('load assignments from "assignments0.csv"\nload grants from "grants0.csv"')
    assert "from different systems" in refused("validate", loading)


def test_sap_ranges_equal_a_comparison_of_codes(tables, imported):
    random = Random(1)
    codes = ["".join(each) for size in (1, 2, 3) for each in product("-0AB_", repeat=size)]
    ranges = [(*sorted(random.sample(codes, 2)), random.choice(["", "*"])) for _ in range(25)]
    lines = (
        f"1,R{n},S_TCODE,TCD,{low},{high}{star},\n" for n, (low, high, star) in enumerate(ranges)
    )
    users = "user,role\n" + "".join(f"u{n},R{n}\n" for n in range(len(ranges)))
    policy, _ = imported(*tables(assignments=users, grants=AGR_1251 + "".join(lines)))
    for n, (low, high, star) in enumerate(ranges):
        expected = [c for c in codes if low <= c <= high or (star and c.startswith(high))]
        assert [c for c in codes if policy.check(f"u{n}", "use", c)] == expected, ranges[n]


def test_snowflake(write):
    write(
        "PRIVILEGE,GRANTED_ON,NAME,TABLE_CATALOG,TABLE_SCHEMA,GRANTED_TO,GRANTEE_NAME,DELETED_ON\n"
        "SELECT,TABLE,LOANS,LIVE,BANK,ROLE,READER,\n"
        "UPDATE,TABLE,LOANS,LIVE,BANK,ROLE,READER,2023-05-05\n"
        "OWNERSHIP,TABLE,LOANS,TEST,BANK,ROLE,BUILDER,\n"
        "USAGE,ROLE,READER,,,ROLE,CHIEF,\n"
        "OWNERSHIP,ROLE,READER,,,ROLE,BUILDER,\n"
        "SELECT,VIEW,RATES,LIVE,BANK,ROLE,PUBLIC,\n",
        "roles.csv",
    )
    write(
        "DELETED_ON,ROLE,GRANTED_TO,GRANTEE_NAME\n,CHIEF,USER,IDA\n,BUILDER,USER,JON\n"
        "2023-05-05 09:00:00.000 +0100,READER,USER,JON\n",
        "users.csv",
    )
    policy = Policy.load(write('load grants from "roles.csv"\nload assignments from "users.csv"'))
    assert policy.who_can("SELECT", "LIVE.BANK.LOANS") == {"IDA"}
    assert policy.who_can("UPDATE", "LIVE.BANK.LOANS") == set()
    assert policy.who_can("DELETE", "TEST.BANK.LOANS") == {"JON"}
    assert policy.who_can("SELECT", "LIVE.BANK.RATES") == {"IDA", "JON"}


@pytest.mark.parametrize(
    ("preset", "options", "text"),
    [
        (
            "active-directory",
            [],
            "#TYPE Selected.Microsoft.ActiveDirectory.Management.ADUser\n"
            "Name,SamAccountName,Enabled,LockedOut,MemberOf\n"
            'Ida Ek,ida,True,True,"CN=teller,OU=G,DC=x;CN=Staff\\, all,OU=G,DC=x"\n'
            'Jon Ek,jon,False,True,"CN=teller,OU=G,DC=x"\n',
        ),
        (
            "active-directory",
            ["--role=teller"],
            "name,objectClass,SamAccountName\nIda Ek,user,ida\nNight shift,group,night\n",
        ),
        (
            "entra",
            ["--role=teller"],
            "userPrincipalName,displayName,objectType,isGroup\n"
            "ida,Ida Ek,user,False\n,Night shift,group,True\n",
        ),
        (
            "entra",
            [],
            "Assignment State,User Group Name,Role Name,PrincipalName\n"
            "Eligible,Ida Ek,teller,ida\nExpired,Jon Ek,teller,jon\n",
        ),
        (
            "okta",
            [],
            "User,Okta username,Okta user status,Group\n"
            "Ida Ek,ida,LOCKED_OUT,teller\nIda Ek,ida2,SUSPENDED,teller\n",
        ),
    ],
)
def test_directories(preset, options, text, tables, imported):
    policy, said = imported(*tables(*options, assignments=text))
    assert policy.authorized_users("teller") == {"ida"}
    assert 'label user ida with name = "Ida Ek"' in policy.dumps()
    assert f"by the preset {preset}" in said and "it leaves out" in said


@pytest.mark.parametrize("joint", [";", " ", ",", ", ", "\n"])
def test_distinguished_names_however_they_are_joined(joint, tables, imported):
    groups = joint.join(["CN=teller,OU=G,DC=x,DC=org", r"CN=a\; b,DC=x", "CN=checker,DC=x"])
    policy, _ = imported(*tables(assignments=f'SamAccountName,MemberOf\nida,"{groups}"\n'))
    assert policy.assigned_roles("ida") == {"teller", "a; b", "checker"}


def test_snowflakes_show_grants(tables, imported):
    text = (
        "created_on,privilege,granted_on,name,granted_to,grantee_name,grant_option,granted_by\n"
        "2024-01-01,SELECT,TABLE,LIVE.BANK.LOANS,ROLE,READER,false,SYSADMIN\n"
        "2024-01-01,USAGE,ROLE,READER,ROLE,CHIEF,false,SYSADMIN\n"
    )
    holders = "role,granted_to,grantee_name\nCHIEF,ROLE,BOARD\nBOARD,USER,IDA\n"
    policy, _ = imported(*tables(grants=text, assignments=holders))
    assert policy.users() == policy.who_can("SELECT", "LIVE.BANK.LOANS") == {"IDA"}


def test_oktas_dotted_headers(tables, imported):
    text = "user.id,user.login,user.status,group.name\n0u1,ida,LOCKED_OUT,teller\n"
    assert imported(*tables("--preset=okta", assignments=text))[0].assigned_users("teller") == {
        "ida"
    }


def test_azures_applications_of_one_name_stay_two(tables, imported):
    text = "Scope,DisplayName,SignInName,RoleDefinitionName,ObjectId,ObjectType\n"
    text += "/s,deploy,,Owner,1,ServicePrincipal\n/s,deploy,,Reader,2,ServicePrincipal\n"
    assert imported(*tables(assignments=text))[0].users() == {"deploy (1)", "deploy (2)"}


def test_azure_scopes_nest(tables, imported):
    text = "Scope,SignInName,RoleDefinitionName,ObjectType\n"
    text += "/S/1,ida,Owner,User\n/s/1/g,jon,Owner,User\n"
    policy, _ = imported(*tables(assignments=text))
    assert policy.authorized_users("Owner", scope="/s/1/g") == {"ida", "jon"}
    assert policy.authorized_users("Owner", scope="/s/1") == {"ida"}


def test_a_preset_that_fits_no_file_is_refused(tables, refused):
    assert "preset sap" in refused(
        "import", *tables("--preset=sap", assignments="user,role\na,b\n")
    )
