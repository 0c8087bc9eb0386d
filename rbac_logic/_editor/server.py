"""The requests that the server answers."""

import logging
from collections.abc import Callable
from typing import Any

from lsprotocol import types as lsp
from pygls.lsp.server import LanguageServer

from .._diagnostics import Span
from .._language.layout import formatted
from ..errors import PolicyError
from . import completing, hovering, navigation, protocol, renaming
from .lifecycle import LifecycleProtocol
from .mentions import everywhere, mention_at, outline_in
from .places import place_of
from .protocol import Translator
from .session import Session, path_of
from .watching import Watcher

_MOST_COMPLETIONS = 200
_MOST_LINES_TO_COLOUR = 20_000  # editors ask after each edit, and other requests would wait
_QUICK = (lsp.TEXT_DOCUMENT_CODE_ACTION, lsp.TEXT_DOCUMENT_COMPLETION)


def serve(version: str) -> int:
    """Gives the exit status."""
    logging.disable()  # pygls logs a traceback for each request that is refused
    # Whole texts, since pygls would also end a line at a form feed or at U+2028.
    server = LanguageServer(
        "rbac-logic", version, lsp.TextDocumentSyncKind.Full, protocol_cls=LifecycleProtocol
    )
    session, endings = Session(server), []
    watcher = Watcher(server, session)

    def shut_down(*_: object) -> None:
        endings.append("orderly")
        watcher.stop()
        session.judge.close()

    server.feature(lsp.INITIALIZED)(lambda _: watcher.start())
    server.feature(lsp.SHUTDOWN)(shut_down)
    server.feature(lsp.WORKSPACE_DID_CHANGE_WATCHED_FILES)(lambda event: watcher.reported(event))
    server.feature(lsp.TEXT_DOCUMENT_DID_CHANGE)(lambda _: session.changed(on_disk=False))
    for event in (
        *(lsp.TEXT_DOCUMENT_DID_OPEN, lsp.TEXT_DOCUMENT_DID_SAVE, lsp.TEXT_DOCUMENT_DID_CLOSE),
        lsp.WORKSPACE_DID_CHANGE_WORKSPACE_FOLDERS,
    ):
        server.feature(event)(lambda _: session.changed(on_disk=True))

    requests = _Requests(session, server)
    for method, work, options in [
        (lsp.TEXT_DOCUMENT_CODE_ACTION, requests.fixes, None),
        (lsp.TEXT_DOCUMENT_COMPLETION, requests.completion, None),
        (lsp.TEXT_DOCUMENT_DEFINITION, requests.definition, None),
        (lsp.TEXT_DOCUMENT_DOCUMENT_SYMBOL, requests.symbols, None),
        (lsp.TEXT_DOCUMENT_FORMATTING, requests.formatting, None),
        (lsp.TEXT_DOCUMENT_HOVER, requests.hover, None),
        (lsp.TEXT_DOCUMENT_PREPARE_RENAME, requests.prepare_rename, None),
        (lsp.TEXT_DOCUMENT_REFERENCES, requests.references, None),
        (lsp.TEXT_DOCUMENT_RENAME, requests.rename, None),
        (lsp.TEXT_DOCUMENT_SEMANTIC_TOKENS_FULL, requests.colours, protocol.LEGEND),
    ]:
        server.feature(method, options)(_handler(session, work, method in _QUICK))
    try:
        server.start_io()
    finally:
        session.judge.stop()
    return 0 if endings else 1


def _handler(
    session: Session, work: Callable[[Translator, str, Any], Any], is_quick: bool
) -> Callable[..., Any]:
    async def handle(params: Any) -> Any:
        path = path_of(params.text_document.uri)
        return await session.answer(lambda t: work(t, path, params), is_quick)

    return handle


