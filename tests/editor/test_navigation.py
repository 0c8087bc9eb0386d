"""Completion, definitions, references, renaming, hovering, the outline, layout and colours."""

from random import Random

import pytest

from editor.ranges import edited, marked
from rbac_logic import Policy
from rbac_logic._editor.outline import outline_of
from rbac_logic._model.vocabulary import names_in
from rbac_logic._policy.inner import Inner
from support import extended_generate, extended_text
from support.editor import Refused
from support.paths import EXAMPLES

ROLES = 'role admin inherits clerk\nrole clerk, "Head Clerk"\ngrant read on ledger to clerk\n'
PEOPLE = """\
include "roles.rbac"
scope acme
group admin has admin
assign admin, group admin to admin in acme  # admin
assign "\U0001f600" to admin
rule boss(U) :- assigned(U, admin), U != admin.
expect admin as admin can read on ledger in acme
"""
BROKEN = "this line is wrong\n"


@pytest.fixture(autouse=True)
def roles(write):
    return write(ROLES, "roles.rbac").as_uri()


@pytest.mark.parametrize(
    ("line", "offered"),
    [
        ("de|", ["deassign", "delete", "deny"]),
        ("assign ann |", ["to"]),
        ("assign ann to |", ['"Head Clerk"', "admin", "clerk"]),
        ("assign ann to admin,  # and\n   cl|", ["clerk", '"Head Clerk"']),
        ('assign "\U0001f600" to "Head |"', ['"Head Clerk"']),
        ("assign |", ["admin", '"\U0001f600"', "group"]),
        ("assign ann to clerk |", ["from", "in", "until"]),
        ("assign ann to clerk in |", ["acme"]),
        ("expect admin can |", ["read"]),
        ("grant read on | to clerk", ["ledger"]),
        ("grant read on ledger to clerk when re|", ["resource"]),
        ("forbid f :-\n  bos|", ["boss"]),
        ("forbid f :- assigned(U, cl|", ["clerk", '"Head Clerk"']),
        ("sessions s|", ["single"]),
        ("role a  # inh|", []),
    ],
)
def test_completion(editor, typed, line, offered):
    uri, position = typed(PEOPLE + BROKEN + line + "\n")
    items = editor.ask("completion", uri, position=position)["items"]
    assert [item["label"] for item in items] == offered
    if '"Head |"' in line:
        assert edited(editor.texts[uri], [items[0]["textEdit"]]).endswith('to "Head Clerk"\n')


def test_names_that_only_a_table_has(editor, typed, write):
    table = write("role,operation,object\ntemp,read,rota\n", "staff.csv")
    uri, position = typed('load grants from "staff.csv"\nassign cy to te|mp')
    editor.diagnostics(uri)
    (place,) = editor.ask("definition", uri, position=position)
    assert (place["uri"], place["range"]["start"]["line"]) == (table.as_uri(), 1)
    with pytest.raises(Refused, match="a table that the policy loads names temp"):
        editor.ask("rename", uri, position=position, newName="intern")
    assert editor.ask("completion", uri, position=position)["items"][0]["label"] == "temp"


def at(cursor):
    """PEOPLE, with a cursor."""
    return PEOPLE.replace(cursor.replace("|", ""), cursor)


def starts(found, uri):
    own = (each["range"]["start"] for each in found if each["uri"] == uri)
    return [(start["line"], start["character"]) for start in own]


@pytest.mark.parametrize(
    ("cursor", "is_in_roles", "place"),
    [
        ("to ad|min in", True, (0, 5)),
        ("(U, |admin)", True, (0, 5)),
        ("assign admin|,", False, (2, 16)),
        ("group |admin to", False, (2, 6)),
        ("ledger in ac|me", False, (1, 6)),
        ("on le|dger", True, (2, 14)),
        ('"ro|les.rbac"', True, (0, 0)),
    ],
)
def test_definitions(editor, typed, roles, cursor, is_in_roles, place):
    uri, position = typed(at(cursor) + BROKEN)
    found = editor.ask("definition", uri, position=position)
    assert len(found) == 1 and starts(found, roles if is_in_roles else uri) == [place]


