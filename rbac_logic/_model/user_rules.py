"""Users' own rules and queries, checked and joined to the standard's."""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from .._datalog.checking import Signatures, check
from .._datalog.program import Program
from .._datalog.syntax import NAME, Atom, Positions, Rule, Var, renamed
from .._diagnostics import failure
from .._language.statements import UserRule
from .schema import VISIBLE, signatures, standard


class Forbid(NamedTuple):
    statement: UserRule
    predicate: str  # its rows are the values of the rule's variables
    names: Positions  # the columns that hold names, which tell one violation from another
    subject: int | None


def _own(predicate: str) -> str:
    """Keeps users' predicates apart from the helpers in rules/, now and in later releases."""
    return predicate if predicate in VISIBLE else f"own {predicate}"


class UserRules:
    """Immutable. Raises PolicyError if the rules are not sound."""

    def __init__(self, statements: Iterable[UserRule] = ()) -> None:
        self.statements = {statement.text: statement for statement in statements}
        rules = [statement.rule for statement in self.statements.values()]
        self._types = signatures(VISIBLE)
        self.program, types = self._joined(standard(), rules)
        forbids = [self.statements[text] for text in sorted(self.statements)]
        forbids = [statement for statement in forbids if statement.forbids is not None]
        users = _user_columns(rules) if forbids else set()
        self.forbids = [_forbid(statement, types, users) for statement in forbids]
        self._types = {**self._types, **{k: v for k, v in types.items() if k.isidentifier()}}

    def replaced(self, texts: Iterable[str], parsed: Mapping[str, UserRule]) -> "UserRules":
        """The rules with these texts. Those in `parsed` keep their place in a file."""
        from .._language.parser import parse_stored

        wanted = sorted(texts)
        if wanted == sorted(self.statements):
            return self
        known = {**parsed, **self.statements}
        return UserRules(known.get(text) or parse_stored(text) for text in wanted)

    def with_query(self, query: Rule) -> tuple[Program, str]:
        return self._joined(self.program, [query])[0], _own(query.head.predicate)

    def _joined(self, program: Program, rules: Sequence[Rule]) -> tuple[Program, Signatures]:
        if not rules:
            return program, {}
        types, problems = check(rules, self._types)
        if problems:
            raise failure(problems)
        own_types = {_own(name): columns for name, columns in types.items()}
        return program.extended([renamed(rule, _own) for rule in rules], own_types), types


def _forbid(statement: UserRule, types: Signatures, users: set[tuple[str, int]]) -> Forbid:
    head = statement.rule.head.predicate
    names = tuple(i for i, kind in enumerate(types[head]) if kind == NAME)
    subject = next((i for i in names if (head, i) in users), names[0] if names else None)
    return Forbid(statement, _own(head), names, subject)


def _user_columns(rules: Sequence[Rule]) -> set[tuple[str, int]]:
    """The columns that hold users, followed from the built-in relations through the rules."""
    found = {(name, i) for name, cs in VISIBLE.items() for i, c in enumerate(cs) if c == "user"}
    size = 0
    while size < len(found):
        size = len(found)
        for rule in rules:
            users = {
                term
                for atom in rule.body
                if isinstance(atom, Atom) and not atom.negated
                for i, term in enumerate(atom.terms)
                if isinstance(term, Var) and (atom.predicate, i) in found
            }
            head = rule.head
            found.update((head.predicate, i) for i, term in enumerate(head.terms) if term in users)
    return found