class _Requests:
    def __init__(self, session: Session, server: LanguageServer) -> None:
        self._session, self._server = session, server

    def fixes(self, t: Translator, path: str, params: Any) -> list[lsp.CodeAction]:
        first, last = params.range.start.line, params.range.end.line
        return [
            lsp.CodeAction(
                f"Change to {problem.fix[1]}",
                lsp.CodeActionKind.QuickFix,
                [t.diagnostic(problem)],
                is_preferred=True,
                edit=t.edit([problem.fix]),
            )
            for problem in self._session.problems_in(path)
            if problem.fix and first <= problem.place.end[0] and problem.place.start[0] <= last
        ]

    def completion(self, t: Translator, path: str, params: Any) -> lsp.CompletionList:
        offset, known = t.offset(path, params.position), self._session.names
        loaded = [known.get(root, {}) for root in t.workspace.roots([path])]
        begun, found = completing.offers(t.workspace, path, offset, loaded)
        source = t.workspace.text(path).source
        # An editor may have closed the quote already.
        end = offset + (begun.startswith('"') and source.text.startswith('"', offset))
        replaced = t.range(Span(source, offset - len(begun), end))
        items = enumerate(found[:_MOST_COMPLETIONS])
        return lsp.CompletionList(
            len(found) > _MOST_COMPLETIONS,
            [protocol.completion(number, *item, replaced) for number, item in items],
        )

    def definition(self, t: Translator, path: str, params: Any) -> list[lsp.Location]:
        found = navigation.definitions(t.workspace, path, t.offset(path, params.position))
        return list(map(t.location, found))

    def references(self, t: Translator, path: str, params: Any) -> list[lsp.Location]:
        wanted = mention_at(t.workspace, path, t.offset(path, params.position))
        found = everywhere(t.workspace, *wanted)[0] if wanted else []
        listed = (m for m in found if params.context.include_declaration or not m.declares)
        return [t.location(place_of(each.span)) for each in listed]

    def prepare_rename(self, t: Translator, path: str, params: Any) -> lsp.Range | None:
        if not (wanted := mention_at(t.workspace, path, t.offset(path, params.position))):
            return None
        renaming.kind_to_rename(wanted[0])
        return t.range(wanted[0].span)

    def rename(self, t: Translator, path: str, params: Any) -> lsp.WorkspaceEdit | None:
        workspace = t.workspace.searched(in_full=True)  # no editor tells of every new file
        if not (wanted := mention_at(workspace, path, t.offset(path, params.position))):
            return None
        changes = renaming.edits(workspace, *wanted, params.new_name)
        return t.edit((place_of(span), text) for span, text in changes)

    def symbols(self, t: Translator, path: str, params: Any) -> list[lsp.DocumentSymbol]:
        return [t.symbol(*each) for each in navigation.symbols(outline_in(t.workspace, path))]

    def colours(self, t: Translator, path: str, params: Any) -> lsp.SemanticTokens:
        if len(t.workspace.text(path).lines) > _MOST_LINES_TO_COLOUR:
            return lsp.SemanticTokens([])
        return t.colours(outline_in(t.workspace, path))

    def formatting(self, t: Translator, path: str, params: Any) -> list[lsp.TextEdit]:
        text = t.workspace.text(path)
        try:
            result = formatted(text.source)
        except PolicyError:  # the errors are shown already, and this may be part of saving
            return []
        whole = lsp.Range(lsp.Position(0, 0), lsp.Position(len(text.lines), 0))
        return [] if result == text.raw.replace("\r\n", "\n") else [lsp.TextEdit(whole, result)]

    def hover(self, t: Translator, path: str, params: Any) -> lsp.Hover | None:
        if not (found := hovering.hover(t.workspace, path, t.offset(path, params.position))):
            return None
        about_texts = self._server.client_capabilities.text_document
        formats = about_texts and about_texts.hover and about_texts.hover.content_format
        content = protocol.verbatim(found[1], lsp.MarkupKind.Markdown in (formats or ()))
        return lsp.Hover(content, t.range(found[0]))
