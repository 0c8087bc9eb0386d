"""What the sections share.

A section is a module with `measure`, which gives figures that fit in JSON, and with `render` and
`targets`, which take them.
"""

import argparse
import compileall
import json
import sys
from pathlib import Path

ROOT = Path(__file__).parents[1]
COMMAND = Path(sys.executable).with_name("rbac-logic")


def compile_package():
    """As pip has done for the peers."""
    compileall.compile_dir(ROOT / "rbac_logic", quiet=1)


def progress(text):
    print(text, file=sys.stderr, flush=True)


def parser_for(description):
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--json", type=Path, metavar="FILE", help="also save the raw figures here")
    return parser


def show(tables, targets):
    print(*tables, sep="\n\n")
    if lines := list(map(str, targets)):
        print("\n## Targets (not for the docs)\n", *lines, sep="\n")


def run_alone(parser, measure, render, targets):
    """The parser's own options are the arguments of `measure`."""
    options = vars(parser.parse_args())
    path = options.pop("json")
    figures = measure(**options)
    if path:
        path.write_text(json.dumps(figures, indent=1))
    show([render(figures)], targets(figures))
