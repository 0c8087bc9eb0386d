"""The statements for groups, scopes, windows, patterns, conditions, denials and duties."""

from decimal import Decimal
from itertools import product

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rbac_logic._diagnostics import Source
from rbac_logic._files import text_source
from rbac_logic._language import reader
from rbac_logic._language import statements as s
from rbac_logic._language.condition_parser import parse_condition
from rbac_logic._language.layout import formatted, render
from rbac_logic._language.parser import Parser
from rbac_logic._names import quoted
from rbac_logic._patterns import Pattern
from rbac_logic._times import parse_time
from rbac_logic._unicode import nfc


def read(text):
    """The statements, without their positions, and the problems."""
    found = []
    problems = Parser(text_source("<test>", text), found.append).run().problems
    return [(type(each), each._replace(span=None)) for each in found], problems


def user(name):
    return s.Party("user", name)


def group(name):
    return s.Party("group", name)


def time(text):
    return s.Time(parse_time(text), text)


def conflict(*members):
    return s.SetDefinition("conflict", "c", 2, list(members))


DAY, LATER = time("2027-01-04"), time("2027-01-11T09:00+01:00")

WRITTEN = [
    ("group a, b", s.Add("group", (["a", "b"],))),
    ("group a has u, group b", s.Membership(["a"], [user("u"), group("b")])),
    ("group a no longer has u", s.Membership(["a"], [user("u")], removes=True)),
    ("scope a", s.Add("scope", (["a"],))),
    ("scope a, b within c", s.Add("within", (["a", "b"], ["c"]))),
    ("scope a no longer within c", s.Remove("within", (["a"], ["c"]))),
    ("assign u, group g to r", s.Assignment([user("u"), group("g")], ["r"])),
    (
        f"assign u to r in a from {DAY.text} until {LATER.text}",
        s.Assignment([user("u")], ["r"], "a", DAY, LATER),
    ),
    ("assign u to r until 2027-01-04", s.Assignment([user("u")], ["r"], until=DAY)),
    ("deassign u from r in a", s.Assignment([user("u")], ["r"], "a", removes=True)),
    ("deassign u from r", s.Remove("assigned", (["u"], ["r"]))),
    (
        'grant * on /a/{id}, "*", like "a b*" to r',
        s.Access("grant", [Pattern("*")], [Pattern("/a/{id}"), "*", Pattern("a b*")], ["r"]),
    ),
    ('grant x on "*" to r', s.Add("granted", (["r"], ["x"], ["*"]))),
    ("revoke x on y from r", s.Remove("granted", (["r"], ["x"], ["y"]))),
    ("deny x on y to r", s.Access("deny", ["x"], ["y"], ["r"])),
    ("undeny x on y from r", s.Access("deny", ["x"], ["y"], ["r"], removes=True)),
    (
        'revoke x on y from r when id = "#"',
        s.Access("grant", ["x"], ["y"], ["r"], 'id = "#"', True),
    ),
    ("duty d is a on b, c on d", s.Duty("d", [("a", "b"), ("c", "d")])),
    ("conflict c forbids 2 of duty d, a on b", conflict(("d",), ("a", "b"))),
    ("session n of u in a activates r", s.Session("n", "u", ["r"], "a")),
    *((f"delete {kind} a", s.Remove(kind, (["a"],))) for kind in ("group", "scope", "duty")),
    *((f"rename {kind} a to b", s.Rename(kind, "a", "b")) for kind in ("group", "scope")),
    (
        'expect u can x on y in a at 2027-01-04 with group g, id 7, context.a.b = [0.1, "x", true]',
        s.Expectation(
            "u", None, ("x", "y"), True, "a", DAY, ("g",), "7", (("context.a.b", [0.1, "x", True]),)
        ),
    ),
    (
        "expect u can x on y with action.n = 0.10000000000000000001",
        s.Expectation(
            "u",
            None,
            ("x", "y"),
            True,
            attributes=(("action.n", Decimal("0.10000000000000000001")),),
        ),
    ),
    (
        "expect u may not activate r in a with group g",
        s.Expectation("u", ["r"], None, False, "a", groups=("g",)),
    ),
    # Keywords as names.
    ("assign group to r", s.Add("assigned", (["group"], ["r"]))),
    ("assign group, x to r", s.Add("assigned", (["group", "x"], ["r"]))),
    ("assign group to to", s.Add("assigned", (["group"], ["to"]))),
    ("assign group to to, r", s.Add("assigned", (["group"], ["to", "r"]))),
    ("assign in to in", s.Add("assigned", (["in"], ["in"]))),
    ("assign a to from", s.Add("assigned", (["a"], ["from"]))),
    ("assign group to to r", s.Assignment([group("to")], ["r"])),
    ("assign group to to in", s.Assignment([group("to")], ["in"])),
    ("assign group to to in in", s.Assignment([user("group")], ["to"], "in")),
    ("assign group to to in in in", s.Assignment([group("to")], ["in"], "in")),
    ("assign group group to in in in", s.Assignment([group("group")], ["in"], "in")),
    ("deassign group from from", s.Remove("assigned", (["group"], ["from"]))),
    ("grant like on like to like", s.Add("granted", (["like"], ["like"], ["like"]))),
    ("group has has has", s.Membership(["has"], [user("has")])),
    ("duty duty is duty on duty", s.Duty("duty", [("duty", "duty")])),
    ("conflict c forbids 2 of duty on x, duty on y", conflict(("duty", "x"), ("duty", "y"))),
    ("conflict c forbids 2 of duty on, duty on on", conflict(("on",), ("duty", "on"))),
    ("expect at can with on in", s.Expectation("at", None, ("with", "in"), True)),
    ("session in of in activates in", s.Session("in", "in", ["in"])),
    ("role scope inherits within", s.Add("inherits", (["scope"], ["within"]))),
]


