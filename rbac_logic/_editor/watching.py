"""Notice changes on disk that the editor does not report.

Some editors cannot watch files, and the others watch only their own folders. So the server always
polls the files that a policy was read from. It searches for new policies that include an open
file only where the editor would not report one.
"""

import asyncio
import time
from contextlib import suppress
from pathlib import Path

from lsprotocol import types as lsp
from pygls.exceptions import JsonRpcException
from pygls.lsp.server import LanguageServer

from .session import Session
from .workspace import Workspace

_PAUSE_SECONDS = 0.5
_PAUSE_PER_SECOND_OF_SEARCH = 50  # so that a large workspace costs 2% of a core
_WATCHED = "**/*.{rbac,csv,tsv,xlsx}"


class Watcher:
    def __init__(self, server: LanguageServer, session: Session) -> None:
        self._server, self._session = server, session
        self._editor_watches = False
        self._tasks: list[asyncio.Task[None]] = []

    def start(self) -> None:
        """Start to poll, and ask the editor to watch its folders if it can."""
        if self._tasks:
            return
        self._tasks = [asyncio.create_task(job()) for job in (self._poll, self._search)]
        workspace = self._server.client_capabilities.workspace
        watching = workspace and workspace.did_change_watched_files
        if watching and watching.dynamic_registration:
            self._tasks.append(asyncio.create_task(self._register()))

    def stop(self) -> None:
        for task in self._tasks:
            task.cancel()

    def reported(self, params: lsp.DidChangeWatchedFilesParams) -> None:
        """Take the editor's report of changes. A table matters only if a policy loads it."""
        if any(change.uri.lower().endswith(".rbac") for change in params.changes):
            self._session.changed(on_disk=True)
        else:
            self._session.catch_up_with_disk()

    async def _register(self) -> None:
        options = lsp.DidChangeWatchedFilesRegistrationOptions([lsp.FileSystemWatcher(_WATCHED)])
        wanted = lsp.Registration("files", lsp.WORKSPACE_DID_CHANGE_WATCHED_FILES, options)
        with suppress(JsonRpcException):  # if the editor declines, the search goes on
            await self._server.client_register_capability_async(lsp.RegistrationParams([wanted]))
            self._editor_watches = True

    async def _poll(self) -> None:
        while True:
            await asyncio.sleep(_PAUSE_SECONDS)
            self._session.catch_up_with_disk()

    async def _search(self) -> None:
        pause = _PAUSE_SECONDS
        while True:
            await asyncio.sleep(pause)
            workspace = self._session.settled()
            if workspace is None or not workspace.unsaved or self._is_watched(workspace):
                continue
            started = time.monotonic()
            roots = await asyncio.to_thread(_roots_on_disk, workspace)
            pause = max(_PAUSE_SECONDS, _PAUSE_PER_SECOND_OF_SEARCH * (time.monotonic() - started))
            if self._session.settled() is workspace and roots != self._session.roots():
                self._session.changed(on_disk=True)

    def _is_watched(self, workspace: Workspace) -> bool:
        paths = map(Path, workspace.unsaved)
        return self._editor_watches and all(
            any(map(path.is_relative_to, workspace.folders)) for path in paths
        )


def _roots_on_disk(workspace: Workspace) -> set[str]:
    """Return the policies that the open files are part of, by the files that there are now."""
    return set(workspace.searched().roots(workspace.unsaved))
