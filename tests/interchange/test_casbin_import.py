from itertools import combinations, pairwise, product
from random import Random

import casbin
import pytest

from support.paths import EXAMPLES

MODEL = (EXAMPLES / "import" / "casbin_model.conf").read_text()
MATCHER = "g(r.sub, p.sub) && r.obj == p.obj && r.act == p.act"
EFFECT = "some(where (p.eft == allow))"

SUBJECTS = ["ann", "Ann", "007", "7", "personal:ann", "b c", "é", "role", "f(x, y)", "*"]
OBJECTS, ACTIONS = ["/a", "*", "ann", "[1, 2]"], ["read", "on"]


@pytest.fixture
def files(write):
    return lambda lines, model=MODEL: (write(model, "model.conf"), write(lines, "policy.csv"))


def random_model(random, request, fields, with_roles):
    def equal(field):
        return random.choice([" == ", "=="]).join(random.sample([f"r.{field}", f"p.{field}"], 2))

    terms = ["g(r.sub,p.sub)" if with_roles else equal("sub"), equal("obj"), f"({equal('act')})"]
    sections = [
        f"[request_definition]\nr={' , '.join(request)}",
        f"[policy_definition]\n  p = {','.join(fields)}",
        "[role_definition]\n# links\ng = _,_",
        f"[policy_effect]\ne = {EFFECT}",
        "[matchers]\nm = " + random.choice([" && ", " && \\\n "]).join(random.sample(terms, 3)),
    ]
    return "\n".join(random.sample(sections, len(sections)))


@pytest.mark.parametrize("seed", range(60))
def test_decisions_equal_pycasbins(seed, files, imported):
    random = Random(seed)
    request, fields = (random.sample(["sub", "obj", "act"], 3) for _ in range(2))
    with_roles = seed % 4 > 0
    pairs = list(combinations(random.sample(SUBJECTS, len(SUBJECTS)), 2))
    links = random.sample(pairs, random.randint(0, 9))
    keys = ("sub", "obj", "act")
    requests = [dict(zip(keys, r, strict=True)) for r in product(SUBJECTS, OBJECTS, ACTIONS)]
    lines = [["p", *map(rule.get, fields)] for rule in random.sample(requests, 10)]
    lines += [["g", *link] for link in links]
    random.shuffle(lines)
    text = "\n".join(random.choice([",", ", ", " , "]).join(line) for line in lines)
    paths = files(text, random_model(random, request, fields, with_roles))

    policy, _ = imported("casbin", *paths)
    enforcer = casbin.Enforcer(*map(str, paths))
    roles = {role for _, role in links if with_roles}
    for asked in requests:
        allowed = enforcer.enforce(*map(asked.get, request))
        subject, permission = asked["sub"], (asked["act"], asked["obj"])
        assert policy.check(subject, *permission) == (allowed and subject not in roles)
        if subject in roles:
            assert (permission in policy.role_permissions(subject)) == allowed


def test_the_output_is_formatted_and_ignores_the_order_of_lines(files, run, write):
    lines = [f"g, user{i}, role{i % 2}" for i in range(60)] + ["p, a, x, read", "p, role0, x, read"]
    text = run("import", "casbin", *files("\n".join(lines))).stdout
    assert run("import", "casbin", *files("\n".join(lines[::-1]))).stdout == text
    assert run("fmt", "--check", write(text)).exit_code == 0


def test_one_namespace_becomes_two(files, imported, rows):
    lines = "p, ann, x, read\np, personal:ann, y, read\ng, bo, personal:ann\n"
    policy, said = imported("casbin", *files(lines))
    assert rows(policy, "assigned") == {("ann", "personal:ann-2"), ("bo", "personal:ann")}
    assert "no longer valid subjects" in said
    assert "note[personal-roles]" in said


@pytest.mark.parametrize("links", [9, 10, 11])
def test_a_chain_longer_than_casbin_follows(links, files, imported):
    chain = pairwise(["ann", *(f"r{i + 1}" for i in range(links))])
    paths = files("".join(f"g, {a}, {b}\n" for a, b in chain) + f"p, r{links}, x, read")
    policy, said = imported("casbin", *paths)
    assert policy.check("ann", "read", "x")
    followed = casbin.Enforcer(*map(str, paths)).enforce("ann", "x", "read")
    assert ("pycasbin follows only 9" in said) == (not followed) == (links > 9)
    assert ("Go follows only 10" in said) == (links > 10)


@pytest.mark.parametrize(
    ("field", "options", "name"),
    [
        ('"a, ""b"""', [], 'a, "b"'),
        ("f(a, [b, c])", [], "f(a, [b, c])"),
        ("a(", [], "a("),
        ('"a"', ["--dialect", "python"], '"a"'),
        ("a ", ["--dialect", "go"], "a "),
        ("a ", [], "a"),
    ],
)
def test_fields(field, options, name, files, imported):
    policy, _ = imported("casbin", *files(f"p, ann, {field}, read"), *options)
    assert policy.user_permissions("ann") == {("read", name)}


