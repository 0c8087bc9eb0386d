import click

from .._names import counted
from .._policy.inner import Inner
from .._policy.policy import Policy
from .._policy.stored import StoredPolicy
from . import output
from .options import Opener, actor_option, json_option, reads_policy


@click.command("init")
@click.argument("url")
@click.option(
    "--from",
    "source",
    type=click.Path(readable=False),
    metavar="POLICY",
    help="The file or store to copy.  [default: an empty policy]",
)
@actor_option
@json_option
@reads_policy
def command(opener: Opener, url: str, source: str | None, actor: str | None, as_json: bool) -> None:
    """Make a new store, such as sqlite:///policy.db."""
    from .._model.constraints import all_breaches

    if source is not None:
        policy = opener.policy(source)
    elif opener.at is None:
        policy = Policy(sessions=opener.sessions or "multi", inheritance=opener.inheritance)
    else:
        raise click.UsageError("--at goes with --from URL")
    snapshot = Inner(policy).snapshot()
    violated = bool(all_breaches(snapshot))
    sizes = {name: len(snapshot.facts[name]) for name in ("user", "role", "permission")}
    StoredPolicy.create(url, policy, actor=actor)
    if violated:
        output.note(
            "warning: the policy has violations; `validate` lists them, and `check` and `serve` "
            "refuse it until they are repaired"
        )
    if as_json:
        output.say_json({"revision": 1})
    else:
        output.say(f"revision 1: {', '.join(counted(n, name) for name, n in sizes.items())}")
