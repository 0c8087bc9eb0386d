"""The words of headers and cells that say what a row means, as `key` writes them."""

import re
import unicodedata


def key(text: str) -> str:
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", text).casefold())


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


YES = _words("yes y true t 1 x on ja wahr waar oui vrai si sí verdadero vero sim ✓ ✔ ☑ ✅ √ ● •")
NO = _words("no n false f 0 off nein falsch nee onwaar non faux falso não nej - \u2013 — ✗ ✘ ☐ ❌")
NOTHING = _words("null none na nan nat nil never") | {""}

# The words of an effect, which settle the matter under any header. A denial overrides other rows.
ALLOWING = _words("allow allowed grant granted permit permitted")
OVERRIDING = _words(
    "deny denied forbid forbidden prohibit prohibited disallow disallowed notallowed noaccess"
)
DENYING = OVERRIDING | _words("block blocked revoke revoked")

# Those of a review, or of a request to change.
KEEPING = _words("add keep retain present approve certify")
REMOVING = _words("remove absent")
NOT_YET = _words("eligible pending requested staged proposed")

# The words of a status. As a header, each asks a question that the cells answer.
ON = ALLOWING | _words(
    "active enable enabled assigned approved authorized authorised entitled aktiv actif activo"
)
OFF = DENYING | _words(
    "inactive notactive disable disabled deactivated deleted removed expired exclude excluded "
    "locked lockedout suspended terminated deprovisioned archived unassigned notassigned "
    "notgranted rejected declined cancelled canceled withdrawn inaktiv gesperrt inactif inactivo "
    "refused notaccepted notapproved unapproved "
    "deletion revocation removal deactivation blockcredential blocksignin signinblocked"
)
# Headers that ask such a question only if their cells are yes and no.
PERHAPS_ON = _words("access member current effective valid selected")

EFFECT_HEADERS = _words("effect eft decision allowdeny accesscontroltype statedesc")

# Around the telling word of a header, as in "Is Account Enabled (Y/N)" and "deleted_on".
BEFORE = _words("is has was user account role access permission assignment membership record row")
AFTER = _words("flag y n yn yes no indicator ind")
AFTER_OFF = _words("on at date time datetime timestamp utc")
# A status is the row's, unlike "MFA status", if one of these stands before the word.
OWNS_A_STATUS = BEFORE | _words("employee employment grant member login group risk rule waiver")

# These words are too unsure to switch a row off. They only decide whether its table is refused.
GONE = _words(
    "left leaver former resigned retired dismissed offboarded dormant frozen onhold ended closed "
    "lapsed obsolete invalid draft invited awaiting waiting ausgetreten gelöscht deaktiviert"
)
APPROVAL = _words("approval freigegeben genehmigt gültig gueltig")
STATUS = _words("status state")
CHANGE = STATUS | EFFECT_HEADERS | _words("action change operation op ensure request type")
LIMITING = _words("limited restricted only")
# A header is about its row if it has no other words than these around the telling one,
FILLER = (OWNS_A_STATUS | AFTER | AFTER_OFF) | _words(
    "by for to be of marked soft still current currently code text name id value expression "
    "period approval request provisioning lifecycle temp temporary emergency planned "
    "worker staff person identity hr ad ldap okta entra azure sap workday"
)
# or if one of these stands right before that word.
THE_ROW = _words("account assignment membership role grant permission entitlement")

# A header with one of these is about something else than whether, when or where its row holds.
HARMLESS = _words(
    "cost comment comments note notes remark remarks description reason justification ticket "
    "title job phone mobile address city country office location surname created modified changed "
    "updated hire hired birth logon signin last review reviewed password pwd mfa 2fa sso sync "
    "synced marital licence license licensed certificate training probation guest external "
    "contractor vip remote fulltime parttime privileged sensitive critical builtin default "
    "primary inherited direct grantable option delegate owner source"
)

_AROUND_A_DATE = (
    "(?:valid|validity|effective|active|assignment|assigned|role|access|account|membership|user|"
    "grant|waived|waiver|contract|employment|date|dat|dt|day|time|timestamp|utc|on|at|gültig|"
    "gueltig|datum|inclusive|incl|exclusive|excl)*"
)
START = re.compile(
    f"{_AROUND_A_DATE}(?:from|starts?|begins?|since|begda|notbefore|ab|von|beginn){_AROUND_A_DATE}"
    "|effectivedate"
)
END = re.compile(
    f"{_AROUND_A_DATE}(?:to|until|till|thru|through|ends?|endda|expiry|expires?|expiration|"
    f"notafter|termination|leaving|exit|bis|ende){_AROUND_A_DATE}|lastday"
)
EXPIRY = _words("expiry expires expire expiration validity")
PERIOD = _words("valid from to until till thru through start end begin termination leaving exit")
BEGINNING = _words("from start begin")
NO_END = (NO | ON) | _words(
    "ongoing current present noend noenddate nolimit doesnotexpire notset notapplicable unknown tbd"
)

SCOPE = re.compile(
    "(?:assignment|role|access|directory)?(?:scope|tenant|namespace|realm|workspace)(?:id|name)?"
)
# Each may be where a role holds, or just where a person works.
PERHAPS_SCOPE = _words(
    "scope tenant domain namespace realm mandt mandant client org organization organisation "
    "workspace project subscription environment catalog schema database system application app "
    "bukrs companycode tenantid orgid"
)
GROUP_SCOPES = _words("global domainlocal universal")  # Active Directory's, which limit no access
EVERYWHERE = _words("* all any global everywhere alltenants allscopes")
NO_SCOPE = "(everywhere)"  # as the sheet of findings lists it
EVERY_OPERATION = _words("all allprivileges fullcontrol fullaccess")
CONDITION = _words("condition conditions constraint constraints filter restriction restrictions")
NO_CONDITION = NO | NOTHING | EVERYWHERE | {"unrestricted"}
AUDIT_SCOPES = _words("inscope outofscope notinscope")  # whether a row is to be audited
CONTAINERS = _words("catalog schema database")

TYPE = re.compile(
    "(?:member|object|principal|account|user|grantee|subject|identity|entity|assignee)?"
    "(?:type|class|kind|category)|grantedto|odatatype|isgroup"
)
KIND = _words("type class kind category")
GROUP = re.compile(r"\w*(?:group|role|team)s?|g|gruppe")
KIND_OF_ROLE = re.compile("(?:single|composite|derived|business|technical|custom|builtin|it)role")
PERSON = _words("user users person member guest employee u inetorgperson microsoftgraphuser")
NO_PERSON = _words(
    "serviceprincipal serviceaccount service application app managedidentity computer device "
    "contact orgcontact foreignsecurityprincipal msdsmanagedserviceaccount "
    "msdsgroupmanagedserviceaccount microsoftgraphserviceprincipal microsoftgraphdevice"
)

# The endings of a header whose cells tell people apart, from the surest to the least sure.
IDENTIFYING = (
    _words("login loginname loginid upn userprincipalname samaccountname signinname"),
    _words("username userid uid memberid accountid principalid"),
    _words("employeeid employeenumber employeeno staffid staffnumber personnelnumber personid"),
    _words("email emailaddress mail"),
)

# For each label, its headers from the surest to the least sure.
LABEL_HEADERS = {
    "name": "displayname fullname userfullname userdisplayname memberdisplayname employeename "
    "membername name",
    "department": "department departmentname dept abteilung",
    "manager": "manager managername linemanager supervisor reportsto managerid manageremail",
}