@pytest.mark.parametrize(
    ("old", "new", "line", "cause"),
    [
        ("g = _, _", "g = _, _, _", 8, "domains cannot"),
        ("g = _, _", "g = _, _\ng2 = _, _", 9, "resource roles cannot"),
        ("g = _, _", "g = _, _, (_, _)", 8, "conditional links cannot"),
        ("r.obj == p.obj", "g(r.obj, p.obj)", 14, "resource roles cannot"),
        (EFFECT, "!some(where (p.eft == deny))", 11, "deny cannot"),
        (EFFECT, "priority(p.eft) || deny", 11, "priorities cannot"),
        (EFFECT, "subjectPriority(p.eft) || deny", 11, "priorities cannot"),
        ("r.obj == p.obj", "keyMatch2(r.obj, p.obj)", 14, "patterns cannot"),
        ("r.obj == p.obj", "r.obj.Owner == r.sub", 14, "attributes cannot"),
        ("g(r.sub, p.sub)", "eval(p.sub)", 14, "attributes cannot"),
        (MATCHER, MATCHER + ' || r.sub == "root"', 14, "alternatives (||)"),
        ("r.obj == p.obj", "r.obj != p.obj", 14, "this condition cannot"),
        ("r.obj == p.obj", "!(r.obj == p.obj)", 14, "this condition cannot"),
        ("g(r.sub, p.sub)", "g(p.sub, r.sub)", 14, "this condition cannot"),
        (" && r.act == p.act", "", 14, "the matcher ignores r.act"),
        ("[matchers]", "[matcher]", 13, "unknown section"),
    ],
)
def test_models_beyond_rbac(old, new, line, cause, files, refused):
    message = refused("import", "casbin", *files("", MODEL.replace(old, new)))
    assert any(f"model.conf:{line}:" in each and cause in each for each in message.splitlines())


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("g, ann, a, tenant", "domains cannot"),
        ("p, ann, x, read, deny", "this line has 4"),
        ("p, ann, x", "this line has 2"),
        ("p, ann, , read", "cannot be empty"),
        ("p2, ann, x, read", "does not define lines of type p2"),
        ("p;ann;x;read", "with commas only"),
        ('p, "ann, x, read', "do not pair up"),
        ("g, e\u0301, b", "differ only in how Unicode spells them"),
    ],
)
def test_lines_that_are_refused(line, cause, files, refused):
    message = refused("import", "casbin", *files(f"g, é, a\n{line}\n"))
    assert "policy.csv:2:" in message
    assert cause in message


def test_an_effect_field_may_only_allow(files, imported, refused):
    model = MODEL.replace("p = sub, obj, act", "p = sub, obj, act, eft")
    assert imported("casbin", *files("p, a, x, read, allow", model))[0].check("a", "read", "x")
    assert "deny cannot" in refused("import", "casbin", *files("p, a, x, read, deny", model))


def test_a_cycle_and_swapped_files_are_refused(files, refused):
    model, lines = files("g, a, b\ng, b, a\n")
    assert "policy.csv:" in refused("import", "casbin", model, lines)
    assert "give the model first" in refused("import", "casbin", lines, model)


@pytest.mark.parametrize(
    ("constraint", "kept", "breaking"),
    [
        ('sod("a", "b")', "u a, v b", "u b"),
        ('sodMax(["a", "b", "c"], 1)', "u a, v b", "u c"),
        ('sodMax(["a", "b", "c"], 2)', "u a, u b", "u c"),
        ('sodMax(["a", "b"], 0)', "u c", "u b"),
        ('roleMax("a", 2)', "u a, v a", "w a"),
        ('rolePre("a", "b")', "u a, u b, v b", "w a"),
    ],
)
def test_constraints(constraint, kept, breaking, files, imported):
    model = f"{MODEL}\n[constraint_definition]\nc = {constraint}\n"
    for links, violated in ((kept, set()), (f"{kept}, {breaking}", {"c"})):
        lines = "".join(f"g, {link.replace(' ', ', ')}\n" for link in links.split(", "))
        policy, said = imported("casbin", *files(lines, model))
        assert {violation.name for violation in policy.violations()} == violated
        assert ("warning[violations]" in said) == bool(violated)


@pytest.mark.parametrize("constraint", ['sod("a")', 'sod("a", "a")', 'other("a", "b")'])
def test_constraints_that_are_refused(constraint, files, refused):
    model = f"{MODEL}[constraint_definition]\nc = {constraint}\n"
    assert "model.conf:16:1: error[constraint]" in refused("import", "casbin", *files("", model))


def test_a_comment_before_a_continuation(files, imported, refused):
    paths = files("p, ann, doc, read", MODEL.replace(" && r.act", " # why \\\n && r.act"))
    assert casbin.Enforcer(*map(str, paths)).enforce("ann", "doc", "write")
    assert "ignores r.act" in refused("import", "casbin", *paths, "--dialect", "python")
    for options, warned in (([], True), (["--dialect", "go"], False)):
        policy, said = imported("casbin", *paths, *options)
        assert policy.user_permissions("ann") == {("read", "doc")}
        assert ("warning[comment]" in said) == warned


@pytest.mark.parametrize("lines", ["", "# nothing yet\n", "g, ann, admin\n"])
def test_a_policy_without_rules_is_mentioned(lines, files, imported):
    assert "has no p line" in imported("casbin", *files(lines))[1]
