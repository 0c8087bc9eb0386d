"""One line of JSON for each decision and search. It holds no session id, token or attribute."""

import json
import logging
import os
import threading
import time
from collections import deque
from collections.abc import Mapping
from datetime import UTC, datetime
from typing import Any

from .._names import counted, printable
from ..errors import InvalidArgumentError

_FLUSH_SECONDS = 0.1
_MOST_WAITING = 100_000
_LONGEST_TEXT = 2048
_STANDARD_OUTPUT = 1

log = logging.getLogger("rbac_logic.server")


class DecisionLog:
    """A thread does the writing, so that a slow or full disk delays no decision."""

    def __init__(self, path: str) -> None:
        self._path = path
        self._waiting: deque[tuple[Any, ...]] = deque()
        self._dropped = self._unwritten = self._reported = 0  # each has one writing thread
        self._failing = False
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._run, name="decision log", daemon=True)
        try:
            self._append(b"")
        except OSError as error:
            raise InvalidArgumentError(self._cannot_write(error)) from None

    def start(self) -> None:
        self._thread.start()

    def close(self) -> None:
        self._closing.set()
        self._thread.join(timeout=10)

    def record(
        self,
        route: str,
        request_id: bytes | None,
        request: Mapping[str, Any] | None,
        outcome: Mapping[str, Any],
    ) -> None:
        if len(self._waiting) < _MOST_WAITING:
            self._waiting.append((time.time(), route, request_id, request or {}, outcome))
        else:
            self._dropped += 1

    def _run(self) -> None:
        while not self._closing.wait(_FLUSH_SECONDS):
            self._flush()
        self._flush()

    def _flush(self) -> None:
        lines = [_line(*self._waiting.popleft()) for _ in range(len(self._waiting))]
        if not lines:
            return
        try:
            self._append("".join(lines).encode())
        except OSError as error:
            if not self._failing:
                log.error("%s; decisions go on, unlogged", self._cannot_write(error))
            self._failing = True
            self._unwritten += len(lines)
            return
        self._failing = False
        if lost := self._dropped + self._unwritten - self._reported:
            self._reported += lost
            log.warning("the decision log lacks %s", counted(lost, "line"))

    def _append(self, data: bytes) -> None:
        """Opened each time, so it can be rotated; one write, so workers can share it."""
        flags = os.O_WRONLY | os.O_APPEND | os.O_CREAT
        to_file = self._path != "-"
        descriptor = os.open(self._path, flags, 0o600) if to_file else os.dup(_STANDARD_OUTPUT)
        try:
            while data:
                data = data[os.write(descriptor, data) :]
        finally:
            os.close(descriptor)

    def _cannot_write(self, error: OSError) -> str:
        cause = (error.strerror or str(error)).lower()
        return f"cannot write the decision log {printable(self._path)}: {cause}"


def _line(
    when: float,
    route: str,
    request_id: bytes | None,
    request: Mapping[str, Any],
    outcome: Mapping[str, Any],
) -> str:
    entry: dict[str, Any] = {
        "time": datetime.fromtimestamp(when, UTC).isoformat(timespec="milliseconds"),
        "route": route,
    }
    if request_id is not None:
        entry["request_id"] = request_id[:_LONGEST_TEXT].decode(errors="replace")
    for part in ("subject", "action", "resource"):
        if part in request:
            fields = request[part].items()
            entry[part] = {key: text[:_LONGEST_TEXT] for key, text in fields if key != "properties"}
    context = request.get("context") or {}
    if "session" in context:
        entry["in_session"] = True
    if "roles" in context:
        entry["roles"] = context["roles"]
    entry.update(outcome)
    if "scope" in entry:
        entry["scope"] = entry["scope"][:_LONGEST_TEXT]
    if "groups" in entry:
        entry["groups"] = [group[:_LONGEST_TEXT] for group in entry["groups"]]
    return json.dumps(entry) + "\n"
