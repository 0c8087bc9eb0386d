"""Matchers beyond plain RBAC. RBAC_SEEDS=20 tries twenty times as many."""

import os
import re
from itertools import pairwise, product
from random import Random
from types import SimpleNamespace

import pytest
from casbin import util

from rbac_logic._interchange.casbin.functions import matched
from rbac_logic._interchange.casbin.regexes import Invalid, Unstatable
from rbac_logic._interchange.casbin.shapes import is_exact, stated
from support.casbin_cases import (
    EFFECTS,
    Case,
    decisions,
    import_what_can_be,
    model_text,
    printed_call,
    random_model,
)

SEEDS = int(os.environ.get("RBAC_SEEDS", "1"))
ALLOW, ALLOW_AND_DENY, DENY = EFFECTS
PLAIN = "g(r.sub, p.sub) && r.obj == p.obj && r.act == p.act"
IN_DOMAIN = "g(r.sub, p.sub, r.dom) && r.dom == p.dom && r.obj == p.obj"


@pytest.fixture
def files(write):
    """A model with the fields that its matcher reads, and rules written with ; between them."""

    def save(matcher, rules, effect=ALLOW):
        request, fields = (
            [name for name in ("sub", "dom", "obj", "act", "env") if f"{side}.{name}" in matcher]
            for side in "rp"
        )
        graphs = {
            name: 2 + (rest.count(",") > 1)
            for name, rest in re.findall(r"\b(g\d?)(\(.*?\))", matcher)
        }
        model = model_text(request, fields + ["eft"] * (effect != ALLOW), graphs, effect, matcher)
        return write(model, "model.conf"), write(rules.replace("; ", "\n"), "policy.csv")

    return save


@pytest.mark.parametrize("batch", range(4 * SEEDS))
def test_decisions_equal_pycasbins(batch, run, tmp_path):
    model, policy = tmp_path / "model.conf", tmp_path / "policy.csv"
    allowed, asked, written, kept = 0, 0, 0, 0
    for seed in range(15 * batch, 15 * batch + 15):
        random = Random(seed)
        case = Case(random_model(random), random)
        model.write_text(case.model)
        lines, options = case.lines(), ("--dialect", "python", "--role-subjects")
        result, rest = import_what_can_be(run, model, policy, lines, *options)
        assert result.exit_code == 0, result.stderr
        found = decisions(model, policy, result.stdout, case.requests(rest, 80))
        assert [request for request, theirs, ours in found if theirs != ours] == [], seed
        allowed, asked = allowed + sum(ours for _, _, ours in found), asked + len(found)
        written, kept = written + len(lines), kept + len(rest)
    assert 50 < allowed < asked - 50
    assert kept > 0.85 * written


@pytest.mark.parametrize(
    ("function", "theirs"),
    [
        ("keyMatch", util.key_match),
        ("keyMatch2", util.key_match2),
        ("keyMatch3", util.key_match3),
        ("keyMatch4", util.key_match4),
        ("regexMatch", util.regex_match),
    ],
)
@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_patterns_match_every_short_name_as_pycasbin_does(function, theirs):
    pieces = "a a b / / . . * /* :x {x} {y} .* .+ ? + | ( ) (a|/) [ab] [^/] [^/]+ \\. ^ $ {2}"
    names = ["".join(name) for size in range(6) for name in product("a/.", repeat=size)]
    random, compared = Random(function), 0
    for _ in range(250 * SEEDS):
        value = "".join(random.choices(pieces.split(), k=random.randint(1, 5)))
        try:
            shapes = matched(function, value, "python", False)
        except Invalid:
            with pytest.raises(re.error):
                theirs("a", value)
            continue
        except Unstatable:
            continue
        if all(map(is_exact, shapes)):
            compared += 1
            ways = [stated(shape) for shape in shapes if shape]
            for name in [*names[1:], "b", "ab/b", ":x", "{x}", "*"]:
                ours = any(
                    pattern.matches(name) and not any(other.matches(name) for other in excluded)
                    for pattern, excluded in ways
                )
                assert ours == theirs(name, value), (value, name)
    assert compared > 100


@pytest.mark.parametrize(
    ("function", "value", "name", "in_python", "in_go"),
    [
        ("regexMatch", "GET", "GETS", True, True),
        ("regexMatch", "GET", "FORGET", False, True),
        ("keyMatch2", "a|b", "xb", False, True),
        ("keyMatch3", "/{x}_{y}", "/ab", False, True),
        ("keyMatch3", "/{x}_{y}", "/a_b", True, True),
    ],
)
def test_dialects(function, value, name, in_python, in_go, files, imported):
    """Go's answers are those of Casbin 2.60. With no dialect, both must allow."""
    matcher = f"r.sub == p.sub && {function}(r.obj, p.obj)"
    for effect, rule in ((ALLOW, f"p, ann, {value}"), (DENY, f"p, ann, {value}, deny")):
        expected = {"python": in_python != (effect == DENY), "go": in_go != (effect == DENY)}
        for dialect, allowed in {**expected, None: all(expected.values())}.items():
            options = ["--dialect", dialect] if dialect else []
            policy, said = imported("casbin", *files(matcher, rule, effect), *options)
            assert policy.check("ann", "use", name) == allowed
            assert ("policy.csv:1:1: warning[dialect]" in said) == (dialect is None)


