"""The real process, on a terminal and off it."""

import os
import pty
import signal
import subprocess
import sys

import pytest

from support.paths import EXAMPLES, ROOT

COMMAND = [sys.executable, str(ROOT / "cli.py")]


def on_terminal(*arguments):
    ours, theirs = pty.openpty()
    environment = {**os.environ, "TERM": "xterm", "NO_COLOR": ""}
    process = subprocess.Popen(
        [*COMMAND, *map(str, arguments)],
        stdout=theirs,
        stderr=theirs,
        env=environment,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    os.close(theirs)
    return process, ours


def read_until(terminal, text=None):
    seen = b""
    try:
        while not (text and text in seen):
            seen += os.read(terminal, 4096)
    except OSError:  # the process has ended
        os.close(terminal)
    return seen


def test_colour_only_on_a_terminal():
    arguments = ["check", EXAMPLES / "purchasing.rbac", "maria", "approve", "invoice", "--explain"]
    process, terminal = on_terminal(*arguments)
    assert b"\x1b[32m" in read_until(terminal)
    assert process.wait() == 0
    piped = subprocess.run([*COMMAND, *arguments], capture_output=True)
    assert piped.stdout.startswith(b"allowed: maria") and b"\x1b" not in piped.stdout


def test_a_name_cannot_drive_the_terminal(write):
    path = write('role r\ngrant x on y to r\nassign "\\u001b[2J\\u009b" to r\n')
    process, terminal = on_terminal("who-can", path, "x", "y")
    assert read_until(terminal).strip().endswith(b'"\\u001b[2J\\u009b"')
    assert process.wait() == 0


@pytest.mark.parametrize("target", [[], ["-o", "/dev/stdout"]])
def test_an_export_cannot_drive_the_terminal_but_is_exact_in_a_pipe(write, target):
    path = write('role r\nassign "\\u001b[2J\\u009b" to r\n')
    arguments = ["export", path, "--format", "csv", "--table", "assignments", *target]
    process, terminal = on_terminal(*arguments)
    assert b"\\u001b[2J\\u009b,r" in read_until(terminal)
    assert process.wait() == 0
    piped = subprocess.run([*COMMAND, *arguments], capture_output=True)
    assert "\x1b[2J\x9b,r".encode() in piped.stdout


@pytest.mark.parametrize("engine", ["pydatalog", "duckdb"])
def test_long_work_shows_progress_and_stops_on_ctrl_c(write, engine):
    path = write("user " + ", ".join(f"u{i}" for i in range(3000)))
    endless = "N = count(A : user(A), user(B), user(C), user(D), A < B, B < C, C < D, D < A)"
    process, terminal = on_terminal("query", path, endless, "--engine", engine)
    assert b"Ctrl-C stops" in read_until(terminal, b"2 s; Ctrl-C stops")
    process.send_signal(signal.SIGINT)
    rest = read_until(terminal)
    assert process.wait() == 130
    assert b"interrupted" in rest and b"Traceback" not in rest
