"""Runs every section, prints the tables of docs/performance.md, and then lists the targets."""

import json
import subprocess
import sys
import tempfile
from importlib import import_module
from pathlib import Path

from .grid import add_options
from .plot import plot
from .sections import ROOT, parser_for, show

SECTIONS = (
    "grid",
    "calls",
    "extensions",
    "tenants",
    "cliffs",
    "audit",
    "lists",
    "editor",
    "install",
)


def measure(section, options):
    """In a process of its own, so that it does not inherit another's heap."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "figures.json")
        command = [sys.executable, "-m", f"benchmarks.{section}", "--json", path]
        if section == "grid":
            command += ["--users", *map(str, options.users), "--shapes", *options.shapes]
        done = subprocess.run(command, cwd=ROOT, stdout=subprocess.DEVNULL)
        return None if done.returncode else json.loads(path.read_text())


def main():
    parser = parser_for(__doc__)
    parser.add_argument("--only", nargs="+", choices=SECTIONS, default=SECTIONS)
    parser.add_argument(
        "--from", dest="saved", type=Path, metavar="FILE", help="print figures that --json saved"
    )
    parser.add_argument("--plot", type=Path, help="also draw the grid here, as .svg or .png")
    add_options(parser)
    options = parser.parse_args()
    if options.plot and "grid" not in options.only:
        parser.error("--plot needs the section grid")

    results, failed = json.loads(options.saved.read_text()) if options.saved else {}, []
    for section in () if options.saved else options.only:
        if figures := measure(section, options):
            results[section] = figures
        else:
            failed.append(section)  # the others are still worth their time
        if options.json:
            options.json.write_text(json.dumps(results, indent=1))

    sections = [
        (import_module(f".{name}", __package__), results[name])
        for name in SECTIONS
        if name in results and name in options.only
    ]
    show(
        [section.render(figures) for section, figures in sections],
        [target for section, figures in sections for target in section.targets(figures)],
    )
    if options.plot and "grid" in results:
        plot(results["grid"], options.plot)
    if failed:
        sys.exit(f"these sections failed, with the messages above: {', '.join(failed)}")


if __name__ == "__main__":
    main()