@pytest.mark.parametrize(("text", "statement"), WRITTEN, ids=[text for text, _ in WRITTEN])
def test_read_and_written(text, statement):
    # A comment or a second space keeps a line from the short way for plain ones.
    for variant in (text, f"{text}  # note", text.replace(" ", "  ", 1)):
        assert read(variant) == ([(type(statement), statement)], [])
    assert render(statement) == text


def test_a_user_and_a_group_with_keywords_for_names():
    names = ["group", "to", "from", "in", "a b"]
    parties = [kind(name) for kind in (user, group) for name in names]
    lists = [[party] for party in parties] + [[party, user("group")] for party in parties]
    roles = [[name] for name in names] + [[name, "to"] for name in names]
    endings = [{"removes": True}, {}, {"since": DAY}]
    statements = [
        s.Assignment(who, what, scope, **ending)
        for who, what, scope, ending in product(lists, roles, [None, *names], endings)
        if scope or who[0].kind == "group" or "since" in ending
    ]
    found, problems = read("\n".join(map(render, statements)))
    assert ([statement for _, statement in found], problems) == (statements, [])


KEYWORDS = """group Group duty like has is in from until to on at with id when within no longer
scope deny undeny of activates as can may not activate 2027-01-04 resource.x""".split()  # noqa: SIM905
AWKWARD = ["*", "{a}", "a b", ", ", "#", '"', "\\", "\n", "[", 'like "a"', "group g", "\n\u0303"]

name = st.sampled_from(KEYWORDS) | st.sampled_from(AWKWARD) | st.text(min_size=1).map(nfc)
names = st.lists(name, min_size=1, max_size=3)
optional = st.none() | name
pattern = st.builds(
    lambda text, end: Pattern("".join(f"\\{char}" for char in text) + end),
    name,
    st.sampled_from(["", "*", "{x}"]),
)
targets = st.lists(name | pattern, min_size=1, max_size=3)
parties = st.lists(name.map(user) | name.map(group), min_size=1, max_size=3)
permission = st.tuples(name, name)
condition = names.map(lambda texts: f"user in [{', '.join(map(quoted, texts))}] or id = 1")
scalar = (
    name
    | st.booleans()
    | st.integers(-(10**20), 10**20)
    | st.floats(-1e30, 1e30).map(lambda x: round(x, 20))
)
paths = st.sampled_from(["resource.in", "context.a.b", "subject.group"])
request = {"scope": optional, "time": st.none() | st.just(DAY), "groups": st.lists(name).map(tuple)}


def made(kind, *fields, **more):
    return st.builds(lambda *given, **named: kind(*given, **named), *fields, **more)


