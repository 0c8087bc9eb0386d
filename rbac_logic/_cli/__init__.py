"""The command line. Commands only translate and print; each is imported when it is used."""

import importlib
from typing import Any

import click

from .. import __version__
from . import failures, output

# Each command and its module, in the order of --help.
_COMMANDS = {
    "check": "check",
    "who-can": "who_can",
    "where-can": "where_can",
    "review": "review",
    "query": "query",
    "validate": "validate",
    "repair": "repair",
    "test": "test",
    "fmt": "fmt",
    "shell": "shell",
    "compare": "compare",
    "diff": "diff",
    "what-if": "what_if",
    "least-privilege": "least_privilege",
    "graph": "graph",
    "report": "report",
    "import": "import_",
    "export": "export",
    "init": "init",
    "apply": "apply",
    "sync": "sync",
    "log": "log",
    "prune-log": "prune_log",
    "serve": "serve",
    "lsp": "lsp",
}


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name in _COMMANDS:
            command: click.Command = importlib.import_module(
                f".{_COMMANDS[cmd_name]}", __name__
            ).command
            return command
        if not ctx.resilient_parsing and not cmd_name.startswith("-"):
            from .._names import did_you_mean, show

            is_explain = cmd_name == "explain"
            hint = "Use check --explain." if is_explain else did_you_mean(cmd_name, _COMMANDS)
            ctx.fail(f"there is no command {show(cmd_name)}. {hint}")
        return None

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        ctx.meta["arguments"] = list(args)
        return super().parse_args(ctx, args)

    def invoke(self, ctx: click.Context) -> Any:
        with failures.reported(), output.terminal():
            return super().invoke(ctx)


@click.group("rbac-logic", cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="rbac-logic")
def cli() -> None:
    """Ask questions of a role-based access control policy.

    POLICY is a .rbac file or a store URL. The exit status is 0 for allowed, clean or equal;
    1 for denied, violated, failed or different; and 2 for bad input or any other error.
    """


def main() -> None:
    cli(prog_name="rbac-logic")
