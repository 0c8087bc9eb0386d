"""Runs a command that may take too long or too much memory."""

import os
import signal
import subprocess
import tempfile
import time
from pathlib import Path

_MOST_BYTES, _POLL_SECONDS = 4e9, 0.005
_GAVE_UP = b"stopped"  # how rbac-logic begins to say that it reached a limit of its own


def _resident_bytes(pid):
    return int(Path(f"/proc/{pid}/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE")


def run(command, most_seconds):
    """Its time and peak memory, or None if it went over a cap. It must otherwise succeed.

    The peak starts from this process's own, which must therefore stay small.
    """
    with tempfile.TemporaryFile() as errors:
        start = time.perf_counter()
        with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=errors) as process:
            while not (ended := os.wait4(process.pid, os.WNOHANG))[0]:
                is_late = time.perf_counter() - start > most_seconds
                if is_late or _resident_bytes(process.pid) > _MOST_BYTES:
                    os.kill(process.pid, signal.SIGKILL)
                    return None
                time.sleep(_POLL_SECONDS)
        seconds, (_, status, usage) = time.perf_counter() - start, ended
        errors.seek(0)
        message = errors.read()
    if status and _GAVE_UP in message:
        return None
    assert status == 0, (command, message)
    return {"time": seconds, "memory": usage.ru_maxrss * 1024}
