"""The exports of well-known systems, as data for the one reader.

Headers and cells are as `vocabulary.key` writes them, with spaces between alternatives.
"""

from collections.abc import Collection, Mapping
from typing import NamedTuple


class Case(NamedTuple):
    """A cell made of others, as {header} stands for them, in the rows that have the values."""

    template: str
    when: Mapping[str, str] = {}  # "-" is the empty cell


class Layout(NamedTuple):
    preset: str
    table: str
    title: str
    marks: str  # the headers by which it is known, all of them
    leaves_out: str
    rivals: str = ""  # headers that show it to be another, of which it has none
    columns: Mapping[str, str] = {}  # for each field, the first of these headers that is there
    made: Mapping[str, tuple[Case, ...]] = {}  # for each field, the first case that fits
    where: Mapping[str, str] = {}  # only these rows are read
    states: Mapping[str, tuple[str, str]] = {}  # for a header, the values that are on, and off
    ignored: str = ""
    system: str = ""  # a header that tells systems apart whose roles must not be mixed
    wildcards: str = ""  # the field in which * stands for any ending
    everyone: str = ""  # a role that each user has
    scopes: str = ""  # the default of that setting
    groups_are_roles: bool = False  # so that a member which is no user inherits
    has_caseless_scopes: bool = False
    has_distinguished_names: bool = False
    has_day_first_with_dots: bool = False


_TO_A_ROLE = "role accountrole databaserole user"
_OF_A_ROLE = {"privilege": "usage"}
_TABLES = (
    "table view materializedview externaltable dynamictable icebergtable eventtable hybridtable"
)
_FULL_NAME = "{tablecatalog}.{tableschema}.{name}"
_SNOWFLAKE = (
    "the need for USAGE on an object's database and schema, future grants, applications, shares, "
    "masking and row policies, and what MANAGE GRANTS lets one give oneself; OWNERSHIP counts as "
    "every operation"
)
_PERSONAL_ROLE = Case("personal:{granteename}", {"grantedto": "user"})
_GRANTEE = {
    "user": (Case("{granteename}", {"grantedto": "user"}),),
    "operation": (Case("*", {"privilege": "ownership"}), Case("{privilege}")),
}
_DIRECTORY = "a group's members unless they are in these files, and the primary group"
_OKTA_STATES = (
    "active provisioned pendinguseraction recovery passwordreset passwordexpired lockedout",
    "staged suspended deprovisioned deactivated",
)
_OKTA = (
    "access that an application gives by other means than groups; "
    "locked-out users and those who have yet to set a password count as active"
)

