"""The pictures and the report of a policy that uses the extensions."""

import json
from xml.etree import ElementTree

from rbac_logic import Policy

POLICY = """
role clerk, admin, author, contractor, frozen
role boss inherits clerk, author
scope acme
scope "<b>eu</b>" within acme
group "<i>staff</i>" has ann, bo
group visitors
assign group "<i>staff</i>" to clerk
assign group visitors to author in acme
assign ann to contractor in acme
assign ann to boss in "<b>eu</b>" from 2090-01-01
assign bo to frozen
assign cy to admin in acme
assign cy to clerk until 2001-01-01
grant * on /ledger/* to clerk
grant read, write on memo to clerk
grant * on * to admin
grant edit on post to author when resource.owner = "</script><u>"
deny write on memo to contractor, frozen
duty vendors is create on vendor
duty payments is run on payment
conflict p2p forbids 2 of duty vendors, duty payments
"""
LIMITED, CONDITIONAL = "only in some scopes or at some times", "on a condition"


def lines(tab, title):
    return tab.texts(f'#view [aria-label="{title}"] li')


def marks(tab, title):
    rows = tab.page.locator(f'#view [aria-label="{title}"] li').all()
    return {
        row.locator("> a").inner_text(): row.locator(".caveat").all_inner_texts() for row in rows
    }


def test_a_users_graph_has_every_scope_group_and_window():
    graph = Policy.parse(POLICY, strict=False).graph(user="ann")
    assert graph.roles == ["author", "boss", "clerk", "contractor"]
    drawn = ElementTree.fromstring(graph.to_svg())
    assert {text.text for text in drawn.findall(".//{*}text")} >= {
        'assigned in "<b>eu</b>" from 2090-01-01',
        'assigned through group "<i>staff</i>"',
        "granted * on /ledger/*",
        "denied write on memo",
    }
    assert "<b>" not in graph.to_mermaid()
    assert r"assigned in \"<b>eu</b>\" from" in graph.to_dot()
    scoped = {"role": "contractor", "group": None, "scope": "acme", "since": None, "until": None}
    assert scoped in json.loads(graph.to_json())["assignments"]


def test_a_graph_leaves_out_an_assignment_that_is_over():
    assert Policy.parse(POLICY, strict=False).graph(user="cy").roles == ["admin"]


def test_findings_have_their_scope_and_conflicts_their_duties(show, write):
    tab = show(write(POLICY))
    assert tab.text("#finding-conflict .statement").endswith("cy has 2, in acme")
    assert "duty vendors (create on vendor)" in tab.text("#constraints tbody")
    facts = dict(zip(tab.texts(".facts dt"), tab.texts(".facts dd"), strict=True))
    assert [facts[name] for name in ("Groups", "Scopes", "Assignments")] == ["2", "2", "7"]
    tab.find("p2p")
    assert tab.listed("Duty payments, which is any of") == ["run on payment"]


def test_a_users_view_says_where_when_and_on_what_condition(show, write):
    tab = show(write(POLICY))
    tab.find("ann")
    assert lines(tab, "Assignments") == [
        'ann is assigned boss in "<b>eu</b>" from 2090-01-01',
        "ann is assigned contractor in acme",
        "ann is assigned clerk, through group <i>staff</i>",
    ]
    assert lines(tab, "Grants with a pattern or a condition") == [
        'author is granted edit on post when resource.owner = "</script><u>"',
        "clerk is granted * on /ledger/*",
    ]
    assert lines(tab, "Denials") == ["contractor is denied write on memo"]
    assert marks(tab, "Permissions") == {
        "read on memo": [],
        "write on memo": ["a denial may apply"],
        "edit on post": [LIMITED, CONDITIONAL],
    }
    tab.find("bo")
    assert marks(tab, "Permissions") == {"read on memo": []}


def test_the_views_of_a_role_and_a_permission(show, write):
    tab = show(write(POLICY))
    tab.find("author")
    assert "group visitors is assigned author in acme" in lines(tab, "Assignments")
    assert marks(tab, "Permissions") == {"edit on post": [CONDITIONAL]}
    assert marks(tab, "Authorized users") == {"ann": [LIMITED]}
    tab.find("write on memo")
    assert marks(tab, "Users who can use it") == {"ann": ["a denial may apply"], "cy": [LIMITED]}
    assert lines(tab, "Grants with a pattern or a condition") == ["admin is granted * on *"]
    assert len(lines(tab, "Denials")) == 2


def test_the_marks_stay_when_the_hierarchy_is_left_out(show, write):
    tab = show(write(POLICY), "--max-rows", "5")
    tab.find("author")
    assert marks(tab, "Granted") == {"edit on post": [CONDITIONAL]}
