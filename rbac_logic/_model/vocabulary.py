"""The names that a policy has, by their kind, to complete what someone is typing."""

from collections.abc import Collection, Mapping

from .._language.suggestions import Next
from .._language.words import term_text
from .._names import show
from .._predicates import VISIBLE
from . import settings
from .session_ids import is_live_id
from .snapshot import Snapshot

Names = Mapping[str, Collection[str]]

_DECLARED = ("user", "role", "group", "scope", "duty", "ssd", "dsd", "conflict")


def names_in(snapshot: Snapshot) -> dict[str, set[str]]:
    found = {kind: snapshot.names(kind) for kind in _DECLARED}
    found["session"] = {name for name in snapshot.names("session") if not is_live_id(name)}
    found["operation"] = {operation for operation, _ in snapshot.rows("permission")}
    found["object"] = {obj for _, obj in snapshot.rows("permission")}
    rules = snapshot.rules.statements.values()
    found["forbid"] = {each.forbids for each in rules if each.forbids is not None}
    found["relation"] = {each.rule.head.predicate for each in rules if each.forbids is None}
    return found


def completions(wanted: Next, names: Names) -> list[tuple[str, str]]:
    """Those that fit what is begun, as they are to be written, each with its kind."""
    kind, spell = wanted.kind or "", term_text if wanted.kind == "constant" else show
    if kind == "constant":
        columns = VISIBLE.get(wanted.relation, ())[wanted.column :]
        kind = columns[0] if columns else ""
    built_in = VISIBLE if kind == "relation" else settings.VALUES.get(kind, ())
    begun = wanted.begun.lstrip('"').casefold()
    fitting = (name for name in {*names.get(kind, ()), *built_in} if begun in name.casefold())
    found = [(word, "keyword") for word in sorted(wanted.words) if word.startswith(begun)]
    ordered = sorted(fitting, key=lambda name: (not name.casefold().startswith(begun), name))
    return [(spell(name), kind) for name in ordered] + found