LAYOUTS = (
    Layout(
        "sap",
        "assignments",
        "SAP's AGR_USERS",
        marks="agrname uname",
        leaves_out="locked and expired users (USR02), reference users, and profiles that are "
        "given without a role, such as SAP_ALL",
        columns={"user": "uname", "role": "agrname", "from": "fromdat", "through": "todat"},
        system="mandt",
        has_day_first_with_dots=True,
    ),
    Layout(
        "sap",
        "grants",
        "SAP's AGR_1251",
        marks="agrname object low high",
        leaves_out="every authorization object but S_TCODE, so `use on FK01` says that someone "
        "can start the transaction, though a later check may stop them",
        made={
            "role": (Case("{agrname}"),),
            "operation": (Case("", {"low": "-", "high": "-"}), Case("use")),
            "object": (Case("{low}"),),
            "last object": (Case("{high}"),),
        },
        where={"object": "stcode"},
        system="mandt",
        wildcards="object",
    ),
    Layout(
        "snowflake",
        "assignments",
        "Snowflake's GRANTS_TO_USERS",
        marks="role grantedto granteename",
        leaves_out="disabled users, and users whose only role is PUBLIC",
        columns={"user": "granteename", "role": "role", "type": "grantedto"},
        where={"grantedto": "user role"},
        groups_are_roles=True,
        system="accountlocator",
        everyone="PUBLIC",
    ),
    Layout(
        "snowflake",
        "grants",
        "Snowflake's GRANTS_TO_ROLES",
        marks="privilege grantedon name tablecatalog tableschema grantedto granteename",
        leaves_out=_SNOWFLAKE,
        made={
            "role": (
                _PERSONAL_ROLE,
                Case("{tablecatalog}.{granteename}", {"grantedto": "databaserole"}),
                Case("{granteename}"),
            ),
            **_GRANTEE,
            "junior": (
                Case("{name}", {**_OF_A_ROLE, "grantedon": "role accountrole"}),
                Case("{tablecatalog}.{name}", {**_OF_A_ROLE, "grantedon": "databaserole"}),
            ),
            "object": (
                Case(_FULL_NAME, {"grantedon": _TABLES}),
                Case("{grantedon}:{name}", {"grantedon": "database"}),
                Case("{grantedon}:{name}", {"tablecatalog": "-"}),
                Case("{grantedon}:{tablecatalog}.{name}", {"grantedon": "schema"}),
                Case("{grantedon}:{tablecatalog}.{name}", {"tableschema": "-"}),
                Case(f"{{grantedon}}:{_FULL_NAME}"),
            ),
        },
        where={"grantedto": _TO_A_ROLE},
        ignored="grantedbyroletype objectinstance organizationname accountname",
        system="accountlocator",
        wildcards="operation",
    ),
    Layout(
        "snowflake",
        "grants",
        "Snowflake's SHOW GRANTS",
        marks="privilege grantedon name grantedto granteename grantoption",
        leaves_out=_SNOWFLAKE,
        made={
            "role": (_PERSONAL_ROLE, Case("{granteename}")),
            **_GRANTEE,
            "junior": (Case("{name}", {**_OF_A_ROLE, "grantedon": "role databaserole"}),),
            "object": (Case("{name}", {"grantedon": _TABLES}), Case("{grantedon}:{name}")),
        },
        where={"grantedto": _TO_A_ROLE},
        ignored="grantedbyroletype",
        wildcards="operation",
        rivals="tablecatalog tableschema",
    ),
    Layout(
        "active-directory",
        "assignments",
        "Active Directory's users with MemberOf",
        marks="samaccountname memberof",
        leaves_out="groups inside groups unless those are exported too, and the primary group; "
        "locked-out users count as active",
        columns={
            "user": "samaccountname",
            "roles": "memberof",
            "until": "accountexpirationdate accountexpires",
        },
        ignored="accountexpires organization lockedout",
        has_distinguished_names=True,
    ),
    Layout(
        "active-directory",
        "assignments",
        "the members of an Active Directory group",
        marks="samaccountname objectclass",
        leaves_out=f"disabled accounts unless a column marks them, {_DIRECTORY}",
        columns={"user": "samaccountname", "type": "objectclass"},
        has_distinguished_names=True,
    ),
    Layout(
        "entra",
        "assignments",
        "Azure's role assignments",
        marks="roledefinitionname scope signinname objecttype",
        leaves_out="which subscriptions a management group has, deny assignments, and a group's "
        "members unless they are in these files",
        columns={
            "user": "signinname",
            "role": "roledefinitionname",
            "type": "objecttype",
            "scope": "scope",
        },
        ignored="conditionversion",
        scopes="nested",
        has_caseless_scopes=True,
    ),
    Layout(
        "entra",
        "assignments",
        "Entra's privileged role assignments",
        marks="assignmentstate usergroupname rolename principalname",
        leaves_out="administrative units, and a group's members unless they are in these files; "
        "an eligible role counts as held",
        columns={"user": "principalname", "role": "rolename", "name": "usergroupname"},
        made={"type": (Case("group", {"principalname": "-"}), Case("user"))},
        states={"assignmentstate": ("active eligible assigned activated", "expired")},
        ignored="membertype",
    ),
    Layout(
        "entra",
        "assignments",
        "the members of an Entra group",
        marks="userprincipalname displayname objecttype",
        leaves_out="blocked accounts unless a column marks them, and an inner group's members "
        "unless they are in these files",
        columns={"user": "userprincipalname", "type": "objecttype"},
        ignored="usertype tenantid",
    ),
    Layout(
        "okta",
        "assignments",
        "Okta's group membership report",
        marks="oktausername",
        leaves_out=_OKTA,
        columns={"user": "oktausername userlogin login username", "role": "groupname group"},
        states=dict.fromkeys(("oktauserstatus", "userstatus", "status"), _OKTA_STATES),
        ignored="groupmembershiptype groupsource",
    ),
)


def layout_of(table: str, keys: Collection[str], preset: str | None) -> Layout | None:
    """The one whose marks the header has. That of a named preset may do with its user column."""
    own = [each for each in LAYOUTS if each.table == table and preset in (None, each.preset)]
    found = set(keys)
    for layout in own:
        if found.issuperset(layout.marks.split()) and found.isdisjoint(layout.rivals.split()):
            return layout
    for layout in reversed(own) if preset else ():
        if any(header in keys for header in layout.columns.get("user", "").split()):
            return layout
    return None


def marks_of(table: str, preset: str | None) -> str:
    """For a message."""
    own = (each for each in LAYOUTS if each.table == table and each.preset == preset)
    return ", or ".join(each.marks.upper() for each in own)
