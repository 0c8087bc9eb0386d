"""What `diff` and `what-if` share."""

from collections.abc import Callable

import click

from .._results.difference import Difference
from . import output
from .options import json_option


def impact_options(function: Callable[..., None]) -> Callable[..., None]:
    markdown = click.option("--markdown", is_flag=True, help="Print Markdown, for a pull request.")
    everything = click.option("--all", "everything", is_flag=True, help="Shorten no list.")
    return markdown(everything(json_option(function)))


def report(found: Difference, as_json: bool, markdown: bool, everything: bool) -> None:
    if markdown and not as_json:
        output.say(found.to_markdown(everything=everything))
    else:
        output.present(found, as_json, everything)
    output.finish(not found)
