"""Giving a user or a role another name, everywhere."""

from collections import Counter
from collections.abc import Mapping

from .._datalog.syntax import Row
from .._language.parser import parse_stored
from .._language.statements import Expectation, Rename
from .._language.words import one_line, rule_text, statement_words
from .._model.breaches import Breach, forbid_breaches, matches_of
from .._model.snapshot import Snapshot
from .._model.user_rules import Forbid, built_ins
from .._names import show
from .._relations import STORED, references_to
from ..errors import InUseError
from .draft import Draft
from .edits import require_new


def rename(draft: Draft, kind: str, old: str, new: str) -> None:
    draft.facts.existing(kind, old)
    require_new(draft, kind, new)
    _replace(draft, kind, {old: new}, careful=True)
    draft.renamings.append(Rename(kind, old, new, draft.statement))


def baseline(draft: Draft) -> Snapshot:
    """What to compare a draft with: its base under the new names, where no violation looks new."""
    if not draft.renamings:
        return draft.base
    renamed = Draft(draft.base)
    for kind, old, new, _ in draft.renamings:
        # An exchange, since the base may have either name, or both, for something else.
        _replace(renamed, kind, {old: new, new: old}, careful=False)
    return renamed.snapshot()


def matches_made(draft: Draft, renamed: Snapshot, after: Snapshot) -> set[Breach]:
    """The matches in `after` that the baseline has only because of the new names.

    A rule can tell names apart, by their order or by meeting a user and a role of one name.
    """
    if not draft.renamings:
        return set()
    spellings: dict[str, str] = {}  # the names that were exchanged all count as one
    for _, old, new, _ in draft.renamings:
        first, second = spellings.get(old, old), spellings.get(new, new)
        spellings = {name: first if one == second else one for name, one in spellings.items()}
        spellings[old] = spellings[new] = first

    def key(forbid: Forbid, row: Row) -> Row:
        names: list[str] = [row[i] for i in forbid.names]
        return forbid.name, *sorted(spellings.get(name, name) for name in names)

    def keys(state: Snapshot) -> Counter[Row]:
        forbids = state.rules.forbids
        return Counter(key(forbid, row) for forbid in forbids for row in matches_of(state, forbid))

    made = keys(renamed) - keys(draft.base)
    found: set[Breach] = set()
    for forbid in after.rules.forbids if made else ():
        rows = (row for row in matches_of(after, forbid) if key(forbid, row) in made)
        found |= forbid_breaches(forbid, rows)
    return found


def _replace(draft: Draft, kind: str, names: Mapping[str, str], *, careful: bool) -> None:
    for relation, stored in STORED.items():
        columns = [i for i, column in enumerate(stored.columns) if column == kind]
        rows = {row for i in columns for row in draft.facts.among(relation, i, names)}
        renamed = {
            row: tuple(names.get(v, v) if i in columns else v for i, v in enumerate(row))
            for row in rows
        }
        if renamed:
            draft.replace(relation, renamed)
    _replace_in_rules(draft, kind, names, careful)
    _replace_in_expectations(draft, kind, names)


def _replace_in_rules(draft: Draft, kind: str, names: Mapping[str, str], careful: bool) -> None:
    from .._model.constants import Constants

    statements = draft.user_rules()
    rules = [statement.rule for statement in statements]
    constants = Constants(rules, built_ins(rules))
    rewritten: dict[Row, Row] = {}
    for statement in statements:

        def visit(name: str, kinds: set[str], text: str = statement.text) -> str:
            if name not in names or (kinds and kind not in kinds):
                return name
            # A constant that no rule ties to a column may be whatever has that name.
            if careful and (others := (kinds or _kinds_called(draft.facts, name)) - {kind}):
                message = (
                    f"the {kind} {show(name)} cannot be renamed, because in `{text}` the name "
                    f"could also be the {' or '.join(sorted(others))}'s; change the rule first"
                )
                raise InUseError(message, kind=kind, name=name, used_by=text)
            return names[name]

        if (rule := constants.replaced(statement.rule, visit)) != statement.rule:
            parsed = parse_stored(rule_text(rule, statement.forbids))
            draft.parsed_rules[parsed.text] = parsed
            rewritten[statement.text,] = (parsed.text,)
    draft.replace("policy_rule", rewritten)


def _kinds_called(snapshot: Snapshot, name: str) -> set[str]:
    return {
        kind
        for relation, stored in STORED.items()
        for column, kind in enumerate(stored.columns)
        if references_to(relation) and kind != "n" and snapshot.among(relation, column, [name])
    }


def renamed_in(line: Expectation, kind: str, names: Mapping[str, str]) -> Expectation:
    if kind == "user":
        return line._replace(user=names.get(line.user, line.user))
    return line._replace(roles=line.roles and [names.get(role, role) for role in line.roles])


def _replace_in_expectations(draft: Draft, kind: str, names: Mapping[str, str]) -> None:
    rewritten: dict[Row, Row] = {}
    for text in draft.facts.names("expectation"):
        line = parse_stored(text)
        if (changed := renamed_in(line, kind, names)) != line:
            rewritten[text,] = (one_line(statement_words(changed)),)
    draft.replace("expectation", rewritten)
