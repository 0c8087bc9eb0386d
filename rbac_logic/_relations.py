"""The relations that a policy stores.

Parsing, loading, change files, `dumps`, the log, the store, renaming and the exports all read
these tables. In a form or phrase, {0} stands for the first column, and a part in brackets is left
out if its column has no value.
"""

from enum import IntEnum
from typing import NamedTuple

# The last three are milliseconds since 1970. All other columns hold text.
NUMBER_COLUMNS = ("n", "time", "since", "until")


class Via(IntEnum):
    """How a row arrives. Each way brings into being at least the names that those before it do."""

    CALL = 1
    STATEMENT = 2
    TABLE = 3
    NEVER = 4


class Reference(NamedTuple):
    """Some columns of a row name a thing of the relation `target`, which must exist.

    The empty name stands for none.
    """

    target: str
    columns: tuple[int, ...]
    declared_via: Via = Via.NEVER  # from this way on, the row creates the thing if need be
    protects: bool = False  # the thing cannot be deleted; otherwise the row is deleted with it


class Stored(NamedTuple):
    columns: tuple[str, ...]  # what each holds
    form: str  # as the log writes a row; if it has a `removal`, that is its statement too
    phrase: str = ""  # as an explanation says that it holds
    denial: str = ""  # and that it does not
    references: tuple[Reference, ...] = ()
    removal: str = ""  # the statement that takes a row away
    lists: tuple[int, ...] = (0,)  # the columns whose values `dumps` lists in one statement
    paragraph: int = 4  # where `dumps` puts the statements
    presence: str = ""  # for errors, if `form` will not do; {adverb} is "already" or "not"
    points_at: int = -1  # the column whose name a source position marks
    primary: tuple[int, ...] = (0,)  # the columns by which rows are held in memory
    is_visible: bool = True  # to users' rules and queries
    # If so many leading columns determine the value, as a set's name does its cardinality.
    key_width: int | None = None


def _role_set(kind: str) -> dict[str, Stored]:
    noun = f"{kind.upper()} set {{0}}"
    return {
        kind: Stored(
            ("set", "n"), f"{kind} {{0}} forbids {{1}}", f"{noun} forbids {{1}}", key_width=1
        ),
        f"{kind}_role": Stored(
            ("set", "role"),
            f"{kind} {{0}} includes {{1}}",
            f"{{1}} is in {noun}",
            f"{{1}} is not in {noun}",
            (Reference(kind, (0,)), Reference("role", (1,), protects=True)),
            presence=f"{{1}} is {{adverb}} in {noun}",
        ),
    }


def _assignments(kind: str, who: str, declared_via: Via) -> Stored:
    where = "[ in {2}][ from {3}][ until {4}]"
    return Stored(
        (kind, "role", "scope", "since", "until"),
        f"assign {who} to {{1}}{where}",
        f"{who} is assigned {{1}}{where}",
        references=(
            Reference(kind, (0,), declared_via),
            Reference("role", (1,)),
            Reference("scope", (2,)),
        ),
        presence=f"{who} is {{adverb}} assigned {{1}}{where}",
        points_at=0,
        is_visible=False,
    )


def _access(verb: str, participle: str, sides: tuple[str, str], *more: Reference) -> Stored:
    return Stored(
        ("role", *sides, "condition"),
        f"{verb} {{1}} on {{2}} to {{0}}[ when {{3}}]",
        f"{{0}} is {participle} {{1}} on {{2}}[ when {{3}}]",
        references=(Reference("role", (0,)), *more),
        presence=f"{{0}} is {{adverb}} {participle} {{1}} on {{2}}[ when {{3}}]",
        points_at=2,
        primary=(1, 2),
        is_visible=False,
    )


_LITERAL = ("operation", "object")
_SPELLED = ("pattern", "pattern")  # as the language writes them; one of the two may be a name

