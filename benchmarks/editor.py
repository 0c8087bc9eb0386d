"""Diagnostics after an edit, against a whole `validate`: python -m benchmarks.editor"""

import subprocess
import tempfile
from pathlib import Path
from random import Random
from statistics import median

from tests.support.editor import Editor

from .figures import Target, duration, ratio, table
from .sections import COMMAND, compile_package, parser_for, progress, run_alone
from .timing import timed

_LINES, _ROLES, _EXPECTATIONS, _ROUNDS = 2_000, 100, 20, 15


def policy_lines(with_tenants):
    """Four levels of roles, with sets, a rule and `expect` lines. Half the users have two."""
    random, quarter = Random(1), _ROLES // 4
    lines = [f"role r{n}" for n in range(quarter)]
    lines += [f"role r{n} inherits r{n - quarter}" for n in range(quarter, _ROLES)]
    lines += [f"grant op{n % 4} on doc{n // 4} to r{n % _ROLES}" for n in range(600)]
    lines += [f"ssd s{n} forbids 2 of r{n}, r{n + 10}" for n in range(5)]
    lines += [f"dsd d{n} forbids 2 of r{n}, r{n + 10}" for n in range(5, 10)]
    lines.append("forbid alone :- assigned(U, r99), assigned(U, R), R != r99.")
    lines += [f"expect u{n} cannot op1 on doc{n}" for n in range(0, 5 * _EXPECTATIONS, 5)]
    if with_tenants:
        lines += [f"scope t{n}" for n in range(20)]
        lines += [f"grant read on /{n}/* to r{n} when resource.owner = user" for n in range(20)]
    for n in range(_LINES - len(lines)):
        scope = f" in t{n % 20}" if with_tenants else ""
        lines.append(f"assign u{n * 2 // 3} to r{random.randrange(_ROLES)}{scope}")
    return lines


def _measured(folder, lines):
    path, editor = folder / "policy.rbac", Editor(folder)
    path.write_text("\n".join(lines) + "\n")
    first, _ = timed(lambda: editor.diagnostics(editor.type(path, path.read_text())))
    times = {"edit": [], "validate": []}
    for turn in range(_ROUNDS):
        # Each edit brings a violation by a new user, so the whole policy has to be judged.
        text = "\n".join([*lines[:-1], f"assign new{turn} to r0, r10\n"])
        seconds, found = timed(lambda text=text: editor.diagnostics(editor.type(path, text)))
        assert any(f"new{turn} has 2" in each["message"] for each in found)
        times["edit"].append(seconds)
        path.write_text(text)
        command = [COMMAND, "validate", path]
        seconds, done = timed(lambda command=command: subprocess.run(command, capture_output=True))
        assert f"new{turn} has 2".encode() in done.stdout
        times["validate"].append(seconds)
    editor.quit()
    return {"first": first, **{name: median(each) for name, each in times.items()}}


def measure():
    compile_package()
    figures = {}
    for name, with_tenants in {"plain": False, "with tenants and conditions": True}.items():
        progress(f"editor, {name}")
        with tempfile.TemporaryDirectory() as folder:
            figures[name] = _measured(Path(folder), policy_lines(with_tenants))
    return figures


def render(figures):
    rows = [
        [name, *map(duration, times.values()), ratio(times["edit"] / times["validate"])]
        for name, times in figures.items()
    ]
    header = ["policy", "on opening", "after an edit", "`validate`", "ratio"]
    return table(f"Diagnostics for {_LINES:,} lines", header, rows)


def targets(figures):
    for name, times in figures.items():
        what = f"diagnostics after an edit, {name}, against a `validate` process"
        yield Target(what, times["edit"] / times["validate"], 0.5)


if __name__ == "__main__":
    run_alone(parser_for(__doc__), measure, render, targets)
