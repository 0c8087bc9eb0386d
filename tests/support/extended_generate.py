"""Random policies that mix every extension, and random requests to put to them."""

from datetime import UTC, datetime, timedelta
from decimal import Decimal
from itertools import combinations, permutations, product
from types import SimpleNamespace
from uuid import UUID

from . import extended_rules as rules
from .extended_conditions import EQUALITIES, ORDERINGS, Like
from .extended_model import NOW, Assignment, Grant, Model, Request, Session

KEY = UUID("12345678-1234-5678-1234-567812345678")

# Names shared between kinds, and names that look like something else.
USERS = ["ann", "group", "17", "zo\u00eb"]
ROLES = ["r0", "r1", "r2", "r3", "ann", "like"]
GROUPS = ["ann", "r0", "g 2", "5"]
SCOPES = ["acme", "acme/eu", "7", str(KEY)]

OPERATIONS = ["read", "write", "*"]
TYPES = ["post", "/a/1", "a*b"]
OBJECTS = [*TYPES, "post:17", "/a/*"]
PERMISSIONS = list(product(OPERATIONS, OBJECTS))
CONTESTED = list(product(OPERATIONS[:2], TYPES))  # what constraints name
OTHER_OBJECTS = ["/a/", "/a/1/b", "/a/1/../b", "/a/x\ny", "a*b c", "axb", "{x}/1", "posts", "Post"]
OPERATION_PATTERNS = [Like(text) for text in ("*", "re*", "{verb}", "*e")]
OBJECT_PATTERNS = [
    Like(text)
    for text in (
        *("*", "/a/*", "/a/{id}", "/{x}/{y}/b", "/*/b", "{name}", "p*t", "*:17"),
        *("post:*", "post:{id}", "a\\*b*", "\\{x\\}/*", "* c", "/a/\\*{id}", "*7"),
    )
]

BOUNDARIES = [
    datetime(2001, 1, 1, tzinfo=UTC),
    datetime.fromisoformat("2005-06-01T09:00+01:00"),
    datetime(2091, 1, 1, tzinfo=UTC),
    datetime.fromisoformat("2093-03-04T05:06:07.089-05:00"),
    datetime(2095, 1, 1, tzinfo=UTC),
]
TIMES = [time - timedelta(milliseconds=early) for time in BOUNDARIES for early in (0, 1)]


class Unloaded:
    """An object on which every read raises."""

    def __getattr__(self, name):
        raise RuntimeError(name)

    def __repr__(self):
        return "Unloaded()"


ODD_VALUES = [None, float("nan"), Decimal("NaN"), b"ann", "true", "2", 1, True, ["ann"]]
ATTRIBUTES = {
    "resource.owner": ["ann", "group", 17, "17", "zoe\u0308", KEY],
    "resource.locked": [True, False],
    "resource.editors": [["ann", 17], ("group", None), {"zoe\u0308"}, [], "ann"],
    "resource.meta.size": [1, 2, 2.0, 2.5, Decimal("2.5"), 3],
    "subject.level": [1, 2, 3.0, Decimal(2)],
    "action.bulk": [True, False],
    "context.tenant": ["acme", "acme/eu", 7, KEY, "nowhere"],
}
TEXTS = ['"ann"', '"17"', '"zo\u00eb"', '"acme"', '"post"', '"read"', f'"{KEY}"']
NUMBERS = ["resource.meta.size", "subject.level", "2", "2.5"]
TRUTHS = ["resource.locked", "action.bulk", "true", "false"]
OPERANDS = ["user", "scope", "id", "operation", "object", *ATTRIBUTES]
LIKELY_PAIRS = [
    ("resource.owner", "user"),
    ("scope", "context.tenant"),
    ("id", "17"),
    ("7", "scope"),
    ("object", '"post"'),
    ("operation", '"read"'),
    ("scope", '"nowhere"'),
]
MEMBERSHIPS = [
    ("user", "resource.editors"),
    ("resource.owner", "resource.editors"),
    ("user", '["ann", 17]'),
    ("id", '[17, "x"]'),
    ("subject.level", "[1, 2]"),
    ("subject.level", '[2, "3"]'),
]


def some(random, items, chance):
    return [item for item in items if random.random() < chance]


def maybe(random, chance, items):
    items = list(items)
    return random.choice(items) if items and random.random() < chance else None


def distinct(items):
    return list(dict.fromkeys(items))