_PLAIN = {
    "user": Stored(
        ("user",),
        "user {0}",
        "{0} is a user",
        "{0} is not a user",
        removal="delete user {0}",
        paragraph=3,
    ),
    "role": Stored(
        ("role",),
        "role {0}",
        "{0} is a role",
        "{0} is not a role",
        removal="delete role {0}",
        paragraph=1,
    ),
    "permission": Stored(
        ("operation", "object"),
        "permission {0} on {1}",
        "{0} on {1} is a permission",
        "{0} on {1} is not a permission",
        removal="delete permission {0} on {1}",
        paragraph=2,
    ),
    "assigned": Stored(
        ("user", "role"),
        "assign {0} to {1}",
        "{0} is assigned {1}",
        "{0} is not assigned {1}",
        (Reference("user", (0,), Via.STATEMENT), Reference("role", (1,))),
        removal="deassign {0} from {1}",
        paragraph=3,
        presence="{0} is {adverb} assigned {1}",
        points_at=0,
    ),
    "granted": Stored(
        ("role", "operation", "object"),
        "grant {1} on {2} to {0}",
        "{0} is granted {1} on {2}",
        "{0} is not granted {1} on {2}",
        (Reference("role", (0,), Via.TABLE), Reference("permission", (1, 2), Via.CALL)),
        removal="revoke {1} on {2} from {0}",
        lists=(1, 2),
        paragraph=2,
        presence="{0} is {adverb} granted {1} on {2}",
        primary=(1, 2),  # what a check looks up, so that it needs no second index
    ),
    "inherits": Stored(
        ("role", "role"),
        "role {0} inherits {1}",
        "{0} inherits {1}",
        "{0} has no edge to {1}",
        (Reference("role", (0,), Via.STATEMENT), Reference("role", (1,), Via.TABLE)),
        removal="role {0} no longer inherits {1}",
        lists=(1,),
        paragraph=1,
        presence="an edge from {0} to {1} is {adverb} there",
    ),
    **_role_set("ssd"),
    **_role_set("dsd"),
    "conflict": Stored(
        ("set", "n"), "conflict {0} forbids {1}", "conflict {0} forbids {1}", key_width=1
    ),
    "conflict_permission": Stored(
        ("set", "operation", "object"),
        "conflict {0} includes {1} on {2}",
        "{1} on {2} is in conflict {0}",
        "{1} on {2} is not in conflict {0}",
        (Reference("conflict", (0,)), Reference("permission", (1, 2), protects=True)),
    ),
    "session": Stored(
        ("session", "user"),
        "session {0} of {1}",
        "{0} belongs to {1}",
        "{0} does not belong to {1}",
        (Reference("user", (1,)),),
        key_width=1,
    ),
    "activated": Stored(
        ("session", "role"),
        "session {0} activates {1}",
        "{1} is activated in {0}",
        "{1} is not activated in {0}",
        (Reference("session", (0,)), Reference("role", (1,))),
        presence="{1} is {adverb} activated in this session",
    ),
    "inheritance": Stored(
        ("value",),
        "inheritance {0}",
        "{0} inheritance is in force",
        "{0} inheritance is not in force",
        key_width=0,  # its rows together are one value
    ),
    # The rest of a policy is kept as facts too, so that every change is rows added and removed.
    "sessions": Stored(("value",), "sessions {0}", "the policy has `sessions {0}`", key_width=0),
    "hierarchy": Stored(("value",), "hierarchy {0}", "the policy has `hierarchy {0}`", key_width=0),
    "policy_rule": Stored(("text",), "{0}", is_visible=False),
    "expectation": Stored(("text",), "{0}", is_visible=False),
    "session_expiry": Stored(
        ("session", "time"),
        "session {0} ends at {1}",
        references=(Reference("session", (0,)),),
        is_visible=False,
    ),
    # The group need not exist, so that one declared later binds the session as it binds a check.
    # Until some group does exist, these rows mean nothing, and so they are no extension.
    "session_group": Stored(
        ("session", "group"),
        "session {0} presents group {1}",
        "{0} presents group {1}",
        references=(Reference("session", (0,)),),
        is_visible=False,
    ),
}

