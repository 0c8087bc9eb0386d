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
        ("g = _, _", "g = _, _, _", 14, "g takes 3 arguments"),
        ("g = _, _", "g = _, _, _, _", 8, "expected `g = _, _`"),
        ("g = _, _", "g = _, _, (_, _)", 8, "conditional links cannot"),
        (EFFECT, "priority(p.eft) || deny", 11, "priorities cannot"),
        (EFFECT, "subjectPriority(p.eft) || deny", 11, "priorities cannot"),
        (EFFECT, "some(where (p.eft == deny))", 11, "no such effect"),
        ("g(r.sub, p.sub)", "g(p.sub, r.sub)", 14, "cannot be imported: g(p.sub, r.sub)"),
        ("g(r.sub, p.sub)", "!g(r.sub, p.sub)", 14, "cannot be imported: g(r.sub, p.sub)"),
        ("g(r.sub, p.sub)", "g2(r.sub, p.sub)", 14, "calls g2, which the model does not"),
        ("g(r.sub, p.sub)", "isAdmin(r.sub)", 14, "isAdmin cannot be imported: it is not part"),
        ("r.obj == p.obj", "globMatch(r.obj, p.obj)", 14, "globMatch cannot be imported: no"),
        ("r.obj == p.obj", "keyMatch(p.obj, r.obj)", 14, "imported: keyMatch(p.obj, r.obj)"),
        ("r.obj == p.obj", "r.obj.Level > p.obj", 14, "imported: r.obj.Level > p.obj"),
        ("r.obj == p.obj", "r.sub == 7", 14, "imported: r.sub == 7"),
        ("r.obj == p.obj", "r.obj in ('abc')", 14, 'imported: r.obj in "abc"'),
        ("r.obj == p.obj", "r.obj == 'a!'", 14, 'imported: "a!"'),
        ("r.obj == p.obj", "r.obj == '2020-01-01'", 14, 'imported: "2020-01-01"'),
        ("r.obj == p.obj", "r.obj._id == p.obj", 14, "imported: r.obj._id"),
        ("r.obj == p.obj", "r.obj == '/v1' + p.obj", 14, "from here on: + p.obj"),
        ("r.obj == p.obj", "r.thing == p.obj", 14, "r.thing, which is not defined"),
        ("r.obj == p.obj", "obj == p.obj", 14, "obj, which is no field"),
        ("r.act == p.act", "(r.act == p.act", 14, "it ends too soon"),
        pytest.param("r.act == p.act", "!" * 5000 + "r.act.X", 14, "nest at most", id="deep"),
        ("[matchers]", "[matcher]", 13, "unknown section"),
    ],
)
def test_models_that_are_refused(old, new, line, cause, files, refused):
    message = refused("import", "casbin", *files("", MODEL.replace(old, new)))
    assert any(f"model.conf:{line}:" in each and cause in each for each in message.splitlines())


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("g, ann, a, tenant", "gives g 2 fields, but this line has 3"),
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


@pytest.mark.parametrize("effect", ["deny", "Allow"])
def test_a_rule_whose_effect_does_not_count(effect, files, imported):
    model = MODEL.replace("p = sub, obj, act", "p = sub, obj, act, eft")
    assert imported("casbin", *files("p, a, x, read, allow", model))[0].check("a", "read", "x")
    policy, said = imported("casbin", *files(f"p, a, x, read, {effect}", model))
    assert not policy.check("a", "read", "x")
    assert "policy.csv:1:1: warning[no-effect]" in said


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


def test_a_comment_before_a_continuation(files, imported):
    paths = files("p, ann, doc, read", MODEL.replace(" && r.act", " # why \\\n && r.act"))
    assert casbin.Enforcer(*map(str, paths)).enforce("ann", "doc", "write")
    policy, said = imported("casbin", *paths, "--dialect", "python")
    assert policy.check("ann", "write", "doc")
    assert "ignores r.act" in said
    for options, warned in (([], True), (["--dialect", "go"], False)):
        policy, said = imported("casbin", *paths, *options)
        assert policy.user_permissions("ann") == {("read", "doc")}
        assert ("warning[comment]" in said) == warned


@pytest.mark.parametrize("lines", ["", "# nothing yet\n", "g, ann, admin\n"])
def test_a_policy_without_rules_is_mentioned(lines, files, imported):
    assert "has no p line" in imported("casbin", *files(lines))[1]
