"""The kinds of finding, in the report's order, explained for a reader who knows no RBAC terms."""

from typing import NamedTuple

from .._analysis import lint
from .._analysis.readings import READING_WARNINGS

SEVERITIES = ("violation", "waived", "bypass", "warning")


class Topic(NamedTuple):
    severity: str
    title: str
    meaning: str = ""


_WARNINGS = {
    "expired-waiver": "Waivers that have expired",
    "unused-waiver": "Waivers that waive nothing",
    "juniors-need-activation": "Senior roles lack their juniors' permissions",
    "no-least-privilege": "Sessions cannot be kept to a junior role",
    "ssd-bypassable": "SSD sets can be got round",
    "dsd-bypassable": "DSD sets can be got round",
    "unassignable-role": "Roles that nobody can be assigned",
    "unactivatable-role": "Roles that nobody can activate",
    "ignored-column": "Ignored columns that may change what a row means",
    "doubtful-table": "Tables that may not say what was read from them",
    "variable-like-name": "Rule variables spelled like a name",
    "unknown-name": "Unknown names in rules",
    "similar-names": "Names that differ only in case or spacing",
    "redundant-assignment": "Redundant assignments",
    "scoped-denial": "Denials that a request escapes by its choice of scope",
    "id-escapes-denial": "Denials that a request escapes by writing the id into the object",
    "pattern-misses-id": "Patterns that are not tried on ids",
    "idle-denial": "Denials that seem to deny nothing",
    "idle-duty": "Duties that no role can do",
    "user-like-group": "Users who have the name of a group",
    "role-without-users": "Roles without users",
    "role-without-permissions": "Roles without permissions",
    "identical-roles": "Roles with identical permissions",
}

# By kind of violation, or by code of warning.
TOPICS = {
    "ssd": Topic(
        "violation",
        "Static separation of duty is violated",
        "A user is authorized for roles that nobody may hold together.",
    ),
    "dsd": Topic(
        "violation",
        "Dynamic separation of duty is violated",
        "A session has roles that may not be active together.",
    ),
    "conflict": Topic(
        "violation",
        "Conflicting permissions",
        "A user has permissions that nobody may hold together.",
    ),
    "forbid": Topic(
        "violation", "Forbid rules that match", "The policy has a state that its own rules forbid."
    ),
    "session": Topic(
        "violation",
        "Sessions that activate more than they may",
        "Such a session gives no access.",
    ),
    "waived": Topic(
        "waived",
        "Violations that are waived",
        "Someone has accepted each of these for a time. The access is there all the same.",
    ),
    "ssd-bypass": Topic(
        "bypass",
        "Static separation of duty is bypassed",
        "The set holds on paper, yet senior roles give a user the use of too many of its roles.",
    ),
    "dsd-bypass": Topic(
        "bypass",
        "Dynamic separation of duty is bypassed",
        "The session is legal, yet its senior roles give it the use of too many of a set's roles.",
    ),
}
TOPICS |= {
    code: Topic("warning", _WARNINGS.get(code, code)) for code in lint.CODES if code not in TOPICS
}

# The warnings that can come and go with the reading.
VARYING = (*READING_WARNINGS, "unassignable-role", "unactivatable-role", "redundant-assignment")