EXTENSIONS = {
    "group": Stored(
        ("group",),
        "group {0}",
        "{0} is a group",
        "{0} is not a group",
        removal="delete group {0}",
        paragraph=3,
    ),
    "scope": Stored(
        ("scope",),
        "scope {0}",
        "{0} is a scope",
        "{0} is not a scope",
        removal="delete scope {0}",
        paragraph=0,
    ),
    "within": Stored(
        ("scope", "scope"),
        "scope {0} within {1}",
        "{0} is within {1}",
        "{0} is not within {1}",
        (Reference("scope", (0,), Via.STATEMENT), Reference("scope", (1,))),
        removal="scope {0} no longer within {1}",
        paragraph=0,
        key_width=1,
    ),
    "member": Stored(
        ("group", "user"),
        "group {0} has {1}",
        "{1} is in group {0}",
        "{1} is not in group {0}",
        (Reference("group", (0,), Via.STATEMENT), Reference("user", (1,), Via.STATEMENT)),
        presence="{1} is {adverb} in group {0}",
    ),
    "subgroup": Stored(
        ("group", "group"),
        "group {0} has group {1}",
        "group {1} is in group {0}",
        "group {1} is not in group {0}",
        (Reference("group", (0,), Via.STATEMENT), Reference("group", (1,))),
        presence="group {1} is {adverb} in group {0}",
    ),
    "assigned_when": _assignments("user", "{0}", Via.STATEMENT),
    "group_assigned": _assignments("group", "group {0}", Via.NEVER),
    "granted_if": _access("grant", "granted", _LITERAL, Reference("permission", (1, 2), Via.CALL)),
    "granted_like": _access("grant", "granted", _SPELLED),
    # It outlasts its permission, which a pattern may still give.
    "denied": _access("deny", "denied", _LITERAL),
    "denied_like": _access("deny", "denied", _SPELLED),
    "duty": Stored(("duty",), "duty {0}", "{0} is a duty", "{0} is not a duty"),
    "duty_permission": Stored(
        ("duty", "operation", "object"),
        "duty {0} is {1} on {2}",
        "{1} on {2} is part of duty {0}",
        "{1} on {2} is not part of duty {0}",
        (Reference("duty", (0,), Via.STATEMENT),),
    ),
    "conflict_duty": Stored(
        ("set", "duty"),
        "conflict {0} includes duty {1}",
        "duty {1} is in conflict {0}",
        "duty {1} is not in conflict {0}",
        (Reference("conflict", (0,)), Reference("duty", (1,), protects=True)),
    ),
    "session_scope": Stored(
        ("session", "scope"),
        "session {0} is in {1}",
        "{0} is in {1}",
        references=(Reference("session", (0,)), Reference("scope", (1,))),
        is_visible=False,
        key_width=1,
    ),
    "activated_until": Stored(
        ("session", "role", "until"),
        "session {0} activates {1} until {2}",
        "{1} leaves {0} at {2}",
        references=(Reference("session", (0,)), Reference("role", (1,))),
        is_visible=False,
    ),
}

# What can have labels, and the relation that holds them. No rule reads a label.
LABELS = {kind: f"{kind}_label" for kind in ("user", "ssd", "dsd", "conflict")}
_LABELS = {
    relation: Stored(
        ("user" if kind == "user" else "set", "key", "value"),
        f"label {kind} {{0}} with {{1}} = {{2}}",
        references=(Reference(kind, (0,)),),
        is_visible=False,
        key_width=2,
    )
    for kind, relation in LABELS.items()
}
STORED = _PLAIN | EXTENSIONS | _LABELS

WINDOWED = ("assigned_when", "group_assigned")
WITH_PATTERNS = ("granted_like", "denied_like")
GRANTS, DENIALS = ("granted_if", "granted_like"), ("denied", "denied_like")

# What the exports were written for. They refuse a policy with any other stored relation.
STANDARD = frozenset(
    """user role permission assigned granted inherits ssd ssd_role dsd dsd_role conflict
    conflict_permission session activated inheritance sessions hierarchy policy_rule expectation
    session_expiry""".split()  # noqa: SIM905
)

ABOUT_SESSIONS = tuple(name for name, stored in STORED.items() if stored.columns[0] == "session")
# Those that say who a user is and what they are assigned, with the column that names the user.
ABOUT_USERS = {"user": 0, "assigned": 0, "assigned_when": 0, "member": 1}

# Each kind of set, and the relation that holds its members.
MEMBERS = {"ssd": "ssd_role", "dsd": "dsd_role", "conflict": "conflict_permission"}
SET_NOUNS = {"ssd": "SSD set", "dsd": "DSD set", "conflict": "conflict"}

# The plain tables: the relation that each holds, and the field of each column.
TABLES = {
    "assignments": ("assigned", ("user", "role")),
    "grants": ("granted", ("role", "operation", "object")),
    "inheritances": ("inherits", ("senior", "junior")),
}


def references_to(target: str) -> list[tuple[str, Reference]]:
    """Each relation whose rows name things of `target`, with the columns that do."""
    return [
        (name, reference)
        for name, stored in STORED.items()
        for reference in stored.references
        if reference.target == target
    ]


def declarations(relation: str, via: Via) -> list[Reference]:
    """The things that a row creates when it arrives that way."""
    return [each for each in STORED[relation].references if each.declared_via <= via]


def column_order(form: str) -> list[int]:
    """The columns in the order in which a form writes them."""
    return [int(word[1:-1]) for word in form.split() if word.startswith("{")]
