"""Runs a command that may take too long or too much memory."""

import os
import signal
import subprocess
import tempfile
import time
from pathlib import Path
from statistics import median

_MOST_BYTES, _POLL_SECONDS = 4e9, 0.005
_ROUNDS, _SLOW_SECONDS = 3, 10
_GAVE_UP = b"stopped"  # how rbac-logic begins to say that it reached a limit of its own


def _resident_bytes(pid):
    return int(Path(f"/proc/{pid}/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE")


def run(command, most_seconds, statuses=(0,)):
    """Its time and peak memory, or None if it went over a cap. Else it must end with such a status.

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
    assert os.waitstatus_to_exitcode(status) in statuses, (command, message)
    return {"time": seconds, "memory": usage.ru_maxrss * 1024}


def in_turns(commands, cap, statuses=(0,)):
    """The median time and memory of each, or None if it went over a cap. A slow one runs once."""
    runs = {name: [] for name in commands}
    for _ in range(_ROUNDS):
        for name, command in commands.items():
            if all(done and done["time"] < _SLOW_SECONDS for done in runs[name]):
                runs[name].append(run(command, cap, statuses))
    return {
        name: {key: median(done[key] for done in each) for key in each[0]} if all(each) else None
        for name, each in runs.items()
    }