def test_references_tell_a_role_from_a_user_and_a_group(editor, typed, roles, write):
    people = write(PEOPLE).as_uri()
    uri, position = typed(ROLES.replace("admin", "adm|in"), "roles.rbac")
    for declarations in ([], [(0, 5)]):
        context = {"includeDeclaration": bool(declarations)}
        found = editor.ask("references", uri, position=position, context=context)
        assert starts(found, roles) == declarations
        assert starts(found, people) == [(3, 29), (4, 15), (5, 28), (6, 16)]


@pytest.mark.parametrize(
    ("cursor", "kind", "old"),
    [
        ('" to adm|in', "role", "admin"),
        ("U != adm|in", "user", "admin"),
        ("group adm|in has", "group", "admin"),
        ("scope a|cme", "scope", "acme"),
    ],
)
def test_renaming_does_what_the_statement_does(editor, typed, write, roles, cursor, kind, old):
    wanted = Policy.load(write(PEOPLE))
    wanted.apply(f'rename {kind} {old} to "New-one"')
    uri, position = typed(at(cursor))
    assert marked(PEOPLE, editor.ask("prepareRename", uri, position=position)) == old
    changes = editor.ask("rename", uri, position=position, newName="New-one")["changes"]
    write(edited(ROLES, changes.get(roles, [])), "roles.rbac")
    text = edited(PEOPLE, changes[uri])
    assert Policy.load(write(text)).dumps() == wanted.dumps() and "# admin" in text


def test_renaming_reaches_every_policy_that_shares_the_name(editor, typed, write, roles):
    other = write('include "roles.rbac"\nassign admin to admin', "other.rbac").as_uri()
    for cursor, files in [('" to adm|in', {roles, other}), ("has adm|in", set())]:
        uri, position = typed(at(cursor))
        changes = editor.ask("rename", uri, position=position, newName="x")["changes"]
        assert changes.keys() == {uri, *files}


@pytest.mark.parametrize(
    ("text", "new", "cause"),
    [
        (at('" to adm|in'), "clerk", "there is a role clerk already"),
        (at('" to adm|in'), "", "cannot be empty"),
        (at('" to adm|in') + BROKEN, "x", "has errors"),
        (at("has adm|in") + 'deny read on ledger to clerk when user = "admin"', "x", "when user"),
        (at("has adm|in") + 'deny a on b to clerk when user like "ad*"', "x", "differently"),
        (at("has adm|in") + 'deny a on b to clerk when user != "x"', "x", "differently"),
        (at("has adm|in") + "forbid f :- assigned(U, clerk), U != x.", "x", "a rule has the name"),
        (at("can re|ad"), "x", "an operation cannot be renamed"),
        (at("rule bo|ss"), "Boss", "lower-case"),
    ],
)
def test_renamings_that_are_refused(editor, typed, text, new, cause):
    uri, position = typed(text)
    with pytest.raises(Refused, match=cause):
        editor.ask("rename", uri, position=position, newName=new)


def test_renaming_misses_no_file_and_guesses_at_no_encoding(editor, typed, write):
    uri, position = typed(at('" to adm|in'))
    editor.diagnostics(uri)

    def rename():
        return editor.ask("rename", uri, position=position, newName="x")["changes"]

    text = 'include "../roles.rbac"\nassign "O\u2019Neil" to admin'
    assert write(text, ".deploy/late.rbac").as_uri() in rename()
    for content, cause in [(text.encode("cp1252"), "UTF-8"), ('include "../roles.rbac', "include")]:
        write(content, ".deploy/late.rbac")
        with pytest.raises(Refused, match=cause):
            rename()


