"""Diagnostics follow the files on disk, whether or not the editor can watch them."""

import os

from support.editor import Editor

POLICY = "role clerk\ngrant read on ledger to clerk\nassign ann to clerk\n"
EXPECT = "expect bo can read on ledger\n"


def wait_for(editor, uri, *codes):
    """Return the diagnostics' codes once they are these. The editor gives up after a while."""
    found = editor.diagnostics(uri, lambda found: [each["code"] for each in found] == list(codes))
    return [each["code"] for each in found]


def test_an_included_file_changes_goes_and_comes(editor, typed, write):
    part = write("assign bo to clerk\n", "parts/people.txt")
    uri = typed(f'{POLICY}include "parts/people.txt"\n{EXPECT}')
    assert editor.diagnostics(uri) == []
    before = part.stat()
    part.write_text("assign cy to clerk\n")
    os.utime(part, ns=(before.st_atime_ns, before.st_mtime_ns))  # as `cp -p` can
    assert wait_for(editor, uri, "expectation") == ["expectation"]
    part.unlink()
    assert wait_for(editor, uri, "file") == ["file"]
    part.write_text("assign bo to clerk\n")
    assert wait_for(editor, uri) == []


def test_a_loaded_table_changes(editor, typed, write):
    table = write("user,role\nbo,clerk\n", "staff.csv")
    uri = typed(f'{POLICY}load assignments from "staff.csv"\n{EXPECT}')
    assert editor.diagnostics(uri) == []
    place = {"position": {"line": 0, "character": 6}}
    assert "bo" in editor.ask("hover", uri, **place)["contents"]["value"]
    table.write_text("user,role\nzed,clerk\n")
    assert "zed" in editor.ask("hover", uri, **place)["contents"]["value"]
    assert wait_for(editor, uri, "expectation") == ["expectation"]


def test_a_new_policy_includes_the_open_file(editor, typed, write):
    uri = typed("assign bo to clerk\n", "people.rbac")
    assert wait_for(editor, uri, "unknown-role") == ["unknown-role"]
    write(f'{POLICY}include "people.rbac"\n', "main.rbac")
    assert wait_for(editor, uri) == []
    assert editor.registrations == []


def test_an_editor_that_watches_its_folder(write, tmp_path):
    outside = write("assign cy to clerk\n", "shared/more.rbac")
    folder = write("", "project/people.rbac").parent
    editor = Editor(folder, {"workspace": {"didChangeWatchedFiles": {"dynamicRegistration": True}}})
    uri = editor.type(folder / "people.rbac", f'include "../shared/more.rbac"\n{EXPECT}')
    editor.diagnostics(uri)
    (registration,) = editor.registrations
    assert registration["method"] == "workspace/didChangeWatchedFiles"
    assert registration["registerOptions"] == {
        "watchers": [{"globPattern": "**/*.{rbac,csv,tsv,xlsx}"}]
    }
    root = write(f'{POLICY}include "people.rbac"\n', "project/main.rbac")
    editor.notify("workspace/didChangeWatchedFiles", changes=[{"uri": root.as_uri(), "type": 1}])
    assert wait_for(editor, uri, "expectation") == ["expectation"]
    outside.write_text("assign bo to clerk\n")
    assert wait_for(editor, uri) == []
    assert editor.quit() == 0
