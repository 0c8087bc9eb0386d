import pytest

from editor.ranges import edited, marked
from support.editor import Editor

SOUND = "role clerk\ngrant read on ledger to clerk\nassign ann to clerk\n"


def summary(editor, uri):
    text = editor.texts[uri]
    return [(d["code"], d["severity"], marked(text, d["range"])) for d in editor.diagnostics(uri)]


def test_errors_come_and_go_as_one_types(editor, typed):
    uri = typed(SOUND + "assign bo to clerc\ngrnat a on b to clerk\n")
    assert summary(editor, uri) == [("unknown-role", 1, "clerc"), ("syntax", 1, "grnat")]
    assert summary(editor, typed(SOUND)) == []


def test_violations_warnings_and_expect_lines(editor, typed):
    lines = [
        "role payer, idle",
        "grant pay on bill to payer",
        "grant nap on sofa to idle",
        "ssd apart forbids 2 of clerk, payer",
        "assign ann to payer",
        "expect ann cannot pay on bill",
        "expect anne cannot pay on bill",
    ]
    uri = typed(SOUND + "\n".join(lines))
    assert summary(editor, uri) == [
        ("ssd", 1, "ann"),
        ("role-without-users", 2, "idle"),
        ("expectation", 1, lines[5]),
        ("expectation", 2, lines[6]),
    ]
    violation, _, failure, _ = editor.diagnostics(uri)
    assert violation["range"]["start"]["line"] == 7
    related = [
        each["location"]["range"]["start"]["line"] for each in violation["relatedInformation"]
    ]
    assert related == [6, 2]
    assert "payer is granted pay on bill" in failure["message"]


@pytest.mark.parametrize(
    ("wrong", "right"),
    [
        ("assign clerc to clerc", "assign clerc to clerk"),
        ("asign bo to clerk", "assign bo to clerk"),
        ("role boss inherts clerk", "role boss inherits clerk"),
        (
            'role "Head Clerk"\nassign bo to HeadClerk',
            'role "Head Clerk"\nassign bo to "Head Clerk"',
        ),
        ("forbid f :- asigned(U, clerk).", "forbid f :- assigned(U, clerk)."),
        (
            "role a-boss\nrule p(U) :- assigned(U, aboss).",
            'role a-boss\nrule p(U) :- assigned(U, "a-boss").',
        ),
        ("deny read on ledgr to clerk", "deny read on ledger to clerk"),
        ("deny a on b to clerk when resorce.x", "deny a on b to clerk when resource.x"),
        ("inheritance user, permision", "inheritance user, permission"),
        ('include "parts/extr.rbac"', 'include "parts/extra.rbac"'),
    ],
)
def test_did_you_mean_is_a_quick_fix(editor, typed, write, wrong, right):
    write("", "parts/extra.rbac")
    uri = typed(SOUND + wrong)
    (problem,) = [each for each in editor.diagnostics(uri) if "did you mean" in each["message"]]
    (fix,) = editor.ask("codeAction", uri, range=problem["range"], context={"diagnostics": []})
    assert edited(SOUND + wrong, fix["edit"]["changes"][uri]) == SOUND + right


@pytest.mark.parametrize("name", ["\U0001f600\U0001f600", "zoe\u0308", "a\u2028b\x0c", "\u4e2d"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_positions_after_unusual_characters(editor, typed, name, line_end):
    text = f'\ufeffassign "{name}" to clerc\n{SOUND}assign "{name}" to clerc'
    uri = typed(text.replace("\n", line_end))
    assert summary(editor, uri) == [("unknown-role", 1, "clerc")] * 2


def test_an_editor_that_counts_bytes(tmp_path):
    editor = Editor(tmp_path, {"general": {"positionEncodings": ["utf-8"]}})
    uri = editor.type(tmp_path / "policy.rbac", 'assign "\U0001f600" to r')
    assert editor.diagnostics(uri)[0]["range"]["start"]["character"] == len('assign "1234" to ')
    editor.process.stdin.close()  # as when the editor is killed
    assert editor.process.wait(60) == 1


def test_an_included_file_is_judged_as_part_of_its_policy(editor, typed, write):
    root = write(SOUND + 'include "a/b/people.rbac"\nexpect bo can read on ledger', "main.rbac")
    write("assign bo to clerk", "a/b/people.rbac")
    uri = typed("assign bo to clerk", "a/b/people.rbac")
    assert editor.diagnostics(uri) == []
    typed("assign cy to clerk", "a/b/people.rbac")
    assert editor.diagnostics(root.as_uri())[0]["code"] == "expectation"
    editor.close(uri)
    assert editor.diagnostics(root.as_uri(), lambda found: not found) == []


def test_includes_in_a_circle_and_a_table_that_changes(editor, typed, write):
    other = write('include "policy.rbac"', "other.rbac")
    uri = typed('include "other.rbac"')
    assert "circular include" in editor.diagnostics(other.as_uri())[0]["message"]
    table = write("user,role\nbo,clerk\n", "staff.csv")
    typed(SOUND + 'load assignments from "staff.csv"\nexpect bo can read on ledger')
    assert editor.diagnostics(uri) == []
    table.write_text("user,role\ncy,clerk\n")
    editor.notify("workspace/didChangeWatchedFiles", changes=[{"uri": table.as_uri(), "type": 2}])
    assert editor.diagnostics(uri, bool)[0]["code"] == "expectation"


def test_a_change_file_and_a_text_with_no_file(editor, typed):
    assert summary(editor, typed("deassign ann from clerk\ndelet role x", "a.changes")) == [
        ("syntax", 1, "delet")
    ]
    uri = editor.type("untitled:Untitled-1", "assign ann to nothing")
    assert summary(editor, uri) == [("unknown-role", 1, "nothing")]


def test_slow_work_holds_nothing_up_and_is_dropped_once_stale(editor, typed):
    users = ", ".join(f"u{n}" for n in range(2_000))
    endless = "forbid f :- N = count(A, B, C, D : user(A), user(B), user(C), user(D)), N < 0."
    uri = typed(f"{SOUND}user {users}\n{endless}\n")
    slow = editor.versions[uri]
    assert len(editor.ask("documentSymbol", uri)) == 2_002
    for count in range(1, 6):
        typed(SOUND + "assign bo to clerk"[:count])
    assert summary(editor, uri) == [("syntax", 1, "assig")]
    assert slow not in [each.get("version") for each in editor.published]
