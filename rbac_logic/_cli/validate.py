import click

from .._analysis import lint
from .._analysis.validation import validate
from .._names import counted
from . import documents, output
from .options import Opener, json_option, policy_argument, reads_policy

_VIOLATIONS_SHOWN, _WARNINGS_PER_CODE = 20, 3


@click.command("validate")
@policy_argument()
@click.option("--all", "everything", is_flag=True, help="List repeats instead of summing them up.")
@click.option(
    "--fail-on-warnings", "--strict", "strict", is_flag=True, help="Exit 1 on a warning too."
)
@click.option(
    "--ignore",
    multiple=True,
    type=click.Choice(lint.CODES),
    metavar="CODE",
    help="Leave out this warning; repeatable.",
)
@json_option
@reads_policy
def command(
    opener: Opener,
    policy: str,
    everything: bool,
    strict: bool,
    ignore: tuple[str, ...],
    as_json: bool,
) -> None:
    """Find violations, with their causes, and likely mistakes."""
    with output.muted("rbac_logic.tables"), opener.snapshot(policy) as snapshot:
        found = validate(snapshot, None if everything else _WARNINGS_PER_CODE, ignore)
    violations, warnings = found.violations, sum(found.warnings.counts.values())
    if as_json:
        output.say_json(
            {
                "violations": list(map(documents.violation, violations)),
                "warnings": list(map(documents.warning, found.warnings.shown)),
                "warning_counts": found.warnings.counts,
                "ssd_bypasses": documents.set_users(found.ssd_bypasses),
                "dsd_bypasses": [bypass._asdict() for bypass in found.dsd_bypasses],
            }
        )
    else:
        shown = violations if everything else violations[:_VIOLATIONS_SHOWN]
        parts = [f"violation[{violation.kind}]: {violation}" for violation in shown]
        if len(shown) < len(violations):
            parts.append(f"and {len(violations) - len(shown):,} more violations; --all lists them")
        parts += map(str, found.warnings.shown)
        parts.append(f"{counted(len(violations), 'violation')}, {counted(warnings, 'warning')}")
        output.say("\n\n".join(parts))
    output.finish(not violations and not (strict and warnings))
