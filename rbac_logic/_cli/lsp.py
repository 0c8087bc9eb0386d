import os

import click

from .. import __version__
from . import output
from .failures import needing


@click.command("lsp")
@click.option("--stdio", is_flag=True, hidden=True)  # some editors add it unasked
def command(stdio: bool) -> None:
    """Run the language server, for an editor, over standard input and output."""
    output.end_progress()
    output.stop_noting_warnings()
    with needing("lsp", "lsp", ("pygls", "lsprotocol")):
        from .._editor.server import serve
    os._exit(serve(__version__))  # without waiting for answers that nobody will read