STATEMENTS = st.one_of(
    made(s.Add, st.sampled_from(["group", "scope"]), st.tuples(names)),
    made(s.Remove, st.just("within"), st.tuples(names, name.map(lambda one: [one]))),
    made(s.Add, st.just("assigned"), st.tuples(names, names)),
    made(s.Add, st.just("granted"), st.tuples(names, names, names)),
    made(s.Membership, names, parties, st.booleans()),
    made(s.Assignment, parties, names, name, removes=st.booleans()),
    made(s.Assignment, parties, names, optional, st.none() | st.just(DAY), st.just(LATER)),
    made(s.Access, st.just("deny"), targets, targets, names, st.none(), st.booleans()),
    made(s.Access, st.just("grant"), targets, targets, names, condition, st.booleans()),
    made(s.Duty, name, st.lists(permission, min_size=1)),
    st.lists(permission | st.tuples(name), min_size=1).map(lambda members: conflict(*members)),
    made(s.Session, name, name, st.lists(name), optional),
    made(s.Expectation, name, names, st.none(), st.booleans(), **request),
    made(
        s.Expectation,
        *(name, st.none() | names, permission, st.booleans()),
        **request,
        id=optional,
        attributes=st.dictionaries(paths, scalar | st.lists(scalar)).map(
            lambda values: tuple(values.items())
        ),
    ),
)


@settings(max_examples=600)
@given(STATEMENTS)
def test_what_is_written_reads_back(statement):
    text = render(statement) + "\n"
    assert read(text) == ([(type(statement), statement)], [])
    assert formatted(Source("<test>", text)) == text


@settings(max_examples=600)
@given(st.sampled_from([text for text, _ in WRITTEN]), st.data())
def test_a_damaged_statement_is_formatted_or_refused_cleanly(text, data):
    start = data.draw(st.integers(0, len(text)))
    pieces = st.sampled_from([*'",.#\n\\()[]{}* =1', ", # c\n", " group ", " like ", " in "])
    inserted = "".join(data.draw(st.lists(pieces, max_size=3)))
    damaged = text[:start] + inserted + text[start + data.draw(st.integers(0, 6)) :]
    found, problems = read(damaged)
    if problems:
        assert all(problem.line and str(problem) for problem in problems)
    else:
        assert read(formatted(text_source("<test>", damaged))) == (found, [])


MESSY = """\
GROUP a  HAS  Group"b" ,  # why b
  c
Assign u,GROUP g TO r UNTIL 2027-01-11t09:00z In  "a" # soon
UNDENY LIKE "\\\\a*",  # verbs
 b ON *  TO r WHEN ((User="#"))AND Resource.n IN[1.50,  # low
 # high
 1e2]   # last
expect u can x on y AT 2027-01-04 in a WITH Context.n=[1, # one
 2],  # numbers
 ID "7",  # seven
 group g
expect u as a, # first
 id can x on y with id 7, group g
"""

TIDY = """\
group a has group b,  # why b
    c
assign u, group g to r in a until 2027-01-11t09:00z  # soon
undeny a*,  # verbs
    b on * from r when user = "#" and resource.n in [1.5,  # low
    # high
    100.0]  # last
expect u can x on y in a at 2027-01-04 with context.n = [1,  # one
    2],  # numbers
    id 7,  # seven
    group g
expect u as a,  # first
    id can x on y with id 7, group g
"""


def test_the_one_layout_keeps_comments():
    assert formatted(Source("<test>", MESSY)) == TIDY
    assert formatted(Source("<test>", TIDY)) == TIDY


def test_a_long_list_in_a_condition_is_wrapped():
    condition = parse_condition(f"id in {list(range(200))}").text
    statement = s.Access("grant", ["x"], ["y"], ["r"], condition)
    assert max(map(len, render(statement).splitlines())) <= 100
    assert read(render(statement)) == ([(s.Access, statement)], [])


@pytest.mark.parametrize(
    "text", ["group a, b has c, d, e", "assign a, b to c, d, e in s", "deny a, b on c to d, e, f"]
)
def test_every_combination_counts_towards_the_limit(text, monkeypatch):
    for limit, codes in [(6, []), (5, ["limit"])]:
        monkeypatch.setattr(reader, "MAX_COMBINATIONS", limit)
        reading = reader.Reader(lambda statement: None)
        reading.read_text(text, "<test>")
        assert [problem.code for problem in reading.problems] == codes
