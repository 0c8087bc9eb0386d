import sys

import click

from .._files import decode, read_bytes, text_source
from .._language.layout import formatted
from ..errors import RBACError
from . import output
from .options import json_option


@click.command("fmt")
@click.argument(
    "files", nargs=-1, required=True, type=click.Path(readable=False), metavar="FILE..."
)
@click.option("--check", is_flag=True, help="Change nothing; exit 1 if a file would change.")
@json_option
def command(files: tuple[str, ...], check: bool, as_json: bool) -> None:
    """Rewrite policy and change files in the one layout, as UTF-8."""
    changed, broken = [], False
    for path in files:
        try:
            data = read_bytes(path)
            text = formatted(text_source(path, decode(data, path)))
            if text.encode() != data:
                if not check:
                    output.write_document(text, path)
                changed.append(path)
        except RBACError as error:
            output.complain(error)
            broken = True
    if as_json:
        output.say_json({"changed": changed})
    for path in () if as_json else changed:
        output.say(f"{'would reformat' if check else 'reformatted'} {path}")
    if broken:
        sys.exit(2)
    output.finish(not (check and changed))