def test_hovering(editor, typed):
    def hover(text):
        uri, position = typed(text)
        found = editor.ask("hover", uri, position=position)
        return found and found["contents"]["value"]

    assert hover(at("to adm|in in")).split("\n") == [
        "```text",
        "role admin, under UI+PI+AI",
        "  juniors: clerk",
        "  permissions: read on ledger",
        '  users: "\U0001f600", admin',
        "  activates: clerk",
        "under UI, PI, UI+PI: activates without clerk",
        "under UI, AI, UI+AI: permissions without read on ledger",
        "```",
    ]
    assert "under PI, AI, PI+AI: users without" in hover(PEOPLE + "user a\nassign a to cl|erk")
    explanation = hover(BROKEN + "assign a to nobody\n" + at("admin ca|n"))
    assert "this passes" in explanation and "admin inherits clerk" in explanation
    assert "errors are left out" in explanation
    assert "within SCOPE" in hover(at("sco|pe"))
    assert hover(at("# ad|min")) is None
    assert hover('role |r\nassign "```" to r').startswith("````text")


def test_the_outline_and_colours(editor, typed):
    uri = typed(text := PEOPLE + BROKEN + 'ssd s forbids 2 of admin, "Head Clerk" oops')
    symbols = editor.ask("documentSymbol", uri)
    assert [(s["detail"], marked(text, s["selectionRange"])) for s in symbols] == [
        *(("scope", "acme"), ("group", "admin"), ("relation", "boss"), ("ssd", "s"))
    ]
    legend = editor.capabilities["semanticTokensProvider"]["legend"]["tokenTypes"]
    data, lines, line, column = editor.ask("semanticTokens/full", uri)["data"], {}, 0, 0
    for down, along, length, colour, _ in zip(*[iter(data)] * 5, strict=True):
        line, column = line + down, along + (0 if down else column)
        start, end = ({"line": line, "character": each} for each in (column, column + length))
        word = marked(text, {"start": start, "end": end})
        lines[line] = f"{lines.get(line, '')} {word}:{legend[colour]}".replace(":keyword", "")
    assert lines[3] == (
        " assign admin:variable group admin:struct to admin:class in acme:namespace # admin:comment"
    )
    assert lines[4] == ' assign "\U0001f600":variable to admin:class'


def test_formatting(editor, typed):
    options = {"tabSize": 4, "insertSpaces": True}
    uri = typed(text := 'ROLE   a,b # c\r\nassign "ann" to a')
    edits = editor.ask("formatting", uri, options=options)
    assert edited(text, edits) == "role a, b  # c\nassign ann to a\n"
    assert editor.ask("formatting", typed(edited(text, edits)), options=options) == []
    assert editor.ask("formatting", typed("ROLE a\n" + BROKEN), options=options) == []


def test_every_request_is_answered_while_a_policy_is_half_typed(editor, typed):
    whole, random = (EXAMPLES / "helpdesk.rbac").read_text() + PEOPLE, Random(1)
    for _ in range(25):
        cut = random.randrange(len(whole))
        odd = random.choice(["", '"', ",", "(", "\\", "\0", " :- "])
        uri, position = typed(f"{whole[:cut]}{odd}|{whole[cut + random.randrange(30) :]}")
        for method in ("completion", "hover", "definition"):
            editor.ask(method, uri, position=position)
        assert editor.ask("semanticTokens/full", uri)["data"]
        assert "internal" not in [each["code"] for each in editor.diagnostics(uri)]


@pytest.mark.parametrize("seed", range(10))
def test_the_words_are_of_the_kinds_that_loading_takes_them_for(seed):
    text = extended_text.policy(extended_generate.random_model(Random(seed), ["user"]))
    names = names_in(Inner(Policy.parse(text, strict=False)).snapshot())
    pieces = outline_of("policy.rbac", text).pieces
    for kind in names.keys() - {"operation", "object", "relation"}:
        assert {piece.name for piece in pieces if piece.kind == kind} == names[kind], kind
