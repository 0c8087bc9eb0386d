"""Rows, and conditions about them, that are easy to get wrong in SQL."""

from datetime import date
from decimal import Decimal
from random import Random
from uuid import UUID

from support.extended_conditions import EQUALITIES, ORDERINGS, Like
from support.extended_generate import KEY

OTHER_KEY = UUID(int=0xABC)
KOREAN = "\ud55c\uae00" * 4  # has too many spellings to list
TEXTS = [
    *("ann", "Ann", "ann ", "17", "017", "", "a%", "a_n", "a\\n", "a/b", "a/1/b", "a\nb", "a.n"),
    *("zo\u00eb", "zoe\u0308", "K", "\u212a", "acme", str(KEY), "x' OR '1'='1", "%s {0} :a ?"),
    *(KOREAN, KOREAN[:-1] + "\u1100\u1173\u11af"),
]
COLUMNS = {
    "tenant": ["acme", "acme", "ACME", "acme/eu", "acme/eu", "7", str(KEY), "nowhere", ""],
    "team": [7, 7, 17, 0, -1],
    "owner": [*TEXTS, "ann", "group", "17"],
    "token": [KEY, OTHER_KEY],
    "size": [1, 2, 3, 17, 2**53 + 1, 2**63 - 1, -(2**63)],
    "ratio": [0.1, 2.0, 2.5, float(2**53), float("inf"), float("nan"), -1e300],
    "amount": [Decimal(text) for text in ("0.10", "2", "2.5", "2.504", "0.165", "17", "-3")],
    "locked": [True, False],
    "state": ["draft", "live"],
    "day": [date(2030, 1, 1)],
    "folder_id": [1, 2, 3],
}
FOLDERS = [
    {"id": 1, "owner": "ann", "parent_id": None},
    {"id": 2, "owner": "zoe\u0308", "parent_id": 1},
    {"id": 3, "owner": None, "parent_id": 2},
]
IDS = {
    "Numbered": [*range(-1, 37), 170],
    "Named": [*TEXTS, "x", "X", "1", "a:17", "17/", *(f"n{n}" for n in range(10))],
    "Tokened": [KEY, OTHER_KEY, *(UUID(int=n << 100 | 0x17) for n in range(30))],
}


def rows(model):
    random = Random(model)
    for key in IDS[model]:
        yield {"id": key} | {
            name: None if random.random() < 0.15 else random.choice(values)
            for name, values in COLUMNS.items()
        }


def _of(*names):
    return [f"resource.{name}" for name in names]


_CONSTANTS = [
    *('"ann"', '"17"', '"017"', '"zo\u00eb"', '"K"', '"a%"', '"a_n"', '""', '"ann "', '"draft"'),
    *('"DRAFT"', f'"{KEY}"', f'"{KOREAN}"', '"acme"', "\"x' OR '1'='1\"", '"%s {0} :a ?"'),
]
_TEXTUAL = [
    *_of("owner", "owner", "tenant", "token", "state", "folder.owner", "folder.parent.owner"),
    *("user", "user", "scope", "id"),
]
_EXACT = _of("team", "size", "amount", "folder.id")
_NUMBERS = ["0.1", "2", "2.5", "0.17", "0.16", "7", "17", str(2**53 + 1), str(2**63), "subject.n"]
_TRUTHS = ["resource.locked", "action.bulk", "true", "false"]
_ODD = [*_of("day", "missing", "folder", "folder.missing"), "subject.missing", "object"]
_PATTERNS = [
    "a*",
    "A*",
    "a%",
    "a_n",
    "a.n",
    "{x}",
    "{x}/{y}",
    "*7*",
    "zoe*",
    "*\u00eb",
    "*-*",
    "a*b",
]
_LISTS = ['["ann", 17]', '["ann", "K", "acme"]', "[2, 2.5, 7]", "[]", "[true]", "subject.list"]

SUBJECTS = [
    {"n": n, "list": items}
    for n in (2, 0.1, 2.5, Decimal("0.1"), Decimal(2**53 + 1), float("inf"), -(10**400), "2", None)
    for items in (TEXTS, [*range(12)], [KEY, 7, "ann"], ["ann", None], [0.1, Decimal(2)], "ann")
]


def random_comparison(random):
    pick, equality = random.choice, random.choice([*EQUALITIES])
    sign, anything = pick([*EQUALITIES, *ORDERINGS]), [*_TEXTUAL, *_EXACT, *_TRUTHS, *_ODD]
    return pick(
        [
            (equality, pick(_TEXTUAL), pick(_CONSTANTS)),
            (equality, pick(_CONSTANTS), pick(_TEXTUAL)),
            (equality, pick([*_TEXTUAL, *_EXACT]), pick(_TEXTUAL)),
            (sign, pick([*_EXACT, "resource.ratio"]), pick(_NUMBERS)),
            (sign, pick(_NUMBERS), pick([*_EXACT, "resource.ratio", "resource.ratio"])),
            (sign, pick(_EXACT), pick(_EXACT)),
            (equality, pick(anything), pick([*anything, "17"])),
            (equality, "resource.locked", pick(_TRUTHS)),
            ("in", pick([*anything, "resource.ratio"]), pick(_LISTS)),
            ("in", pick(_TEXTUAL), pick(["[user, resource.team]", "[id, 7]", "resource.owner"])),
            ("like", pick([*_TEXTUAL, "resource.team"]), Like(pick(_PATTERNS))),
            ("lone", pick([*_TRUTHS[:2], "resource.team"])),
        ]
    )


def random_condition(random, depth=2):
    sign = random.choice(["or", "and", "not", None, None]) if depth else None
    if not sign:
        return random_comparison(random)
    return (sign, *(random_condition(random, depth - 1) for _ in range(1 if sign == "not" else 2)))


OBJECTS = [
    *("post", "post", "post", "post", "Post", "post:17", "post:017", "post:ann", "post:", "post:K"),
    *(f"post:{KEY}", "post:zo\u00eb", "post:a%", f"post:{KOREAN}", "posts:17"),
    *map(Like, ("*", "post:*", "post:{id}", "post:1*", "*:17", "p*7", "*/*", "post:a_*", "/a/*")),
    *map(Like, ("post:*0017", "{kind}", "post:zoe*")),
]
