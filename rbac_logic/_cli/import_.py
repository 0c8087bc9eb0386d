from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import click

from . import output, table_options
from .destination import protect_sources, require_honest_name, warn_of_misleading_name

if TYPE_CHECKING:
    from .._interchange.translation import Imported

_FILE = click.Path(readable=False)

_output_option = click.option(
    "-o", "--output", "target", type=_FILE, metavar="FILE", help="Write here, not to the screen."
)
dialect_option = click.option(
    "--dialect",
    type=click.Choice(["go", "python"]),
    help="Follow one Casbin where Go's and pycasbin differ.",
)


class _Sources(click.Group):
    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        # Click would repeat the unknown word, and a URL may hold a password.
        if not ctx.resilient_parsing and ("://" in cmd_name or "password=" in cmd_name):
            ctx.fail("name the source first, as in: import postgres URL")
        return super().get_command(ctx, cmd_name)


@click.group("import", cls=_Sources)
def command() -> None:
    """Turn tables, Casbin, Kubernetes, Fortress or PostgreSQL into a .rbac policy.

    What cannot be expressed is refused; what is changed is reported on standard error.
    """


def _deliver(imported: "Imported", target: str | None, sources: Iterable[str] = ()) -> None:
    protect_sources([target], sources)
    require_honest_name(target, "a policy", "try a name that ends in .rbac")
    warn_of_misleading_name(target, "policy text", ".rbac")
    for remark in imported.remarks:
        output.note(str(remark))
    output.write_document(imported.text, target)


@command.command()
@table_options.options
@_output_option
def tables(target: str | None, **given: Any) -> None:
    """Read CSV, TSV or xlsx files; book.xlsx#Sheet picks a sheet. Files may be repeated."""
    from .._interchange.tables import import_tables
    from .._tables.reading import file_and_sheet

    files, options = table_options.sorted_out(given)
    sources = [file_and_sheet(path)[0] for paths in files.values() for path in paths]
    _deliver(import_tables(files, options), target, sources)


@command.command(context_settings={"allow_extra_args": True})
@click.argument("model", type=_FILE)
@click.argument("policy", type=_FILE)
@dialect_option
@click.option("--role-subjects", is_flag=True, help="Make each role's name a user who holds it.")
@click.option("--table", metavar="NAME", help="The table of a database.  [default: casbin_rule]")
@click.option(
    "--star-domain", is_flag=True, help="A g line with the domain * holds in every domain."
)
@click.option(
    "--literal-dots",
    is_flag=True,
    help="A dot in keyMatch2 to keyMatch4 or regexMatch is a dot, not any character as in Casbin.",
)
@_output_option
def casbin(model: str, policy: str, target: str | None, **options: Any) -> None:
    """Read a model.conf and its rules.

    POLICY is a policy.csv, a database with a casbin_rule table (sqlite:///PATH or
    postgresql://USER@HOST/DATABASE), or that table's CSV dump.
    """
    from .._interchange.casbin.importing import import_casbin
    from .._interchange.casbin.options import Options
    from .._interchange.casbin.rule_databases import file_of, is_url

    if click.get_current_context().args or is_url(model):  # a message would show a password
        raise click.UsageError("give the model's file first, and then one file or URL")
    _deliver(import_casbin(model, policy, Options(**options)), target, [model, file_of(policy)])


@command.command()
@click.argument("paths", nargs=-1, required=True, type=_FILE, metavar="FILE_OR_FOLDER...")
@click.option("-n", "--namespace", metavar="NAME", help="That of the objects which name none.")
@click.option(
    "--stand-ins",
    is_flag=True,
    help="Give each group a made-up member, so that who-can and validate see what it can do.",
)
@_output_option
def kubernetes(
    paths: tuple[str, ...], namespace: str | None, stand_ins: bool, target: str | None
) -> None:
    """Read Roles, ClusterRoles and their bindings, from YAML or JSON; - is standard input.

    It never contacts a cluster.
    """
    from .._interchange.kubernetes.importing import import_kubernetes
    from .._interchange.kubernetes.sources import files_in

    sources = files_in(paths)
    _deliver(import_kubernetes(sources, namespace, stand_ins), target, sources.files)


@command.command()
@click.argument("files", nargs=-1, required=True, type=_FILE, metavar="XML...")
@click.option(
    "--drop-constraints",
    is_flag=True,
    help="List and leave out time, attribute and account constraints. This widens access.",
)
@click.option(
    "--drop-administration",
    is_flag=True,
    help="List and leave out administrative (ARBAC) roles and permissions.",
)
@_output_option
def fortress(files: tuple[str, ...], target: str | None, **drop: bool) -> None:
    """Read Apache Fortress load files."""
    from .._interchange.fortress.importing import import_fortress

    _deliver(import_fortress(files, **drop), target, files)


@command.command(context_settings={"allow_extra_args": True})
@click.argument("url")
@_output_option
def postgres(url: str, target: str | None) -> None:
    """Read the roles and privileges of a live database, changing nothing.

    URL is postgresql://user@host/database. PGPASSWORD and ~/.pgpass work as they do for psql.
    """
    from .._interchange.postgres.importing import import_postgres

    if click.get_current_context().args:  # click would print them, and they may hold a password
        raise click.UsageError("give one URL, in quotes if it has spaces")
    _deliver(import_postgres(url), target)
