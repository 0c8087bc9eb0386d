"""What patterns and denials do with a request's id, and the warnings about it."""

import pytest

from rbac_logic import Policy

START = "role r, banned\nassign ann to r\nassign bo to r, banned\n"


@pytest.mark.parametrize("condition", ["", ' when user != "x"'])
@pytest.mark.parametrize(
    ("pattern", "obj", "key", "allowed"),
    [
        ("*.md", "payroll", "a.md", False),
        ("{name}.md", "payroll", "a.md", False),
        ("pay*7", "payroll", 7, False),
        ("/a/{x}/b", "/a/1", "2/b", False),
        ("*.md", "a.md", 7, True),
        ("*.md", "payroll:a.md", None, True),
        ("*", "payroll", "a.md", True),
        ("file:*.md", "file", "a.md", True),
        ("file:*.md", "payroll", "a.md", False),
        ("*:*.md", "payroll", "a.md", True),
    ],
)
def test_a_grants_pattern_reaches_an_id_only_if_it_has_a_colon(
    pattern, obj, key, allowed, condition
):
    policy = Policy.parse(f"{START}scope s\ngrant read on {pattern} to r{condition}")
    session = policy.create_session("ann", ["r"])
    for _ in ("cold", "warm"):
        assert policy.check("ann", "read", obj, id=key) is allowed
        assert policy.check("ann", "read", obj, id=key, activate=["r"]) is allowed
        assert policy.check_access(session, "read", obj, id=key) is allowed
    assert policy.explain("ann", "read", obj, id=key).allowed is allowed
    assert ("ann" in policy.who_can("read", obj, id=key)) is allowed
    assert bool(policy.where_can("ann", "read", obj, id=key)) is allowed


def test_an_object_that_is_cached_under_its_whole_name_opens_nothing_to_an_id(engine):
    text = f"{START}grant read on *.md to r\ngrant read on payroll:a.md to banned"
    policy = Policy.parse(text, engine=engine)
    for _ in ("cold", "warm"):
        assert policy.check("ann", "read", "payroll:a.md")
        assert not policy.check("ann", "read", "payroll", id="a.md")
        assert policy.check("bo", "read", "payroll", id="a.md")
    assert policy.who_can("read", "payroll", id="a.md") == {"bo"}


def test_a_denials_pattern_is_tried_on_the_id_even_if_a_grant_has_the_same():
    policy = Policy.parse(f"{START}grant read on file, *.md to r\ndeny read on *.md to banned")
    for _ in ("cold", "warm"):
        assert not policy.check("bo", "read", "file", id="a.md")
        assert policy.check("bo", "read", "file", id="a.txt")
    assert policy.who_can("read", "file", id="a.md") == {"ann"}


@pytest.mark.parametrize("condition", ["", ' when user != "x"'])
def test_checks_follow_the_rule_about_colons_if_it_is_edited(edit_rules, condition):
    edit_rules("", "instance(_, One), colonless(Q).", "instance(_, One), colonless(Q), Q != Q.")
    policy = Policy.parse(f"{START}grant read on *.md to r{condition}")
    assert policy.check("ann", "read", "payroll", id="a.md")


def test_an_explanation_says_why_the_pattern_does_not_count():
    policy = Policy.parse(f"{START}grant read on *.md to r")
    reason = str(policy.explain("ann", "read", "payroll", id="a.md"))
    assert "r is granted read on *.md" in reason and "has no colon" in reason


def warnings(text, code):
    found = Policy.parse(START + text).validate().warnings
    return [(each.line, each.message) for each in found if each.code == code]


@pytest.mark.parametrize(
    ("text", "example"),
    [
        ("grant read on *.md to r", "`*.md`"),
        ("grant read on *.md to r\ngrant pay on payroll to r", "payroll"),
        ("grant * on {name}.md to r when resource.open", "`{name}.md`"),
        ("grant read on report*.pdf to r", "report"),
        ("grant read on my-*.pdf to r\npermission read on my-files", "my-files"),
        ("grant read on *, post*, file:*.md, *:*.md, {kind} to r", None),
        ("grant read on /invoices/{id}, /a/{x}/b, {group}/pods, doc-{n}, /invoices/ to r", None),
        ("grant read on *.md, *:*.md to r", None),
        ("grant * on a.md to r\ndeny read on *.md to banned", None),
    ],
)
def test_validate_warns_of_a_pattern_that_would_match_an_id_but_for_its_colon(text, example):
    found = warnings(text, "pattern-misses-id")
    assert [(line, example in message) for line, message in found] == [(4, True)] * bool(example)


@pytest.mark.parametrize(
    ("text", "example"),
    [
        ("deny read on doc to banned\ngrant read on doc:7, doc:8 to r", "read on doc:7"),
        ("deny * on doc to banned\ngrant read on doc:7 to r", "read on doc:7"),
        ("deny read on d*c to banned\ngrant * on doc:7 to r", "read on doc:7"),
        ("deny read on doc to banned when resource.x\ngrant read on doc:* to r", "read on"),
        ("deny read on doc to banned\ngrant read on *:*.md to r", "read on"),
        ("deny read on doc to banned\ngrant * on * to r\npermission read on doc:7", "doc:7"),
        (
            "deny read on doc to banned\ngrant read on doc:7 to r\n"
            "deny read on doc:* to banned when resource.x",
            "read on doc:7",
        ),
        ("deny read on doc, doc:* to banned\ngrant read on doc:7 to r", None),
        ("deny read on doc*, * to banned\ngrant read on doc:7 to r", None),
        ("deny edit on doc to banned\ngrant read on doc:7 to r\ngrant edit on post:7 to r", None),
        ("deny read on doc to banned\ngrant * on * to r", None),
    ],
)
def test_validate_warns_where_an_id_in_the_objects_name_escapes_a_denial(text, example):
    found = warnings(text, "id-escapes-denial")
    assert [(line, example in message) for line, message in found] == [(4, True)] * bool(example)


@pytest.mark.parametrize(
    ("text", "warns"),
    [
        ("deny * on * to banned\nexpect ann cannot reed on doc", True),
        ("deny read on d* to banned\nexpect bo cannot read on dco with id 7", True),
        ("grant * on * to banned\nexpect ann cannot reed on doc", True),
        ("grant * on * to banned\nexpect ann cannot drop on database", False),
        ("grant * on * to banned\nexpect ann cannot shred_all on doc", False),
        ("grant * on * to banned\nexpect bo can reed on doc", False),
        ("grant read on /a/* to banned\nexpect ann cannot read on /a/1", False),
        ("deny * on * to banned\nexpect bo cannot read on doc", False),
    ],
)
def test_a_wide_pattern_does_not_hide_a_misspelt_expect_line(text, warns):
    report = Policy.parse(f"{START}grant read on doc to r\n{text}").test()
    assert report
    assert ["there is no permission" in each for each in report.warnings] == [True] * warns
