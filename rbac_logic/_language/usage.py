"""How each statement is written, and what to say about the mistakes that people make in them."""

import re

_ACCESS = "OPERATION, ... on OBJECT, ..."
_REQUEST = "[in SCOPE] [at TIME]"

USAGE = {
    "sessions": "sessions none|single|multi",
    "hierarchy": "hierarchy none|limited|general",
    "inheritance": "inheritance user, permission, activation (one or more of them)",
    "include": 'include "FILE"',
    "load": 'load assignments|grants|inheritances|conflicts from "FILE" '
    "[with HEADER as FIELD, OPTION = VALUE, ...] [where HEADER = VALUE, ...]",
    "role": "role ROLE, ... [inherits ROLE, ...]",
    "user": "user USER, ...",
    "group": "group GROUP, ... [has USER, group GROUP, ...]",
    "scope": "scope SCOPE, ... [within SCOPE]",
    "permission": "permission OPERATION on OBJECT",
    "grant": f"grant {_ACCESS} to ROLE, ... [when CONDITION]",
    "deny": f"deny {_ACCESS} to ROLE, ... [when CONDITION]",
    "assign": "assign USER, group GROUP, ... to ROLE, ... [in SCOPE] [from TIME] [until TIME]",
    "ssd": "ssd NAME forbids N of ROLE, ROLE, ...",
    "dsd": "dsd NAME forbids N of ROLE, ROLE, ...",
    "duty": "duty NAME is OPERATION on OBJECT, OPERATION on OBJECT, ...",
    "conflict": "conflict NAME forbids N of OPERATION on OBJECT, duty DUTY, ...",
    "session": "session NAME of USER [in SCOPE] [activates ROLE, ...]",
    "label": "label user|ssd|dsd|conflict NAME, ... with KEY = VALUE, ...",
    "rule": "rule name(X) :- condition, ... .",
    "forbid": "forbid NAME :- condition, ... .",
    "expect": f"expect USER [as ROLE, ...] can|cannot OPERATION on OBJECT {_REQUEST} "
    "[with group GROUP, id ID, PATH = VALUE, ...], "
    f"or: expect USER may [not] activate ROLE, ... {_REQUEST} [with group GROUP, ...]",
    "deassign": "deassign USER, group GROUP, ... from ROLE, ... [in SCOPE]",
    "revoke": "revoke OPERATION on OBJECT from ROLE [when CONDITION]",
    "undeny": "undeny OPERATION on OBJECT from ROLE [when CONDITION]",
    "rename": "rename user|role|group|scope OLD to NEW",
    "delete": "delete user|role|group|scope|duty|ssd|dsd|conflict|session|forbid|rule NAME, "
    "or: delete permission OPERATION on OBJECT, or: delete label KEY of user|ssd|dsd|conflict NAME",
}
ABOUT_ACCESS = ("grant", "deny", "revoke", "undeny")

_TIMES = "write a time without quotes or spaces: 2027-01-04 or 2027-01-04T09:00+01:00"

# The statements, the words that stand where one of them could have ended, and what to say.
_OUT_OF_PLACE = [
    (["assign"], ["when", "if"], "an assignment has no condition; put `when` on the grant"),
    (["assign", "deassign"], [","], "a statement has one scope and one window; write one for each"),
    (["deassign"], ["from", "until"], "deassign removes an assignment with all its windows"),
    (ABOUT_ACCESS, ["in"], "a grant or denial has no scope; assign the role `in` the scope"),
    (ABOUT_ACCESS, ["from", "until"], "a grant or denial has no window; an assignment can"),
    (ABOUT_ACCESS, ["if", "where", "unless"], "a condition follows `when`"),
    (["role"], ["in", "within"], "a role has no scope; assign it `in` the scope"),
    (["scope"], [","], "a scope is within only one other"),
    (["scope"], ["in"], "did you mean within?"),
    (["session"], ["in"], "a session has one scope, which goes before `activates`"),
    (["expect"], ["in", "at"], "`in` and `at` go before `with`"),
    (["expect"], ["when"], "give the attributes after `with`: with resource.locked = true"),
]


def advice(keyword: str, before: str, found: str, expected: set[str]) -> str:
    """For a known mistake, in which `found` follows the word `before`."""
    if "TIME" in expected or (re.fullmatch(r"\d{4}-\d\d-\d\d\S*", before) and found[:1].isdigit()):
        return _TIMES
    if keyword in ABOUT_ACCESS and before.lower() == "like" and re.match(r"[/*{]", found):
        return 'the pattern after `like` goes in double quotes: like "/reports/*"'
    if keyword in ABOUT_ACCESS and before.lower() == "group" and "_END" in expected:
        return "grant or deny to a role, and assign the group to that role"
    if "_END" in expected:
        for keywords, words, text in _OUT_OF_PLACE:
            if keyword in keywords and found.lower() in words:
                return text
    return ""
