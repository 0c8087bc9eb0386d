import click

from .._analysis.least_privilege import least_privilege, why_none
from .._arguments import clean_permissions
from .._names import counted, indented, listing, show, show_every, show_permission
from . import output
from .options import Opener, json_option, policy_argument, reads_policy


@click.command("least-privilege")
@policy_argument()
@click.argument("user")
@click.argument("more", nargs=-1, metavar="")
@click.option(
    "--need",
    nargs=2,
    multiple=True,
    required=True,
    metavar="OPERATION OBJECT",
    help="A permission that the session must have; repeatable.",
)
@json_option
@reads_policy
def command(
    opener: Opener,
    policy: str,
    user: str,
    more: tuple[str, ...],
    need: tuple[tuple[str, str], ...],
    as_json: bool,
) -> None:
    """Find the roles that USER should activate to do a job, and little else."""
    if len(more) % 2 or (more and any(obj == "on" for _, obj in need)):
        raise click.UsageError("--need takes pairs with no `on`, as in: --need approve invoice")
    wanted = clean_permissions([*need, *zip(more[::2], more[1::2], strict=True)])
    snapshot = opener.snapshot(policy)
    user = snapshot.existing("user", user)
    roles = least_privilege(snapshot, user, wanted)
    if roles is None:
        reason = "\n".join(why_none(snapshot, user, wanted))
        text = f"no legal session of {show(user)} has all of it\n{indented(reason)}"
    else:
        given = {row[1:] for row in snapshot.among("activation_permissions", 0, roles)}
        extra = listing(map(show_permission, sorted(given - wanted))) or "nothing"
        text = (
            f"activate {show_every(roles)}\n"
            f"  that gives {counted(len(given), 'permission')}; beyond those needed: {extra}"
        )
    if not as_json:
        output.say(text)
    elif roles is None:
        output.note(text)
        output.say_json({"roles": None})
    else:
        output.say_json({"roles": sorted(roles)})
    output.finish(roles is not None)
