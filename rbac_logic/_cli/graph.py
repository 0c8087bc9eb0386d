import click

from .._pictures import mermaid
from .._results.graph import Graph
from . import output
from .destination import ending_of, protect_policies, require_honest_name, warn_of_misleading_name
from .options import Opener, json_option, policy_argument, reads_policy

_FORMAT_OF_ENDING = {".svg": "svg", ".mmd": "mermaid", ".mermaid": "mermaid", ".json": "json"}


@click.command("graph")
@policy_argument()
@click.option(
    "--format",
    "language",
    type=click.Choice(["dot", "mermaid", "svg"], case_sensitive=False),
    help="[default: dot, unless FILE ends in .svg, .mmd, .mermaid or .json]",
)
@click.option("--role", metavar="ROLE", help="Only this role, its seniors and its juniors.")
@click.option("--user", metavar="USER", help="Only this user's roles and their juniors.")
@click.option("-o", "--output", "path", type=click.Path(), metavar="FILE", help="Write it here.")
@json_option
@reads_policy
def command(
    opener: Opener,
    policy: str,
    language: str | None,
    role: str | None,
    user: str | None,
    path: str | None,
    as_json: bool,
) -> None:
    """Draw the role hierarchy, with its SSD and DSD sets."""
    if role is not None and user is not None:
        raise click.UsageError("--role and --user each choose a focus; give one")
    if as_json and language:
        raise click.UsageError("--json and --format each choose a format; give one")
    protect_policies(path, policy)
    require_honest_name(path, "SVG, DOT or Mermaid", "try a name that ends in .svg")
    graph = opener.policy(policy).graph(role=role, user=user)
    language = "json" if as_json else language or _FORMAT_OF_ENDING.get(ending_of(path))
    if language is None:
        warn_of_misleading_name(path, "DOT", ".dot", ".gv")
    output.write_document(_rendered(graph, language), path)


def _rendered(graph: Graph, language: str | None) -> str:
    if language == "json":
        return graph.to_json() + "\n"
    if language == "svg":
        return graph.to_svg()
    if language != "mermaid":
        return graph.to_dot()
    text = graph.to_mermaid()
    if mermaid.is_too_large(text):
        output.note(
            f"warning: Mermaid draws at most {mermaid.MOST_EDGES} lines and "
            f"{mermaid.MOST_CHARACTERS:,} characters unless it is configured for more; "
            "--role or --user chooses a part"
        )
    return text
