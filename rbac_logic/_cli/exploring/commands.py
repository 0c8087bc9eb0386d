"""The commands of the shell. Most are those of the command line, less their POLICY."""

import os
from functools import partial
from importlib import import_module
from typing import Any

import click

from ..._files import read_source
from ..._model.settings import label
from ..._names import counted, printable
from ..._policy.opener import Opener
from ..._policy.policy import Policy
from ...errors import InvalidArgumentError, RBACError
from .. import output
from ..destination import protect_audit, require_change_file_name
from ..impact_views import impact_options, report
from .exploration import Exploration, changed

_BORROWED = (
    *("who-can", "where-can", "review", "query", "validate", "test", "compare"),
    *("least-privilege", "repair", "what-if"),
)
# These say how to load a policy, and the shell has done that.
_FIXED = ("policy", "sessions", "at", "engine", "time_limit", "max_rows", "more_files")


def opener_for(exploration: Exploration) -> type[Opener]:
    class Held(Opener):
        def policy(self, location: str, *, strict: bool = False) -> Policy:
            policy, reading = exploration.now.policy, self.inheritance
            return policy if reading is None else policy.with_inheritance(reading)

    return Held


def _borrowed(name: str, location: str, **fixed: Any) -> click.Command:
    original = import_module(f"..{name.replace('-', '_')}", __package__).command
    limits = Opener().limits
    given = {"policy": location, "sessions": None, "at": None, "engine": "auto", **fixed}
    given |= {"time_limit": limits.seconds, "max_rows": limits.rows}
    params = [each for each in original.params if each.name not in (*_FIXED, *fixed)]
    callback = partial(original.callback, **given)
    return click.Command(name, params=params, callback=callback, help=original.help)


def commands_for(exploration: Exploration, policy: str, opener: Opener) -> dict[str, click.Command]:
    """`policy` and `opener` are those that it was loaded with."""
    files = [policy, *opener.more_files]
    found = {name: _borrowed(name, files[0]) for name in _BORROWED}
    check = _borrowed("check", files[0], allow_violations=True)
    explain = _borrowed("check", files[0], allow_violations=True, explain=True)
    explain.help = "Decide as `check` does, and say why."
    own = _own_commands(exploration, files, bool(opener.inheritance or opener.sessions))
    return {"check": check, "explain": explain} | found | {str(c.name): c for c in own}


def _own_commands(
    exploration: Exploration, files: list[str], is_overridden: bool
) -> list[click.Command]:
    saved: set[str] = set()

    @click.command()
    @click.argument("kinds", nargs=-1)
    def reading(kinds: tuple[str, ...]) -> None:
        """Show the reading of inheritance, or look under another, such as UI+PI."""
        if kinds:
            exploration.read_as("+".join(filter(None, (kind.strip(",+") for kind in kinds))))
        policy = exploration.now.policy
        violations = counted(len(policy.violations()), "violation")
        output.say(f"the reading is {label(policy.inheritance)}, with {violations}")

    @click.command()
    @click.argument("file")
    def apply(file: str) -> None:
        """Apply a change file to the copy, as one step."""
        exploration.change(read_source(file).text, f"apply {file}")

    @click.command()
    def undo() -> None:
        """Take back the last change, or switch of reading."""
        output.say(f"undone: {exploration.undo().strip()}")

    @click.command()
    def changes() -> None:
        """Show the changes so far, as `save` would write them."""
        output.say(exploration.now.changes.strip() or "no changes")

    @click.command()
    @impact_options
    def diff(**view: bool) -> None:
        """Show who has gained and lost what so far."""
        original, now = exploration.original, exploration.now
        report(original.diff(now.policy) if now.reading else original.what_if(now.changes), **view)

    @click.command()
    @click.argument("file")
    @click.option("--force", is_flag=True, help="Replace a file that was there before.")
    def save(file: str, force: bool) -> None:
        """Write the changes so far to a change file."""
        try:
            protect_audit(file, files, None)
        except InvalidArgumentError:
            raise InvalidArgumentError(f"{printable(file)} is part of a policy") from None
        require_change_file_name(file)
        if os.path.exists(file) and not (force or os.path.realpath(file) in saved):
            raise InvalidArgumentError(f"{printable(file)} exists; add --force to replace it")
        output.write_document(text := exploration.now.changes, file)
        saved.add(os.path.realpath(file))
        exploration.saved = text
        if exploration.now.reading or is_overridden:
            output.note("note: the file has only the changes, not the reading or sessions in use")
        try:
            changed(exploration.original, text)
        except RBACError as error:
            output.note(f"warning: it is saved, but `apply` would not take it\n{error}")

    return [reading, apply, undo, changes, diff, save]
