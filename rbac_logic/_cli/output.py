"""Printing: results to standard output, the rest to standard error, colour only on a terminal."""

import io
import json
import logging
import os
import re
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any, NoReturn

import click

from .. import _progress
from .._diagnostics import labelled
from .._names import printable
from .._results.base import Result
from ..errors import InvalidArgumentError, RBACError

_PATIENCE_SECONDS = 1.0
_HEADINGS = (
    r"(?m)^(?:[^\s]+:\d+:\d+: )?((?:error|warning|violation|allowed|denied|failed)(?:\[[\w-]+\])?):"
)
_COLOURS = {"warning": "yellow", "allowed": "green"}


class _ProgressLine(threading.Thread):
    """Shows what long work is doing, until the first output."""

    def __init__(self) -> None:
        super().__init__(daemon=True)
        self.done = threading.Event()

    def run(self) -> None:
        started, wait = time.monotonic(), _PATIENCE_SECONDS
        while not self.done.wait(wait):
            doing, seconds = _progress.current() or "working", time.monotonic() - started
            sys.stderr.write(f"\r\x1b[K{doing} ({seconds:.0f} s; Ctrl-C stops)")
            sys.stderr.flush()
            wait = 0.2
        if wait != _PATIENCE_SECONDS:
            sys.stderr.write("\r\x1b[K")
            sys.stderr.flush()


class _Notes(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        note(labelled(record.getMessage(), "warning"))


_notes = _Notes(logging.WARNING)
_progress_lines: list[_ProgressLine] = []


@contextmanager
def terminal() -> Iterator[None]:
    for name in ("stdout", "stderr"):
        if getattr(sys, name) is None:  # it was closed, and the status is still the answer
            setattr(sys, name, io.StringIO())
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            # What is piped may be a policy or JSON, which must not depend on the locale.
            encoding = stream.encoding if stream.isatty() else "utf-8"
            stream.reconfigure(encoding=encoding, errors="backslashreplace")
    if sys.stderr.isatty() and os.environ.get("TERM") != "dumb":
        from .interrupts import pass_on_ctrl_c

        pass_on_ctrl_c()
        _progress_lines.append(_ProgressLine())
        _progress_lines[-1].start()
    logging.getLogger("rbac_logic").addHandler(_notes)
    try:
        yield
    finally:
        stop_noting_warnings()
        end_progress()


def stop_noting_warnings() -> None:
    """For a command that sets up logging itself."""
    logging.getLogger("rbac_logic").removeHandler(_notes)


@contextmanager
def muted(logger: str) -> Iterator[None]:
    """For a command that has those warnings among its results."""
    logging.getLogger(logger).disabled = True
    try:
        yield
    finally:
        logging.getLogger(logger).disabled = False


def end_progress() -> None:
    while _progress_lines:
        line = _progress_lines.pop()
        line.done.set()
        line.join()


def _coloured(match: re.Match[str]) -> str:
    colour = _COLOURS.get(match[1].partition("[")[0], "red")
    return f"{match[0][: -len(match[1]) - 1]}{click.style(match[1], fg=colour, bold=True)}:"


def say(text: str = "", *, err: bool = False) -> None:
    """Text for people. Control characters are escaped, whatever put them there."""
    end_progress()
    text = "\n".join(map(printable, text.split("\n")))
    if (sys.stderr if err else sys.stdout).isatty() and not os.environ.get("NO_COLOR"):
        text = re.sub(_HEADINGS, _coloured, text)
    click.echo(text, err=err)


def note(text: str) -> None:
    say(text, err=True)


def without_passwords(message: str) -> str:
    """A URL in the wrong place would be quoted back, as a missing file or an unknown word."""
    for word in click.get_current_context().meta.get("arguments", ()):
        if re.search(r"://.*:.*@|password=", word):
            message = message.replace(word, "<a URL>")
    return message


def complain(error: RBACError) -> None:
    note(labelled(without_passwords(str(error)), "error"))


def say_json(value: Any) -> None:
    end_progress()
    click.echo(json.dumps(value))


def present(result: Result, as_json: bool, everything: bool = False) -> None:
    if as_json:
        text = result.to_json(everything=everything)
        end_progress()
        click.echo(text)
    else:
        say(result.to_text(everything=everything))


def write_document(text: str, path: str | None = None) -> None:
    """Text for programs, to standard output or to a file that is replaced whole or not at all."""
    end_progress()
    if path is None or path == "-":
        # color=True: click must not strip anything
        click.echo(for_a_screen(text) if sys.stdout.isatty() else text, nl=False, color=True)
    else:
        _write(path, lambda is_a_screen: (for_a_screen(text) if is_a_screen else text).encode())


def write_csv(text: str, path: str | None) -> None:
    # Without the mark, Excel takes a CSV file to be in the local code page.
    is_marked = path not in (None, "-") and not text.isascii()
    write_document(f"\ufeff{text}" if is_marked else text, path)


def write_bytes(data: bytes, path: str | None) -> None:
    end_progress()
    if path is None or path == "-":
        click.echo(data, nl=False)
    else:
        _write(path, lambda is_a_screen: b"" if is_a_screen else data)


def _write(path: str, content: Callable[[bool], bytes]) -> None:
    """`content` is told whether it goes to a terminal."""
    try:
        if os.path.exists(path) and not os.path.isfile(path):
            with open(path, "wb") as device:
                device.write(content(device.isatty()))
        else:
            _replace(os.path.realpath(path), content(False))
    except OSError as error:
        cause = (error.strerror or str(error)).lower()
        raise InvalidArgumentError(f"cannot write {printable(path)}: {cause}") from None


def for_a_screen(text: str) -> str:
    return re.sub(r"[^\t\n]+", lambda part: printable(part[0]), text)


def _replace(path: str, data: bytes) -> None:
    # Not click's atomic mode, which also replaces the file when the write has failed.
    temporary = os.path.join(os.path.dirname(path), f".rbac-logic-{os.urandom(8).hex()}")
    try:
        with open(temporary, "xb") as file:
            with suppress(FileNotFoundError):
                os.chmod(temporary, os.stat(path).st_mode)
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        os.replace(temporary, path)
    finally:
        with suppress(OSError):
            os.remove(temporary)


def finish(succeeded: bool) -> NoReturn:
    sys.exit(0 if succeeded else 1)
