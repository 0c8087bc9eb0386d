"""What the server knows of its editor: the open texts, and the latest verdicts on them."""

import asyncio
import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar
from urllib.parse import quote

from lsprotocol import types as lsp
from pygls.exceptions import JsonRpcException
from pygls.lsp.server import LanguageServer
from pygls.uris import to_fs_path

from .._model.vocabulary import Names
from ..errors import RBACError
from .judge_process import Judge
from .judging import Problem, Verdict
from .protocol import Translator
from .staleness import Stale, is_stale, stop_if_stale
from .workspace import Stamp, Workspace, stamp_of

T = TypeVar("T")


def path_of(uri: str) -> str:
    """A text that has no file yet gets a name that no file has."""
    path = to_fs_path(uri)
    return os.path.realpath(path if path else os.path.join(os.devnull, quote(uri, safe="")))


class Session:
    def __init__(self, server: LanguageServer) -> None:
        self._server, self.judge = server, Judge(self._publish)
        self._now = Workspace({})
        # The quick ones do not wait for the others, which take turns and so share what is cached.
        self._threads = {is_quick: ThreadPoolExecutor(1) for is_quick in (True, False)}
        self._uris: dict[str, str] = {}
        self._judged = self._now
        self._problems: dict[str, list[Problem]] = {}
        self._stamps: list[tuple[str, Stamp]] = []  # of the files that the verdicts rest on
        self.names: dict[str, Names] = {}  # of each policy, from when it last loaded

    def changed(self, *, on_disk: bool) -> None:
        editor = self._server.workspace
        self._uris = {path_of(text.uri): text.uri for text in editor.text_documents.values()}
        unsaved = {path: editor.get_text_document(uri).source for path, uri in self._uris.items()}
        self._now = self._now._replace(unsaved=unsaved)
        if on_disk:
            uris = [folder.uri for folder in editor.folders.values()] or [editor.root_uri]
            folders = tuple(path_of(uri) for uri in uris if uri)
            self._now = self._now._replace(folders=folders).searched()
            self._stamps = []  # or each poll would start slow work anew; its verdicts bring others
        self.judge.update(self._now)

    def catch_up_with_disk(self) -> None:
        """Judge again if a file that a verdict rests on has changed, appeared or gone."""
        if any(stamp_of(path) != stamp for path, stamp in self._stamps):
            self.changed(on_disk=True)

    def settled(self) -> Workspace | None:
        """Return the workspace, or None while its verdicts are yet to be published."""
        return self._now if self._judged is self._now else None

    def roots(self) -> set[str]:
        """Return the policies whose verdicts were last published."""
        return set(self.names)

    def translator(self) -> Translator:
        return Translator(self._now, self._uris, self._server.workspace.position_codec)

    def problems_in(self, path: str) -> list[Problem]:
        """None while they are about an older text."""
        is_current = self._judged.unsaved.get(path) == self._now.unsaved.get(path)
        return self._problems.get(path, []) if is_current else []

    async def answer(self, work: Callable[[Translator], T], is_quick: bool) -> T:
        """In a thread, and only if no text changes meanwhile."""
        self.catch_up_with_disk()
        translator = self.translator()

        def run() -> T:
            is_stale.set(lambda: self._now.unsaved != translator.workspace.unsaved)
            stop_if_stale()
            return work(translator)

        try:
            return await asyncio.wrap_future(self._threads[is_quick].submit(run))
        except Stale:
            raise JsonRpcException(
                "the text has changed", lsp.LSPErrorCodes.ContentModified.value
            ) from None
        except RBACError as error:
            raise JsonRpcException(str(error), lsp.LSPErrorCodes.RequestFailed.value) from None

    def _publish(self, workspace: Workspace, verdicts: dict[str, Verdict]) -> None:
        found: dict[str, dict[Problem, None]] = {path: {} for path in workspace.unsaved}
        for problem in (each for verdict in verdicts.values() for each in verdict.problems):
            found.setdefault(problem.place.path, {})[problem] = None
        translator, editor = self.translator(), self._server.workspace
        for path in sorted({*self._problems, *found}):
            uri, is_open = translator.uri(path), path in workspace.unsaved
            diagnostics = list(map(translator.diagnostic, found.get(path, ())))
            version = editor.get_text_document(uri).version if is_open else None
            self._server.text_document_publish_diagnostics(
                lsp.PublishDiagnosticsParams(uri, diagnostics, version)
            )
        self._judged, self._problems = workspace, {path: list(found[path]) for path in found}
        self._stamps = [each for verdict in verdicts.values() for each in verdict.stamps.items()]
        self.names = {root: v.names or self.names.get(root, {}) for root, v in verdicts.items()}
