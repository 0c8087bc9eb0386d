import sys

import click

from . import output
from .options import Opener, policy_argument, reads_policy, with_option


@click.command("shell")
@policy_argument()
@with_option
@reads_policy
def command(opener: Opener, policy: str) -> None:
    """Explore a copy of the policy: ask, change, undo, and save the changes.

    Type `help` in it. If standard input is no terminal, it is run as a script; the exit status is
    then 2 if a line had an error, or else 1 if an `expect` line failed.
    """
    from .exploring.exploration import Exploration
    from .exploring.lines import Interpreter
    from .exploring.prompt import converse, run_script

    interpreter = Interpreter(Exploration(opener.policy(policy)), policy, opener)
    output.end_progress()
    if sys.stdin.isatty():
        converse(interpreter)
    else:
        sys.exit(run_script(interpreter))
