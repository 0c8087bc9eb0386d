from datetime import datetime

import click

from .._model.queries import answers, parse_query, suspicious_terms
from .._names import show, table
from .._policy.asking import circumstances
from . import output
from .options import Opener, json_option, policy_argument, reads_policy
from .request_options import note_missing_scope, situation_options, warn_of_unknown


@click.command("query")
@policy_argument()
@click.argument("text", metavar="QUERY")
@click.option(
    "--bind", nargs=2, multiple=True, metavar="VAR NAME", help="Give a variable a name as value."
)
@situation_options
@json_option
@reads_policy
def command(
    opener: Opener,
    policy: str,
    text: str,
    bind: tuple[tuple[str, str], ...],
    scope: str | None,
    time: datetime | None,
    as_json: bool,
) -> None:
    """Answer a Datalog question, such as 'assigned(U, R), not granted(R, _, _)'."""
    query = parse_query(text)
    snapshot = opener.snapshot(policy)
    rows = answers(snapshot, query, dict(bind), circumstances(scope, time=time))
    warn_of_unknown(snapshot, scope)
    note_missing_scope(snapshot, scope)
    for warning in suspicious_terms(snapshot, query, dict(bind)):
        output.note(str(warning))
    if as_json:
        output.say_json(rows)
    elif not query.head.terms:
        output.say("yes" if rows else "no")
    elif rows:
        cells = [[show(v) if isinstance(v, str) else str(v) for v in row.values()] for row in rows]
        output.say(table([list(rows[0]), *cells]))
    else:
        output.note("no answers")
