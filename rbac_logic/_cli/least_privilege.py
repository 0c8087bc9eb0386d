from collections.abc import Collection
from datetime import datetime

import click

from .._analysis.clauses import denials_of, grants_of, merged
from .._analysis.least_privilege import least_privilege, scopes_with_an_answer, why_none
from .._analysis.offers import sure_permissions
from .._arguments import clean_permissions
from .._model.cases import Request, situated
from .._model.explanations import circumstances as where
from .._model.snapshot import Snapshot
from .._names import (
    Permission,
    counted,
    indented,
    listing,
    show,
    show_all,
    show_every,
    show_permission,
)
from .._policy.asking import circumstances
from . import output
from .options import Opener, json_option, policy_argument, reads_policy
from .request_options import situation_options, warn_of_unknown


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
@situation_options
@json_option
@reads_policy
def command(
    opener: Opener,
    policy: str,
    user: str,
    more: tuple[str, ...],
    need: tuple[tuple[str, str], ...],
    scope: str | None,
    time: datetime | None,
    as_json: bool,
) -> None:
    """Find the roles that USER should activate to do a job, and little else."""
    if len(more) % 2 or (more and any(obj == "on" for _, obj in need)):
        raise click.UsageError("--need takes pairs with no `on`, as in: --need approve invoice")
    wanted = clean_permissions([*need, *zip(more[::2], more[1::2], strict=True)])
    snapshot = opener.snapshot(policy)
    request = circumstances(scope, time=time)._replace(user=snapshot.existing("user", user))
    warn_of_unknown(snapshot, scope)
    roles = least_privilege(snapshot, request, wanted)
    document: dict[str, object] = {"roles": None if roles is None else sorted(roles)}
    if roles is None:
        reason = "\n".join(why_none(snapshot, request, wanted))
        heading = f"no legal session of {show(str(request.user))} has all of it{where(request)}"
        text = f"{heading}\n{indented(reason)}"
        if scope is None and snapshot.facts["scope"]:
            document["scopes"] = scopes = scopes_with_an_answer(snapshot, request, wanted)
            text += (
                f"\nwith --scope, there is one in: {show_all(scopes)}"
                if scopes
                else "\nnor is there one in any scope"
            )
    else:
        text = _answer(snapshot, request, wanted, roles)
    if not as_json:
        output.say(text)
    else:
        if roles is None:
            output.note(text)
        output.say_json(document)
    output.finish(roles is not None)


def _answer(
    snapshot: Snapshot, request: Request, wanted: Collection[Permission], roles: Collection[str]
) -> str:
    state = situated(snapshot, request)
    given = set[Permission]().union(*sure_permissions(state, request, roles, wanted).values())
    others = merged(grants_of(state, "wields", roles).values())
    extra = listing(map(show_permission, sorted(given.difference(wanted))))
    lines = [
        f"activate {show_every(roles)}{where(request)}",
        f"  that gives {counted(len(given), 'permission')}; beyond those needed: "
        + (extra or ("none that the policy names" if others else "nothing")),
    ]
    if others:
        lines.append(f"  with a pattern or a condition: {listing(others)}")
    if denials := denials_of(state, state.names("assigned", request.user)):
        lines.append(f"  denied, whatever is activated: {listing(denials)}")
    return "\n".join(lines)
