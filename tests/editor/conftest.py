import pytest

from support.editor import Editor


@pytest.fixture(scope="session")
def _server():
    editor = Editor(None, {"textDocument": {"hover": {"contentFormat": ["markdown"]}}})
    yield editor
    assert editor.quit() == 0


@pytest.fixture
def editor(_server, tmp_path):
    """Its workspace is the test's folder."""
    folders = [{"uri": tmp_path.as_uri(), "name": "test"}]
    event = "workspace/didChangeWorkspaceFolders"
    _server.notify(event, event={"added": folders, "removed": []})
    yield _server
    for uri in list(_server.texts):
        _server.close(uri)
    _server.notify(event, event={"added": [], "removed": folders})


@pytest.fixture
def typed(editor, tmp_path):
    """Types a text, and gives its URI, with the position of the `|` if it has one."""

    def enter(text, name="policy.rbac"):
        uri = editor.type(tmp_path / name, text.replace("|", ""))
        if "|" not in text:
            return uri
        lines = text.partition("|")[0].split("\n")
        return uri, {"line": len(lines) - 1, "character": len(lines[-1].encode("utf-16-le")) // 2}

    return enter
