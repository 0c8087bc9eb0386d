"""A policy file that is read again when it, or a file that it includes or loads, changes.

Files are polled, not subscribed to. That also works on network mounts, for a file that does not
exist yet, and when a link further up the path is swapped, as Kubernetes does.
"""

import gc
import logging
import os
import stat
import threading
from collections.abc import Callable

from .._language.reader import Reader
from .._names import printable
from .._policy.policy import Policy
from ..errors import RBACError

POLL_SECONDS = 0.25

Stamp = tuple[int, ...] | None
Build = Callable[[Callable[[Reader], None]], Policy]

log = logging.getLogger("rbac_logic.server")


def _stamp(path: str) -> Stamp:
    try:
        found = os.stat(path)
    except (OSError, ValueError):
        return None
    if not stat.S_ISREG(found.st_mode):  # a pipe cannot be read twice
        return ()
    return found.st_dev, found.st_ino, found.st_size, found.st_mtime_ns, found.st_ctime_ns


class _StampedFiles(list[str]):
    """Stamps each file just before the reader opens it, so no later edit goes unnoticed."""

    def __init__(self) -> None:
        self.stamps: dict[str, Stamp] = {}

    def append(self, path: str) -> None:
        self.stamps.setdefault(path, _stamp(path))
        super().append(path)

    def now(self) -> dict[str, Stamp]:
        return {path: _stamp(path) for path in self.stamps}


class WatchedFile:
    def __init__(self, path: str, build: Build, adopt: Callable[[Policy], None]) -> None:
        self._path, self._build, self._adopt = path, build, adopt
        self.broken = False
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._run, name="policy watcher", daemon=True)
        adopt(self._load())
        self._seen = self._files.stamps

    def start(self) -> None:
        if self._files.stamps[self._path] != ():
            self._thread.start()

    def close(self) -> None:
        self._closing.set()

    def poll(self) -> None:
        """Half a file may be a valid policy that allows more, so files must hold still first."""
        earlier, self._seen = self._seen, self._files.now()
        if self._seen == earlier != self._files.stamps:
            self._reload()

    def _run(self) -> None:
        while not self._closing.wait(POLL_SECONDS):
            self.poll()

    def _load(self) -> Policy:
        files = self._files = _StampedFiles()

        def read(reader: Reader) -> None:
            reader.files = files
            reader.read_file(self._path)

        return self._build(read)

    def _reload(self) -> None:
        expected = self._seen
        try:
            policy = self._load()
        except Exception as error:  # whatever it is, the next edit must still be noticed
            self.broken = True
            log.error(
                "%s was not reloaded; the last good policy goes on answering\n%s",
                printable(self._path),
                error,
                exc_info=not isinstance(error, RBACError),
            )
            return
        if self._files.now() != self._files.stamps or any(
            expected.get(path, stamp) != stamp for path, stamp in self._files.stamps.items()
        ):
            self._files.stamps[self._path] = (-1,)  # written to meanwhile: read it once more
            return
        self._adopt(policy)
        self.broken = False
        log.info("reloaded %s", printable(self._path))
        gc.unfreeze()  # the policy that was replaced
        gc.collect()
        gc.freeze()
