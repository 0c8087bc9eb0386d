"""Reading lines, from a terminal or from a script."""

import os
import sys
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from ..._files import decode, text_source
from .. import output
from .completion import offers
from .lines import ERROR, LEAVING, Interpreter, is_unfinished

_MOST_HISTORY = 1_000


def run_script(interpreter: Interpreter) -> int:
    script = text_source("the script", decode(sys.stdin.buffer.read(), "the script")).text
    worst, lines = 0, list[str]()
    for number, line in enumerate(script.split("\n"), 1):
        lines.append(line)
        if line.strip() and is_unfinished("\n".join(lines)):
            continue
        if line.strip() in LEAVING:
            break
        status, lines = interpreter.run("\n".join(lines)), []
        if status > ERROR:
            return status
        if status:
            output.note(f"  in line {number} of the script")
        worst = max(worst, status)
    return worst


def converse(interpreter: Interpreter) -> None:
    exploration = interpreter.exploration
    output.note(f"{str(exploration.now.policy).strip('<>')}. This is a copy. Type help, or quit.")
    lines: list[str] = []
    remember = _line_editing(interpreter, lines)
    while True:
        try:
            lines.append(input("...   " if lines else "rbac> "))
            remember()
            if lines[-1].strip() in LEAVING:
                break
            if not (lines[-1].strip() and is_unfinished("\n".join(lines))):
                text = "\n".join(lines)
                lines.clear()
                interpreter.run(text)
        except KeyboardInterrupt:
            lines.clear()
            output.say()
        except UnicodeDecodeError:
            output.note("error: that line is not valid text")
        except EOFError:
            output.say()
            break
    if (changes := exploration.now.changes) not in ("", exploration.saved):
        output.note(f"these changes were not saved:\n{changes.strip()}")


def _line_editing(interpreter: Interpreter, earlier: list[str]) -> Callable[[], None]:
    """Gives what saves the history, which is done line by line in case the terminal is closed."""
    try:
        import readline
    except ImportError:  # Windows has none
        return lambda: None
    found: list[str] = []

    def complete(word: str, number: int) -> str | None:
        if number == 0:
            typed = readline.get_line_buffer()[: readline.get_endidx()]
            begun, texts = offers(interpreter, "\n".join([*earlier, typed]))
            # Readline has its own idea of where the word starts.
            kept = word[: max(len(word) - len(begun), 0)]
            found[:] = [kept + text[max(len(begun) - len(word), 0) :] for text in texts]
        return found[number] if number < len(found) else None

    readline.set_completer(complete)
    readline.set_completer_delims(" ,(")
    is_libedit = "libedit" in (readline.__doc__ or "")
    readline.parse_and_bind("bind ^I rl_complete" if is_libedit else "tab: complete")
    readline.set_history_length(_MOST_HISTORY)
    state = os.environ.get("XDG_STATE_HOME") or os.path.expanduser("~/.local/state")
    history = Path(state, "rbac-logic", "history")
    with suppress(OSError):
        readline.read_history_file(history)

    def remember() -> None:
        with suppress(OSError):
            history.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
            readline.write_history_file(history)

    return remember
