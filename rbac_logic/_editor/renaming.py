"""Renaming in the text. It is checked against what the statement `rename` does to the policy."""

import json
import re
from codecs import BOM_UTF8
from collections import defaultdict
from collections.abc import Mapping

from .._arguments import clean
from .._changes.draft import Draft
from .._changes.renaming import rename
from .._datalog.syntax import Row
from .._diagnostics import Diagnostic, Span
from .._files import read_bytes
from .._language.words import term_text
from .._model.snapshot import Snapshot
from .._model.vocabulary import names_in
from .._names import printable, show
from .._policy.inner import Inner
from .._predicates import VISIBLE
from ..errors import InvalidArgumentError, PolicyError
from .loading import load
from .mentions import DECLARED, Mention, Mentions, everywhere
from .workspace import Workspace

_HAVE_A_STATEMENT = ("user", "role", "group", "scope")


def kind_to_rename(wanted: Mention) -> str:
    kind = min(wanted.kinds, default="")
    if len(wanted.kinds) != 1:
        raise InvalidArgumentError("the rule does not say what this names; rename it elsewhere")
    if kind not in DECLARED:
        raise InvalidArgumentError(
            f"an {kind} cannot be renamed: patterns and programs name it too"
        )
    return kind


def edits(
    workspace: Workspace, wanted: Mention, mentions: Mentions, typed: str
) -> list[tuple[Span, str]]:
    """Raises an RBACError that says why, if the policy would come to mean something else."""
    kind, old = kind_to_rename(wanted), wanted.name
    is_quoted = re.fullmatch(r'"(?:[^"\\]|\\["\\])*"', typed)
    new = clean(json.loads(typed, strict=False) if is_quoted else typed, kind)
    found, roots = everywhere(workspace, wanted, mentions)
    if kind == "relation" and (term_text(new) != new or new in VISIBLE):
        raise InvalidArgumentError("a relation's name is a lower-case word that is not built in")
    if kind not in _HAVE_A_STATEMENT and any(each.kinds != {kind} for each in found):
        raise InvalidArgumentError(f"a rule has {show(old)} where it could mean something else")
    _refuse_what_would_be_missed(workspace, found)
    taken = mentions.like(wanted._replace(name=new))
    if new != old and any(each.is_constant for each in taken):
        raise InvalidArgumentError(f"a rule has the name {show(new)} already")
    changes = [(each.span, term_text(new) if each.is_constant else show(new)) for each in found]
    texts = _edited(workspace, changes)
    for root in roots if new != old else ():
        before = _loaded(root, workspace.unsaved)
        if isinstance(before, Diagnostic):
            raise InvalidArgumentError(f"the policy has errors; mend them first: {before.message}")
        if new in names_in(before)[kind]:
            raise InvalidArgumentError(f"there is a {kind} {show(new)} already")
        expected, after = _renamed(before, kind, old, new), _loaded(root, texts)
        if isinstance(after, Diagnostic) and not after.code.startswith("unknown-"):
            raise InvalidArgumentError(f"the policy would then have an error: {after.message}")
        if isinstance(after, Diagnostic) or old in names_in(after)[kind]:
            raise InvalidArgumentError(f"a table that the policy loads names {show(old)} too")
        if expected and _rows(expected) != _rows(after):
            raise InvalidArgumentError(f"the name {show(new)} would change what a statement means")
    return changes


def _refuse_what_would_be_missed(workspace: Workspace, found: list[Mention]) -> None:
    if path := workspace.with_a_broken_include():
        raise InvalidArgumentError(
            f"{printable(path)} has an `include` with an error; mend it first"
        )
    for path in {each.span.source.name for each in found} - workspace.unsaved.keys():
        # An editor may decode it otherwise, and would then count other lines and columns.
        text = workspace.text(path).raw
        is_plain = read_bytes(path).removeprefix(BOM_UTF8) == text.encode()
        if not is_plain or re.search(r"\r(?!\n)", text):
            message = (
                f"{printable(path)} is not plain UTF-8 text; open it, or run `fmt` on it, first"
            )
            raise InvalidArgumentError(message)


def _edited(workspace: Workspace, changes: list[tuple[Span, str]]) -> dict[str, str]:
    parts: dict[str, list[str]] = defaultdict(list)
    done: dict[str, int] = defaultdict(int)
    for (source, start, end), text in changes:
        parts[source.name] += (source.text[done[source.name] : start], text)
        done[source.name] = end
    ends = {path: workspace.text(path).source.text[done[path] :] for path in parts}
    return {**workspace.unsaved, **{path: "".join(parts[path]) + ends[path] for path in parts}}


def _loaded(root: str, texts: Mapping[str, str]) -> Snapshot | Diagnostic:
    """Or its first error."""
    try:
        return Inner(load(root, texts)).snapshot()
    except PolicyError as error:
        return error.diagnostics[0]


def _renamed(snapshot: Snapshot, kind: str, old: str, new: str) -> Snapshot | None:
    if not (kind in _HAVE_A_STATEMENT and snapshot.holds(kind, old)):
        return None
    draft = Draft(snapshot)
    rename(draft, kind, old, new)
    return draft.snapshot()


def _rows(snapshot: Snapshot) -> dict[str, set[Row]]:
    """`rename` writes rules in its own layout, so their texts may differ."""
    rows = snapshot.stored_rows()
    return {name: set(rows[name]) for name in rows.keys() - {"policy_rule"}}