def random_comparison(random):
    pick, equality = random.choice, random.choice([*EQUALITIES])
    about_text = ["user", "scope", "object", "resource.owner", "context.tenant"]
    return pick(
        [
            (equality, *pick(LIKELY_PAIRS)),
            (equality, *pick(LIKELY_PAIRS)),
            (equality, pick(about_text), pick(TEXTS)),
            (equality, *random.sample(TRUTHS[:3], 2)),
            (pick([*EQUALITIES, *ORDERINGS]), pick(NUMBERS[:2]), pick(NUMBERS)),
            (pick([*EQUALITIES, *ORDERINGS]), pick(OPERANDS), pick([*ATTRIBUTES])),
            ("in", *pick(MEMBERSHIPS)),
            ("like", pick(about_text), Like(pick(["a*", "{word}", "*/*", "*7*", "*\u00eb"]))),
            ("lone", pick([*TRUTHS, *TRUTHS[:2], "subject.level"])),
        ]
    )


def random_condition(random, depth=2):
    sign = maybe(random, 0.55 if depth else 0, ["or", "and", "not"])
    if not sign:
        return random_comparison(random)
    return (sign, *(random_condition(random, depth - 1) for _ in range(1 if sign == "not" else 2)))


def random_grant(random, conditional=0.4):
    return Grant(
        maybe(random, 0.3, OPERATION_PATTERNS) or random.choice([*OPERATIONS, *OPERATIONS[:2]]),
        maybe(random, 0.45, OBJECT_PATTERNS) or random.choice(OBJECTS),
        random.choice(ROLES),
        random_condition(random) if random.random() < conditional else None,
    )


def random_window(random):
    ends = [None, *BOUNDARIES, None]
    first, last = sorted(random.sample(range(len(ends)), 2))
    return ends[first], ends[last]


def random_assignment(random, model, windowed=0.4):
    group = maybe(random, 0.4, model.groups)
    holder = ("group", group) if group else ("user", random.choice(model.users))
    window = random_window(random) if random.random() < windowed else ()
    return Assignment(*holder, random.choice(ROLES), maybe(random, 0.5, model.scopes), *window)


def next_window(random, row):
    """The same assignment again, from the moment at which it ends or after a gap."""
    later = [time for time in BOUNDARIES if time >= row.until]
    since = random.choice(later[:2])
    return row._replace(since=since, until=maybe(random, 0.6, [t for t in later if t > since]))


def random_set(random, members):
    chosen = random.sample(members, random.choice([2, 2, 3]))
    return chosen, random.randint(2, len(chosen))


def random_conflict(random, model):
    existing = {*model.permissions, *(row[:2] for row in model.grants)}
    members = [*model.duties, *(pair for pair in CONTESTED if pair in existing)]
    return random_set(random, members)


def random_rule(random, about_sessions=True):
    a, b = random.sample(ROLES, 2)
    menu = [
        rules.prerequisite(a, b),
        rules.everyone_has_one_of(a, b),
        rules.at_most(a, random.randint(1, 2)),
        rules.never_two_people(a, b),
        rules.not_in_scope(a, random.choice(SCOPES)),
        rules.in_no_other_scope(a, random.choice(SCOPES)),
        rules.permission_needs(random.choice(CONTESTED), a),
        rules.active_only_with(a, b),
        rules.inactive_while_assigned(a, b),
        rules.one_session_at_most(a),
    ]
    return random.choice([rule for rule in menu if about_sessions or not rule.about_sessions])


def random_session(random, model, stray=False):
    places = [(random.choice(model.users), maybe(random, 0.6, model.scopes)) for _ in range(3)]
    user, scope = max(places, key=lambda place: len(model.authorized_roles(*place, NOW)))
    pool = ROLES if stray else sorted(model.ever_authorized(user, scope))
    roles = random.sample(pool, min(len(pool), random.choice([1, 1, 2, 2, 3])))
    return Session(user, scope, frozenset(roles))


def add_people(random, model):
    model.edges = some(random, combinations(random.sample(ROLES, len(ROLES)), 2), 0.2)
    # Now and then an extension is left out, since the product may then take another path.
    if random.random() < 0.9:
        model.groups = list(GROUPS)
        model.members = some(random, product(USERS, GROUPS), 0.2)
        model.nested = some(random, permutations(GROUPS, 2), random.choice([0.1, 0.25]))
    if random.random() < 0.85:
        for name in random.sample(SCOPES, random.randint(2, 4)):
            model.scopes[name] = maybe(random, 0.6, model.scopes)
    windowed = random.choice([0, 0.3, 0.4, 0.5, 0.6])
    rows = [random_assignment(random, model, windowed) for _ in range(random.randint(8, 13))]
    rows += [next_window(random, row) for row in some(random, rows, 0.5) if row.until]
    model.assignments = distinct(rows)


def add_permissions(random, model):
    model.permissions = random.sample(CONTESTED, 3)
    model.grants = distinct(random_grant(random) for _ in range(random.randint(8, 14)))
    model.denials = distinct(random_grant(random, 0.6) for _ in range(random.randint(0, 4)))
    model.duties = {f"duty{n}": random.sample(CONTESTED, random.randint(1, 2)) for n in range(2)}


