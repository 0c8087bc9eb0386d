import click

from . import output
from .options import Opener, json_option, policy_argument, reads_policy


@click.command("check")
@policy_argument()
@click.argument("user")
@click.argument("operation")
@click.argument("obj", metavar="OBJECT")
@click.option("--activate", multiple=True, metavar="ROLE", help="Ask about a session; repeatable.")
@click.option("--explain", is_flag=True, help="Show the chain that allows it, or what is missing.")
@click.option("--allow-violations", is_flag=True, help="Decide even if the policy has violations.")
@json_option
@reads_policy
def command(
    opener: Opener,
    policy: str,
    user: str,
    operation: str,
    obj: str,
    activate: tuple[str, ...],
    explain: bool,
    allow_violations: bool,
    as_json: bool,
) -> None:
    """Decide whether USER may do OPERATION on OBJECT."""
    loaded = opener.policy(policy, strict=not allow_violations)
    allowed = loaded.check(user, operation, obj, activate=activate or None)
    result: dict[str, object] = {"allowed": allowed}
    if explain:
        explanation = loaded.explain(user, operation, obj, activate=activate or None)
        result["explanation"] = str(explanation)
    if as_json:
        output.say_json(result)
    else:
        output.say(str(result.get("explanation", "allowed" if allowed else "denied")))
    output.finish(allowed)
