import click

from . import output
from .options import Opener, json_option, policy_argument, reads_policy


@click.command("test")
@policy_argument()
@json_option
@reads_policy
def command(opener: Opener, policy: str, as_json: bool) -> None:
    """Run the policy's expect lines."""
    found = opener.policy(policy).test()
    for warning in found.warnings:
        output.note(f"warning: {warning}")
    output.present(found, as_json)
    output.finish(bool(found))
