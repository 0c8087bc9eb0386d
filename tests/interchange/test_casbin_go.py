"""What Go's Casbin does to the domains of links, and to rules that have commas in their fields."""

import pytest

from support.casbin_cases import EFFECTS, model_text

ALLOW, ALLOW_AND_DENY, _ = EFFECTS
GO, PYTHON = ("--dialect", "go"), ("--dialect", "python")


@pytest.fixture
def files(write):
    """Save a model whose rules have the request's fields, and rules with ; between them."""

    def save(request, matcher, rules, links=3):
        fields = request.split()
        effect, eft = (ALLOW_AND_DENY, ["eft"]) if "allow" in rules else (ALLOW, [])
        model = model_text(fields, fields + eft, {"g": links}, effect, matcher)
        return write(model, "model.conf"), write(rules.replace("; ", "\n"), "policy.csv")

    return save


TENANT = "g(r.sub, p.sub, r.tenant) && keyMatch(r.tenant, p.tenant) && r.obj == p.obj"
DOM = TENANT.replace("tenant", "dom")
BANNED = "p, staff, t, doc, allow; p, banned, t, doc, deny; g, ann, staff, t; g, ann, banned, *"


def test_a_denial_in_every_domain_binds_whatever_the_field_is_called(files, imported):
    paths = files("sub tenant obj", TENANT, BANNED)
    assert not imported("casbin", *paths, *GO)[0].check("ann", "use", "doc", scope="t")
    assert imported("casbin", *paths, *PYTHON)[0].check("ann", "use", "doc", scope="t")


@pytest.mark.parametrize(
    ("request_fields", "matcher", "is_wildcard", "releases_differ"),
    [
        ("sub dom obj", DOM, True, False),
        ("sub tenant obj", TENANT, True, True),
        ("sub obj dom", DOM, False, True),
        ("sub obj dom", "g(r.sub, p.sub, r.dom) && keyMatch(r.obj, p.obj)", True, True),
        ("sub dom obj", DOM.replace("r.dom, p.dom", "r.dom,p.dom"), False, False),
        ("sub dom obj", DOM.replace("r.dom, p.dom", "r.dom,  \\\n  p.dom"), True, False),
        ("sub dom obj", DOM.replace("r.dom, p.dom", "r.dom,# why \\\n p.dom"), False, False),
    ],
)
def test_the_second_fields_turn_the_wildcard_on(
    request_fields, matcher, is_wildcard, releases_differ, files, imported
):
    values = "doc, t" if request_fields.endswith("dom") else "t, doc"
    paths = files(request_fields, matcher, f"p, admin, {values}; g, ann, admin, *")
    policy, said = imported("casbin", *paths, *GO)
    assert policy.check("ann", "use", "doc", scope="t") == is_wildcard
    assert ("warning[go-release]" in said) == releases_differ
    policy, said = imported("casbin", *paths, *GO, "--star-domain")
    assert policy.check("ann", "use", "doc", scope="t")
    assert "go-release" not in said


@pytest.mark.parametrize(
    ("matcher", "rules"),
    [
        (TENANT, BANNED),
        (TENANT, BANNED.replace("ann, banned, *", "ann, temp, t*; g, temp, banned, t")),
        (
            'r.sub == p.sub && keyMatch(r.tenant, p.tenant) && !g(r.obj, p.obj, "t")',
            "p, ann, t, secret; g, doc, secret, *",
        ),
    ],
)
def test_a_star_that_may_take_access_away_needs_a_dialect(matcher, rules, files, refused, imported):
    paths = files("sub tenant obj", matcher, rules)
    assert "error[dialect]" in refused("import", "casbin", *paths)
    assert imported("casbin", *paths, *PYTHON)[0].check("ann", "use", "doc", scope="t")


def test_a_star_that_only_gives_access_needs_no_dialect(files, imported):
    paths = files("sub tenant obj", TENANT, BANNED.replace("ann, banned", "bo, staff"))
    policy, said = imported("casbin", *paths)
    assert (policy.who_can("use", "doc", scope="t"), "warning[star]" in said) == ({"ann"}, True)


@pytest.mark.parametrize("options", [GO, ()])
def test_an_import_drops_the_rules_that_go_drops(options, files, imported):
    rules = 'p, ann, "a,b", c; p, ann, a, "b,c"; p, ann, "a,b", c; '
    rules += 'p, "r,s", doc, read; g, "bo,r", s; g, bo, "r,s"'
    matcher = "g(r.sub, p.sub) && r.obj == p.obj && r.act == p.act"
    policy, said = imported("casbin", *files("sub obj act", matcher, rules, 2), *options)
    assert policy.user_permissions("ann") == {("c", "a,b")}
    assert not policy.check("bo", "read", "doc")
    assert said.count("warning[same-when-joined]") == 2


@pytest.mark.parametrize(
    "text",
    [
        'role r\ngrant * on * to r\ndeny c on "a,b" to r\ndeny "b,c" on a to r',
        'role r, "r,a"\ngrant c on b to "r,a"\ngrant c on "a,b" to r',
        'role s, "r,s"\nassign "bo,r" to s\nassign bo to "r,s"',
    ],
)
@pytest.mark.parametrize("options", [(), ("--drop-unenforceable",)])
def test_an_export_refuses_rules_that_go_would_drop(text, options, write, refused, tmp_path):
    folder = tmp_path / "out"
    message = refused("export", write(text), "--format", "casbin", *GO, *options, "-o", folder)
    assert ("Go would drop the line" in message, folder.exists()) == (True, False)


def test_an_export_keeps_commas_that_confuse_no_rules(write, run, tmp_path):
    path = write('role r\ngrant c on "a,b" to r\ngrant "b,d" on a to r')
    run("export", path, "--format", "casbin", *GO, "-o", tmp_path / "out")
    assert (tmp_path / "out/policy.csv").read_text() == 'p, r, "a,b", c\np, r, a, "b,d"\n'