def test_a_star_that_only_go_can_run(files, imported, refused):
    paths = files("r.sub == p.sub && keyMatch3(r.obj, p.obj)", "p, ann, *")
    assert "makes pycasbin fail" in refused("import", "casbin", *paths, "--dialect", "python")
    policy, said = imported("casbin", *paths)
    assert policy.check("ann", "use", "/a/b")
    assert "warning[dialect]: pycasbin fails" in said


@pytest.mark.parametrize(
    ("function", "value", "cause"),
    [
        ("regexMatch", r"^/a/\d+$", "no patterns state"),
        ("regexMatch", "(?i)get", "no patterns state"),
        ("regexMatch", "[a-z]{9}", "no patterns state"),
        ("regexMatch", "*", "makes pycasbin fail"),
        ("keyMatch2", "/api*", "no patterns state"),
        ("keyMatch2", "/a/**", "makes pycasbin fail"),
        ("keyMatch2", "/*.min.js", "add --literal-dots"),
        ("keyMatch4", "/{id}/{id}", "no patterns state"),
        ("keyMatch2", "/:x" * 40, "at most 32 wildcards"),
    ],
)
def test_rules_that_are_refused(function, value, cause, files, refused):
    paths = files(f"r.sub == p.sub && {function}(r.obj, p.obj)", f"p, ann, /a; p, ann, {value}")
    message = refused("import", "casbin", *paths)
    assert "policy.csv:2:1: error" in message
    assert cause in message


def test_one_function_can_cover_for_another(files, run):
    matcher = "r.sub == p.sub && (keyMatch2(r.obj, p.obj) || keyMatch(r.obj, p.obj))"
    text = run("import", "casbin", *files(matcher, "p, ann, /api*")).stdout
    assert re.findall(r"grant use on (\S+)", text) == ["/ap", "/api*"]


def test_literal_dots(files, run):
    paths = files("r.sub == p.sub && keyMatch2(r.obj, p.obj)", "p, ann, /*.min.js")
    result = run("import", "casbin", *paths, "--literal-dots")
    assert re.findall(r"grant .*", result.stdout) == ["grant use on /*.min.js to personal:ann"]


def test_a_role_stays_whole_unless_its_domains_differ(files, run):
    rules = "p, reader, a, doc; p, reader, b, doc; p, admin, a, keys; p, admin, b, bills; "
    rules += "g, ann, reader, a; g, bo, reader, b; g, cy, admin, a; g, cy, admin, b"
    text = run("import", "casbin", *files(IN_DOMAIN, rules)).stdout
    assert re.findall(r"(?m)^(?:grant|assign) .*", text) == [
        "grant use on keys to admin@a",
        "grant use on bills to admin@b",
        "grant use on doc to reader",
        "assign cy to admin@a in a",
        "assign ann to reader in a",
        "assign cy to admin@b in b",
        "assign bo to reader in b",
    ]


def test_a_whole_role_with_rules_in_only_some_domains_is_named(files, imported):
    rules = "p, reader, a, doc; p, reader, b, doc; p, admin, a, keys; "
    rules += "g, ann, reader, a; g, bo, reader, b; g, cy, admin, a"
    assert "assign them later: admin\n" in imported("casbin", *files(IN_DOMAIN, rules))[1]


def test_links_that_would_be_a_cycle_in_one_domain(files, imported):
    rules = "g, x, y, a; g, y, x, b; p, y, a, 1; p, x, b, 2; g, ann, x, a; g, ann, y, b"
    policy, _ = imported("casbin", *files(IN_DOMAIN, rules))
    assert [policy.where_can("ann", "use", obj) for obj in "12"] == [{"a"}, {"b"}]


def test_the_star_domain(files, imported, refused):
    rules = "p, admin, a, doc; p, admin, b, doc; g, ann, admin, *"
    by_pattern = IN_DOMAIN.replace("r.dom == p.dom", "keyMatch(r.dom, p.dom)")
    for matcher, options, everywhere in (
        (IN_DOMAIN, [], False),
        (IN_DOMAIN, ["--star-domain"], True),
        (by_pattern, [], False),
        (by_pattern, ["--dialect", "go"], True),
    ):
        policy, said = imported("casbin", *files(matcher, rules), *options)
        assert policy.where_can("ann", "use", "doc") == ({"a", "b"} if everywhere else set())
        assert ("add --star-domain" in said) != everywhere
    paths = files(IN_DOMAIN, "g, ann, admin, a*")
    assert "every domain like" in refused("import", "casbin", *paths, "--star-domain")
    paths = files(by_pattern, "g, ann, admin, *", ALLOW_AND_DENY)
    assert "error[dialect]" in refused("import", "casbin", *paths)


