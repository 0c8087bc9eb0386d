"""What headers and cells say about whether a row counts. Words are as `headers.key` writes them."""


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


YES = _words("yes y true t 1 x on ja wahr waar oui vrai si sí verdadero vero sim ✓ ✔ ☑ ✅")
NO = _words("no n false f 0 off nein falsch nee onwaar non faux falso não nej - \u2013 — ✗ ✘ ☐ ❌")
NOTHING = _words("null none na nan nat nil never") | {""}

# The words of an effect, which settle the matter under any header.
ALLOWING = _words("allow allowed grant granted permit permitted")
DENYING = _words(
    "deny denied forbid forbidden block blocked prohibit prohibited disallow disallowed "
    "notallowed noaccess revoke revoked"
)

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
    "notgranted rejected declined cancelled canceled withdrawn inaktiv gesperrt inactif inactivo"
)
# Headers that ask such a question only if their cells are yes and no.
PERHAPS_ON = _words("access member current effective valid selected")

EFFECT_HEADERS = _words("effect eft decision allowdeny accesscontroltype statedesc")

# Around the telling word of a header, as in "Is Account Enabled (Y/N)" and "deleted_on".
BEFORE = _words("is has was user account role access permission assignment membership record row")
AFTER = _words("flag y n yn yes no indicator ind")
AFTER_OFF = _words("on at date time")

EXPIRY = _words("expiry expires expire expiration validity expirydate expirationdate")
PERIOD = _words(
    "valid from to until till thru through start end begin begda endda termination leaving exit "
    "validfrom validto validuntil fromdate todate startdate enddate"
)
SCOPE = _words(
    "scope tenant domain namespace realm mandt client org organization organisation workspace "
    "project subscription environment catalog schema database system application "
    "tenantid orgid"
)
CONDITION = _words("condition conditions constraint constraints filter restriction restrictions")
KIND = _words("type class kind category to")
NO_USER = _words("group groups role team")
IDENTIFYING = _words("username userid login upn userprincipalname samaccountname email employeeid")
