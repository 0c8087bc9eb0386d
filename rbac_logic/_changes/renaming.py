"""Giving a user or a role another name, everywhere."""

from collections.abc import Mapping

from .._datalog.syntax import Row
from .._language.parser import parse_stored
from .._language.statements import Rename
from .._language.words import one_line, rule_text, statement_words
from .._model.snapshot import Snapshot
from .._model.user_rules import built_ins
from .._names import show
from .._relations import STORED
from ..errors import InUseError
from .draft import Draft
from .edits import require_new


def rename(draft: Draft, kind: str, old: str, new: str) -> None:
    draft.facts.existing(kind, old)
    require_new(draft, kind, new)
    _replace(draft, kind, {old: new}, careful=True)
    draft.renamings.append(Rename(kind, old, new))


def baseline(draft: Draft) -> Snapshot:
    """What to compare a draft with: its base under the new names, where no violation looks new."""
    if not draft.renamings:
        return draft.base
    renamed = Draft(draft.base)
    for kind, old, new, _ in draft.renamings:
        # An exchange, since the base may have either name, or both, for something else.
        _replace(renamed, kind, {old: new, new: old}, careful=False)
    return renamed.snapshot()


def _replace(draft: Draft, kind: str, names: Mapping[str, str], *, careful: bool) -> None:
    for relation, stored in STORED.items():
        columns = [i for i, column in enumerate(stored.columns) if column == kind]
        rows = {row for i in columns for row in draft.facts.among(relation, i, names)}
        changed = [
            tuple(names.get(value, value) if i in columns else value for i, value in enumerate(row))
            for row in rows
        ]
        _exchange(draft, relation, rows, changed)
    _replace_in_rules(draft, kind, names, careful)
    _replace_in_expectations(draft, kind, names)


def _exchange(draft: Draft, relation: str, old: set[Row], new: list[Row]) -> None:
    draft.discard_rows(relation, old)
    for row in new:
        draft.add(relation, *row)


def _replace_in_rules(draft: Draft, kind: str, names: Mapping[str, str], careful: bool) -> None:
    from .._model.constants import Constants

    statements = draft.user_rules()
    rules = [statement.rule for statement in statements]
    constants = Constants(rules, built_ins(rules))
    old, new = set[Row](), list[Row]()
    for statement in statements:

        def visit(name: str, kinds: set[str], text: str = statement.text) -> str:
            if name not in names or kind not in kinds:
                return name
            if careful and len(kinds) > 1:
                others = " or ".join(sorted(kinds - {kind}))
                message = (
                    f"the {kind} {show(name)} cannot be renamed, because in `{text}` the name "
                    f"could also be that of a {others}; change the rule first"
                )
                raise InUseError(message, kind=kind, name=name, used_by=text)
            return names[name]

        if (rule := constants.replaced(statement.rule, visit)) != statement.rule:
            parsed = parse_stored(rule_text(rule, statement.forbids))
            draft.parsed_rules[parsed.text] = parsed
            old.add((statement.text,))
            new.append((parsed.text,))
    _exchange(draft, "policy_rule", old, new)


def _replace_in_expectations(draft: Draft, kind: str, names: Mapping[str, str]) -> None:
    old, new = set[Row](), list[Row]()
    for text in draft.facts.names("expectation"):
        line = parse_stored(text)
        if kind == "user":
            changed = line._replace(user=names.get(line.user, line.user))
        else:
            changed = line._replace(roles=line.roles and [names.get(r, r) for r in line.roles])
        if changed != line:
            old.add((text,))
            new.append((one_line(statement_words(changed)),))
    _exchange(draft, "expectation", old, new)
