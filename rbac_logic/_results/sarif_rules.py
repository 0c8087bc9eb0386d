"""What a SARIF file says about each code of a finding. GitHub shows it beside every alert."""

from typing import NamedTuple

from .._analysis.lint import CODES
from .documents import Document

LEFT_OUT = "findings-left-out"


class Description(NamedTuple):
    title: str
    meaning: str  # GitHub takes 1,000 characters at most
    remedy: str


_REMOVE_OR_WAIVE = (
    "Take a role from the user; `rbac-logic repair` proposes the fewest removals. To accept the "
    "violation for a time, list it in a table for --waivers."
)
_COMPARE = "`rbac-logic compare` shows what that changes."

DESCRIPTIONS = {
    "ssd": Description(
        "Static separation of duty is violated",
        "A user is authorized for too many roles of an SSD set, in some scope, now or later.",
        _REMOVE_OR_WAIVE,
    ),
    "dsd": Description(
        "Dynamic separation of duty is violated",
        "A session has too many roles of a DSD set active at once.",
        "Activate fewer of the set's roles in the session, or delete the session.",
    ),
    "conflict": Description(
        "A user has conflicting permissions",
        "A user has too many permissions or duties of a conflict, in some scope, now or later.",
        f"{_REMOVE_OR_WAIVE} If one role brings them all, split the role.",
    ),
    "forbid": Description(
        "A forbid rule matches",
        "The policy is in a state that one of its own `forbid` rules rules out.",
        "Change one of the lines that the match rests on, or correct the rule.",
    ),
    "session": Description(
        "A session activates more than it may",
        "A session has a role that its user is not authorized for, or more roles than the setting "
        "`sessions` allows. Such a session gives no access.",
        "Take the role out of the session, or assign it to the user.",
    ),
    "expired-waiver": Description(
        "A waiver has expired",
        "The waiver's end date has passed, so it waives nothing.",
        "Renew the waiver, or end the violation and delete the row.",
    ),
    "unused-waiver": Description(
        "A waiver waives nothing",
        "No finding has its rule, person, kind and scope, or none starts within its dates.",
        "Correct the row, or delete it if the violation has ended.",
    ),
    "juniors-need-activation": Description(
        "Senior roles lack their juniors' permissions",
        "The policy has sessions but neither permission nor activation inheritance, so activating "
        "a senior role gives nothing of its juniors.",
        f"Add permission inheritance. {_COMPARE}",
    ),
    "no-least-privilege": Description(
        "A session cannot be kept to a junior role",
        "The policy has sessions but no user inheritance, so the holder of a senior role cannot "
        "activate just one of its juniors.",
        f"Add user inheritance. {_COMPARE}",
    ),
    "ssd-bypassable": Description(
        "SSD sets can be bypassed",
        "Without user inheritance, an SSD set does not count the juniors of an assigned role.",
        f"Add user inheritance. {_COMPARE}",
    ),
    "dsd-bypassable": Description(
        "DSD sets can be bypassed",
        "Without activation inheritance, a DSD set does not count the juniors of an active role.",
        f"Add activation inheritance. {_COMPARE}",
    ),
    "ssd-bypass": Description(
        "A user bypasses an SSD set",
        "The set is not violated, yet senior roles give the user the use of too many of its roles.",
        "Take a senior role from the user, or add user inheritance, which makes this a violation.",
    ),
    "dsd-bypass": Description(
        "A user can bypass a DSD set",
        "The user may have a session whose senior roles give it the use of too many of the set's "
        "roles.",
        "Add activation inheritance, which refuses the session, or split the senior roles.",
    ),
    "unassignable-role": Description(
        "Nobody can be assigned a role",
        "The role alone breaks an SSD set or a conflict.",
        "Split the role, or relax the constraint.",
    ),
    "unactivatable-role": Description(
        "Nobody can activate a role",
        "The role alone breaks a DSD set.",
        "Split the role, or relax the set.",
    ),
    "ignored-column": Description(
        "A table has a column that was ignored",
        "A loaded table has a column that was not read, and that could change what its rows mean.",
        "Check that the rows hold whatever the column says. If some do not, take them out.",
    ),
    "doubtful-table": Description(
        "A table may mean more than was read",
        "A loaded table may give access that the policy does not show, as when it names a group "
        "and lacks its members.",
        "Load the missing rows too, or state them in the policy.",
    ),
    "variable-like-name": Description(
        "A rule's variable is spelled like a name",
        "A word with a capital is a variable and matches anything, but the policy has such a name.",
        "If the name is meant, put it in double quotes. Otherwise rename the variable.",
    ),
    "unknown-name": Description(
        "A rule has an unknown name",
        "A rule mentions a name that the policy lacks, so it may never match.",
        "Correct the spelling, or declare the name.",
    ),
    "similar-names": Description(
        "Names differ only in case or spacing",
        "Each spelling is a different name, with its own assignments or grants.",
        "If one thing is meant, use one spelling.",
    ),
    "redundant-assignment": Description(
        "An assignment is redundant",
        "The user or group has the role anyway, through a senior role or a wider assignment.",
        "Delete the assignment, unless it should outlast the other.",
    ),
    "scoped-denial": Description(
        "A request can escape a denial by its scope",
        "A denial binds the user only within a scope, and a grant holds for them outside it.",
        "Assign the denying role as widely as the granting one.",
    ),
    "id-escapes-denial": Description(
        "A request can escape a denial by writing the id into the object",
        "A denial is on a type, such as doc, and an object such as doc:7 is granted. The denial "
        "binds doc with the id 7, but not a request for the object doc:7.",
        "Pass the id apart from the object, or deny doc:* too.",
    ),
    "pattern-misses-id": Description(
        "A grant's pattern is not tried on ids",
        "The pattern has no colon, so it matches objects and never an object's id.",
        "To grant ids, start the pattern with their type and a colon, as in file:*.md.",
    ),
    "idle-denial": Description(
        "A denial seems to deny nothing",
        "The denial names what no role is granted, or a literal name that looks like a pattern.",
        "Correct the operation or the object.",
    ),
    "idle-duty": Description(
        "A duty seems to miss its permissions",
        "Nobody is granted any permission of the duty, or one of them looks misspelt. A conflict "
        "with the duty may then miss violations.",
        "Spell the duty's permissions as the grants do.",
    ),
    "user-like-group": Description(
        "A user has the name of a group",
        "A statement about the user has no effect on the group's members.",
        "If the group is meant, put the word `group` before its name.",
    ),
    "role-without-users": Description(
        "A role has no users",
        "Nobody is assigned the role or a senior of it.",
        "Assign the role, or delete it.",
    ),
    "role-without-permissions": Description(
        "A role has no permissions",
        "Nothing is granted or denied to the role or a junior of it.",
        "Grant the role something, or delete it.",
    ),
    "identical-roles": Description(
        "Roles have identical permissions",
        "Several roles give the same permissions.",
        "Merge the roles, unless they are meant to differ later.",
    ),
    LEFT_OUT: Description(
        "Some findings are left out",
        "GitHub accepts at most 25,000 results and 10 MB after gzip, so this file has only the "
        "gravest findings.",
        "`rbac-logic validate --all` lists every finding, and --ignore CODE leaves out a warning.",
    ),
}


def rule(code: str) -> Document:
    """Return the SARIF rule for any `code`. One that has no description gets a general one."""
    title, meaning, remedy = DESCRIPTIONS.get(code) or _general(code)
    if code in CODES:
        remedy += f" To leave this warning out, pass --ignore {code}."
    return {
        "id": code,
        "shortDescription": {"text": title},
        "fullDescription": {"text": meaning},
        "help": {"text": remedy},
    }


def _general(code: str) -> Description:
    remedy = "The message gives the cause, and its hint, if it has one, says what to change."
    if code in CODES:
        meaning = "The policy is valid, but this line probably does not do what was meant."
        return Description(f"A likely mistake: {code}", meaning, remedy)
    meaning = "The policy or one of its tables cannot be read, so no constraint was checked."
    return Description(f"An error in the input: {code}", meaning, remedy)
