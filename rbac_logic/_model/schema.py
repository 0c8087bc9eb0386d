"""The stored relations, and the standard's rules over them."""

from functools import cache

from .._datalog.checking import Signatures, check
from .._datalog.database import ENGINES, Database, Engines
from .._datalog.program import Program
from .._datalog.pydatalog_engine import Memo
from .._datalog.relation import Relation
from .._datalog.syntax import NAME, NUMBER
from .._diagnostics import Source, failure
from .._resources import compiled, resource_texts
from ..errors import InvalidArgumentError

# The columns of each relation that users' rules may mention. "n" is a number; the rest are names.
BASE = {
    "user": ("user",),
    "role": ("role",),
    "permission": ("operation", "object"),
    "assigned": ("user", "role"),
    "granted": ("role", "operation", "object"),
    "inherits": ("role", "role"),
    "ssd": ("set", "n"),
    "ssd_role": ("set", "role"),
    "dsd": ("set", "n"),
    "dsd_role": ("set", "role"),
    "conflict": ("set", "n"),
    "conflict_permission": ("set", "operation", "object"),
    "session": ("session", "user"),
    "activated": ("session", "role"),
    "inheritance": ("value",),
}
DERIVED = {
    "dominates": ("role", "role"),
    "immediate": ("role", "role"),
    "authorized_users": ("role", "user"),
    "authorized_permissions": ("role", "operation", "object"),
    "session_roles": ("session", "role"),
    "avail_session_perms": ("session", "operation", "object"),
    "user_permissions": ("user", "operation", "object"),
    "ssd_violation": ("set", "user"),
    "dsd_violation": ("set", "session"),
    "conflict_violation": ("set", "user"),
}
VISIBLE = BASE | DERIVED

# The rest of a policy is kept as facts too, so that every change is rows added and rows removed.
STORED = BASE | {
    "sessions": ("value",),
    "hierarchy": ("value",),
    "policy_rule": ("text",),
    "expectation": ("text",),
    "session_expiry": ("session", "n"),  # milliseconds since 1970
}

# Supplied by a search, and never stored.
_GIVEN = STORED | {"wanted": ("operation", "object")}

# Each kind of set, and the relation that holds its members.
MEMBERS = {"ssd": "ssd_role", "dsd": "dsd_role", "conflict": "conflict_permission"}
SET_NOUNS = {"ssd": "SSD set", "dsd": "DSD set", "conflict": "conflict"}

# These depend on the hierarchy alone, which seldom changes, and nearly every question needs them.
_CLOSURES = frozenset({"dominates", "authorizes", "carries", "activates", "wields", "reaches"})


def signatures(relations: dict[str, tuple[str, ...]]) -> Signatures:
    return {
        name: tuple(NUMBER if column == "n" else NAME for column in columns)
        for name, columns in relations.items()
    }


@cache
def standard() -> Program:
    texts = resource_texts("rules")

    def build() -> Program:
        from .._language.datalog_parser import parse_program

        rules = [r for name, text in texts.items() for r in parse_program(Source(name, text))]
        types, problems = check(rules, signatures(_GIVEN))
        if problems:
            raise failure(problems)
        return Program(signatures(_GIVEN)).extended(rules, types)

    return compiled("rules", (texts, _GIVEN), build)


def empty_relations() -> dict[str, Relation]:
    # Held by the columns that a check looks up, so that a check needs no second index.
    return {
        name: Relation(len(columns), primary=(1, 2) if name == "granted" else (0,))
        for name, columns in STORED.items()
    }


def check_engine(engine: object) -> str:
    if not isinstance(engine, str) or engine not in ENGINES:
        raise InvalidArgumentError(f"engine must be one of {', '.join(ENGINES)}, not {engine!r}")
    return engine


def new_database(relations: dict[str, Relation], program: Program, engine: str) -> Database:
    return Database(program, relations, Engines(check_engine(engine)), Memo(_CLOSURES))
