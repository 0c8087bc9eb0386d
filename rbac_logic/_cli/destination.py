"""Checks on the file that -o names: that the command does not read it, and what its ending says."""

import os
import re
from collections.abc import Iterable, Iterator

from .._language.reader import Reader
from .._names import printable
from ..errors import InvalidArgumentError
from . import output

# Nobody includes or loads these, so making a picture again need not read the policy twice.
_PICTURES = (".html", ".svg", ".dot", ".gv", ".mmd", ".mermaid")
# Programs that open these would find a damaged file.
_NEVER_WRITTEN = re.compile(r"\.(pdf|png|jpe?g|gif|webp|(doc|xls|ppt)x?|od[tsp]|zip|gz|parquet)")
_TEXT_FORMATS = re.compile(r"\.(rbac|json|sarif|[ct]sv|html?|xml|ya?ml|svg|dot|gv|mmd|mermaid)")


def ending_of(target: str | None) -> str:
    """Return the ending of a file's name, such as ".json", in lower case. A folder has none."""
    return "" if not target or os.path.isdir(target) else os.path.splitext(target)[1].lower()


def require_honest_name(target: str | None, written: str, hint: str) -> None:
    if _NEVER_WRITTEN.fullmatch(ending := ending_of(target)):
        raise InvalidArgumentError(
            f"this command writes {written}, not {ending[1:].upper()}; {hint}"
        )


def warn_of_misleading_name(target: str | None, written: str, *endings: str) -> None:
    """Warn if the name stands for another text format than the one with these `endings`."""
    if (ending := ending_of(target)) not in endings and _TEXT_FORMATS.fullmatch(ending):
        output.note(
            f"warning: {printable(target or '')} gets {written}, not {ending[1:].upper()}; "
            f"use a name that ends in {endings[0]}"
        )


def protect_sources(targets: Iterable[str | None], sources: Iterable[str]) -> None:
    """`sources` is consumed only if a target exists, since listing them can be slow."""
    existing = [path for path in targets if path and path != "-" and os.path.isfile(path)]
    for source in filter(os.path.isfile, sources if existing else ()):
        for target in existing:
            if os.path.samefile(source, target):
                raise InvalidArgumentError(
                    f"{printable(target)} is an input of this command; choose another name for -o"
                )


def files_of(policy: str) -> Iterator[str]:
    """The policy file with all that it includes and loads, or the file of a SQLite store."""
    if os.path.isfile(policy):
        reader = Reader(lambda statement: None)
        reader.read_file(policy)
        yield from reader.files
    else:
        yield policy.partition(":///")[2]


def protect_policies(target: str | None, policy: str) -> None:
    """A picture replaces no .rbac file, and nothing that its policy is read from."""
    unread = (target or "").lower().endswith(_PICTURES) and os.path.isfile(policy)
    protect_sources([target], [policy] if unread else files_of(policy))
    protect_policy_file(target)


def protect_audit(target: str | None, policies: Iterable[str], waivers: str | None) -> None:
    for policy in policies:
        protect_policies(target, policy)
    if waivers:
        from .._tables.reading import file_and_sheet

        protect_sources([target], [file_and_sheet(waivers)[0]])


def protect_typed_waivers(target: str | None) -> None:
    if target and os.path.isfile(target):
        from .._tables.waivers import has_typed_waivers

        if has_typed_waivers(target):
            raise InvalidArgumentError(
                f"{printable(target)} has waivers typed into it; give it another name, and pass "
                "that to --waivers"
            )


def require_change_file_name(target: str | None) -> None:
    hint = "use a name that ends in .changes"
    require_honest_name(target, "a change file", hint)
    if (target or "").lower().endswith((".csv", ".tsv")):
        raise InvalidArgumentError(f"this command writes a change file, not a table; {hint}")


def protect_policy_file(target: str | None) -> None:
    """For output that is no policy."""
    if target and target.lower().endswith(".rbac") and os.path.isfile(target):
        message = f"{printable(target)} holds a policy; choose another name for -o"
        raise InvalidArgumentError(message)