def add_constraints(random, model, strays):
    def few(prefix, least, most, make):
        return {f"{prefix}{n}": make() for n in range(random.randint(least, most))}

    # Whether a role that is never authorized counts as active is left open, so a policy that
    # may have one has nothing that looks at active roles.
    stray = strays and random.random() < 0.2
    if not stray and "activation" not in model.reading and random.random() < 0.25:
        model.mode = "single"
    if not stray and model.mode == "multi":
        model.dsd = few("d", 0, 2, lambda: random_set(random, ROLES))
    model.ssd = few("s", 0, 2, lambda: random_set(random, ROLES))
    model.conflicts = few("c", 0, 2, lambda: random_conflict(random, model))
    model.rules = few("f", 0, 3, lambda: random_rule(random, about_sessions=not stray))
    model.sessions = few("t", 1, 3, lambda: random_session(random, model, stray))


def random_model(random, reading, *, strays=True):
    """With `strays`, a session may activate a role for which its user is never authorized."""
    model = Model(frozenset(reading), users=list(USERS), roles=list(ROLES))
    add_people(random, model)
    add_permissions(random, model)
    add_constraints(random, model, strays)
    return model


def repair(random, model):
    """Takes assignments away until little is violated, and then the constraints that still are."""
    for _ in range(5):
        if guilty := {subject for _, _, subject in model.violations()}:
            reach = set().union(*(model.ever_authorized(u, None) for u in guilty - {None}))
            rows = [row for row in model.assignments if row.holder in guilty or row.role in reach]
            model.assignments.remove(random.choice(rows or model.assignments))
            drop_stray_roles(model)
    for kind, name, _ in model.violations():
        sets = {"ssd": model.ssd, "dsd": model.dsd, "conflict": model.conflicts}
        (sets | {"forbid": model.rules, "session": model.sessions})[kind].pop(name, None)
    assert not model.violations()


def drop_stray_roles(model):
    for name, session in model.sessions.items():
        model.sessions[name] = session._replace(roles=session.roles - model.stray_roles(session))


def random_attributes(random):
    attributes = {}
    for path in some(random, ATTRIBUTES, 0.85):
        *steps, last = path.split(".")
        place = attributes
        for step in steps:
            place = place.setdefault(step, {})
        place[last] = random.choice(ODD_VALUES if random.random() < 0.15 else ATTRIBUTES[path])
    if "resource" in attributes and random.random() < 0.4:
        as_object = SimpleNamespace(**attributes["resource"])
        attributes["resource"] = maybe(random, 0.2, [Unloaded()]) or as_object
    return attributes


def any_request(random, model):
    request = Request(
        user=random.choice([*USERS, *USERS, "stranger"]),
        operation=random.choice([*OPERATIONS, *OPERATIONS[:2], "re/move"]),
        obj=maybe(random, 0.3, OTHER_OBJECTS) or random.choice(OBJECTS),
        scope=maybe(random, 0.7, [*model.scopes, *model.scopes, "nowhere", 7, KEY]),
        groups=tuple(some(random, [*GROUPS[:3], 5, "unheard of"], random.choice([0, 0, 0.3]))),
        id=maybe(random, 0.35, ["17", 17, "x", "a/b", KEY]),
        attributes=random_attributes(random) if random.random() < 0.75 else None,
        time=maybe(random, 0.45, TIMES),
    )
    if random.random() < 0.6:
        return request
    roles = sorted(model.by("user", model.roles_in(request)))
    roles = random.sample(roles, min(len(roles), random.randint(1, 3)))
    return request._replace(activate=distinct(roles + some(random, [*ROLES, "no role"], 0.02)))


def random_requests(random, model, count):
    """Pairs of a request that some grant fits, and the same with one thing changed.

    The second is often a near miss, and shows up a cache that overlooks that thing.
    """
    requests = []
    while len(requests) < count:
        candidates = (any_request(random, model) for _ in range(25))
        request = next(filter(model.is_granted, candidates), None) or any_request(random, model)
        other = any_request(random, model)
        part = random.choice([f for f in Request._fields if differs(request, other, f)] or ["id"])
        requests += [request, request._replace(**{part: getattr(other, part)})]
    return requests[:count]


def differs(one, other, part):
    return repr(getattr(one, part)) != repr(getattr(other, part))


def session_requests(random, model, count):
    """Pairs of a session's name and a request in it, preferring those that some grant fits."""
    for name, session in model.sessions.items():
        fixed = {"user": session.user, "scope": session.scope, "groups": (), "time": None}
        fixed["activate"] = sorted(session.roles)
        candidates = [any_request(random, model)._replace(**fixed) for _ in range(8 * count)]
        candidates.sort(key=model.is_granted, reverse=True)
        yield from ((name, request) for request in candidates[:count])