def test_nobody_escapes_a_denial_by_a_group_or_a_name(files, imported):
    matcher = '(g(r.sub, p.sub) || p.sub == "*") && keyMatch(r.obj, p.obj)'
    rules = "p, *, /a*, allow; p, temp, /a/1, deny; p, staff, /b, allow; p, *, /b, deny; "
    policy, _ = imported(
        "casbin", *files(matcher, rules + "g, ann, staff; g, bo, temp", ALLOW_AND_DENY)
    )
    assert not policy.check("ann", "use", "/b")
    asked = {
        user: policy.check(user, "use", "/a/1", groups=["anyone"]) for user in ("new", "bo", "temp")
    }
    assert asked == {"new": True, "bo": False, "temp": False}


def test_a_superuser_whose_name_is_a_role(files, imported):
    paths = files(PLAIN + ' || r.sub == "admin"', "p, admin, doc, read; g, ann, admin")
    policy, _ = imported("casbin", *paths)
    assert policy.who_can("read", "doc") == {"admin", "ann"}
    assert policy.who_can("burn", "all") == {"admin"}


def test_a_superuser_matches_the_rules_that_deny_too(files, imported):
    rules = "p, ann, doc, read, allow; p, bo, doc, read, deny"
    policy, said = imported("casbin", *files(PLAIN + ' || r.sub == "root"', rules, ALLOW_AND_DENY))
    assert policy.who_can("read", "doc") == {"ann"}
    assert "policy.csv:2:1: warning[superuser-denied]" in said


def test_two_roles_at_once_are_refused(files, refused):
    paths = files(PLAIN + ' && g(r.sub, "staff")', "p, admin, doc, read")
    assert "two roles at once" in refused("import", "casbin", *paths)


@pytest.mark.parametrize(("dialect", "reached"), [("python", "o9"), ("go", "o10"), (None, None)])
def test_resource_roles_end_where_casbin_stops(dialect, reached, files, imported, refused):
    links = [f"g, {inner}, {outer}" for outer, inner in pairwise(f"o{i}" for i in range(13))]
    paths = files("r.sub == p.sub && g(r.obj, p.obj)", "; ".join(["p, ann, o0", *links]))
    if dialect:
        policy, _ = imported("casbin", *paths, "--dialect", dialect)
        assert max(int(obj[1:]) for _, obj in policy.user_permissions("ann")) == int(reached[1:])
    else:
        assert "Go follows and pycasbin does not" in refused("import", "casbin", *paths)


@pytest.mark.parametrize(
    ("matcher", "rule", "call"),
    [
        (PLAIN, "a, b, c", "(sub, obj, act) becomes check(sub, act, obj)"),
        ("r.sub == p.sub", "a", '(sub) becomes check(sub, "use", "any")'),
        (IN_DOMAIN, "a, b, c", '(sub, dom, obj) becomes check(sub, "use", obj, scope=dom)'),
        ("r.act == p.act", "a", '(act) becomes check("anyone", act, "any", groups=["anyone"])'),
        (
            PLAIN + " && r.env == p.env",
            "a, b, c, d",
            "(sub, obj, act, env) becomes check(sub, act, obj, "
            'attributes={"context": {"env": env}})',
        ),
        (
            "g(r.sub.Name, p.sub) && r.obj.Level <= r.sub.Level",
            "a",
            '(sub, obj) becomes check(sub.Name, "use", "any", '
            'attributes={"subject": sub, "resource": obj})',
        ),
    ],
)
def test_the_call_is_printed(matcher, rule, call, files, imported):
    assert f"note[call]: enforce{call}\n" in imported("casbin", *files(matcher, f"p, {rule}"))[1]


@pytest.mark.parametrize(
    ("matcher", "rules"),
    [
        ("eval(p.sub) && r.sub.Age < 99", "p, r.sub.Age >= 18 && r.sub.Team != 'x'"),
        ("p.sub in r.sub.Teams && r.sub.Team in (r.sub.Teams)", "p, a"),
        ("not r.sub.Age > 17.5 or r.sub.Team == p.sub", "p, x"),
    ],
)
def test_attributes(matcher, rules, files, run):
    paths = files(matcher, rules)
    people = product([17, 18, 99], "ax", [["a"], ["x", "a"], []])
    asked = [{"sub": SimpleNamespace(Age=a, Team=t, Teams=ts)} for a, t, ts in people]
    found = decisions(*paths, run("import", "casbin", *paths).stdout, asked)
    assert {(theirs, ours) for _, theirs, ours in found} == {(True, True), (False, False)}


def test_an_owner_that_is_a_number_is_not_the_user_with_its_digits(files, run):
    check = printed_call(
        run("import", "casbin", *files("r.sub == r.obj.Owner || p.sub == 'x'", "p, a")).stdout
    )
    assert [check({"sub": "7", "obj": {"Owner": owner}}) for owner in ("7", 7)] == [True, False]


def test_with_no_rules_the_matcher_alone_decides(files, imported):
    policy, said = imported("casbin", *files(PLAIN + ' || r.sub == "root"', ""))
    assert policy.who_can("read", "doc") == {"root"}
    assert "the matcher alone decides" in said
