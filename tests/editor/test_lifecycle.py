"""Messages that come before `initialize` or after `shutdown` get what the specification says."""

import pytest

from support.editor import Editor, Refused

NOT_INITIALIZED, INVALID_REQUEST, INVALID_PARAMS = -32002, -32600, -32602


def code_of(request, *arguments, **params):
    with pytest.raises(Refused) as caught:
        request(*arguments, **params)
    return caught.value.code


def test_messages_out_of_turn(tmp_path):
    editor = Editor(tmp_path, initialized=False)
    early = editor.type(tmp_path / "early.rbac", "nonsense")
    assert code_of(editor.ask, "documentSymbol", early) == NOT_INITIALIZED
    for method in ("shutdown", "textDocument/hover", "no/such"):
        assert code_of(editor.request, method) == NOT_INITIALIZED

    editor.initialize(tmp_path)
    assert code_of(editor.initialize, tmp_path) == INVALID_REQUEST
    assert code_of(editor.request, "textDocument/hover", position=1) == INVALID_PARAMS
    uri = editor.type(tmp_path / "policy.rbac", "role clerk")
    assert [symbol["name"] for symbol in editor.ask("documentSymbol", uri)] == ["clerk"]
    assert editor.ask("documentSymbol", early) == []

    editor.request("shutdown")
    assert code_of(editor.ask, "documentSymbol", uri) == INVALID_REQUEST
    for method in ("shutdown", "no/such"):
        assert code_of(editor.request, method) == INVALID_REQUEST
    assert editor.exit() == 0


def test_a_shutdown_before_initialize_does_not_count(tmp_path):
    editor = Editor(tmp_path, initialized=False)
    assert code_of(editor.request, "shutdown") == NOT_INITIALIZED
    assert editor.exit() == 1
