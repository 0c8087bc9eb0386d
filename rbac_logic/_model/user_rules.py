"""Users' own rules and queries, checked and joined to the standard's."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

from .._datalog.affected import triggers
from .._datalog.checking import Signatures, check
from .._datalog.lifting import rests_on
from .._datalog.program import Program
from .._datalog.syntax import NAME, Atom, Positions, Row, Rule, Var, atoms, renamed, variables
from .._failure import failure
from .._language.statements import UserRule
from .._predicates import IN_QUERIES, IN_RULES, RESERVED, VISIBLE
from .._relations import ABOUT_SESSIONS
from .schema import signatures, standard
from .shapes import is_usual

# Keeps users' predicates apart from the helpers in rules/, now and in later releases.
OWN = "own "
_PLAIN: Mapping[str, str] = {}


class Forbid(NamedTuple):
    statement: UserRule
    name: str
    predicate: str  # its rows are the values of the rule's variables
    names: Positions  # the columns that hold names, which tell one match from another
    subject: int | None
    is_about_sessions: bool

    @property
    def variables(self) -> list[str]:
        return [var.name for var in variables([self.statement.rule.head])]


def built_ins(rules: Iterable[Rule]) -> dict[str, tuple[str, ...]]:
    """The built-in relations that these rules do not hide, with what their columns hold."""
    hidden = {rule.head.predicate for rule in rules} - RESERVED
    return {name: columns for name, columns in VISIBLE.items() if name not in hidden}


class UserRules:
    """Immutable. Raises PolicyError if the rules are not sound.

    `reads` has what the rules read in the place of a relation. It is empty for a plain policy.
    """

    def __init__(
        self, statements: Iterable[UserRule] = (), reads: Mapping[str, str] = _PLAIN
    ) -> None:
        self.reads, self.is_extended = reads, bool(reads)
        self._twins = {id(reads): self}
        self.statements = {statement.text: statement for statement in statements}
        rules = [statement.rule for statement in self.statements.values()]
        self.built_in = built_ins(rules)
        self._types = signatures(self.built_in)
        self.program, types = self._joined(standard(self.is_extended), rules)
        forbids = [each for _, each in sorted(self.statements.items()) if each.forbids is not None]
        users = _user_columns(rules, self.built_in) if forbids else set()
        self.forbids = [self._forbid(statement, types, users) for statement in forbids]
        self.session_forbids = [forbid for forbid in self.forbids if forbid.is_about_sessions]
        # Time alone can give these a match, since a session can expire.
        self.forbids_needing_sessions = [
            forbid
            for forbid in self.session_forbids
            if any(
                (name, False) in triggers(self.program, forbid.predicate) for name in ABOUT_SESSIONS
            )
        ]
        self.forbids_read_grants = any(
            "granted" in self.program.uses(forbid.predicate) for forbid in self.forbids
        )
        self.lifted: dict[str, Program] = {}  # by the predicate that each is for, when first used
        self._types = {**self._types, **{k: v for k, v in types.items() if k.isidentifier()}}
        self._facts: dict[tuple[str, Row], UserRule] | None = None
        self._naming: dict[tuple[str, str], list[UserRule]] | None = None

    @cached_property
    def are_usual(self) -> bool:
        """Whether those in rules/ are as the shortcuts expect."""
        return is_usual(self.program)

    def replaced(self, texts: Iterable[str], parsed: Mapping[str, UserRule]) -> "UserRules":
        """The rules with these texts. Those in `parsed` keep their place in a file."""
        from .._language.parser import parse_stored

        wanted = sorted(texts)
        if wanted == sorted(self.statements):
            return self
        known = {**parsed, **self.statements}
        return UserRules((known.get(text) or parse_stored(text) for text in wanted), self.reads)

    def for_policy(self, is_extended: bool) -> "UserRules":
        return self._twin(IN_RULES if is_extended else _PLAIN)

    def for_queries(self) -> "UserRules":
        return self._twin(IN_QUERIES) if self.is_extended else self

    def _twin(self, reads: Mapping[str, str]) -> "UserRules":
        """Always the same one, since a change is followed only between identical definitions."""
        if id(reads) not in self._twins:
            twin = UserRules(self.statements.values(), reads)
            twin._twins = self._twins
            self._twins.setdefault(id(reads), twin)
        return self._twins[id(reads)]

    def with_query(self, query: Rule) -> tuple[Program, str]:
        return self._joined(self.program, [query])[0], self._own(query.head.predicate)

    def stating(self, predicate: str, row: Row) -> UserRule | None:
        """The rule that is just this fact."""
        if self._facts is None:
            facts = (each for each in self.statements.values() if not each.rule.body)
            self._facts = {(each.rule.head.predicate, each.rule.head.terms): each for each in facts}
        return self._facts.get((predicate, row))

    def naming(self, kind: str, name: str) -> list[UserRule]:
        """Those that have the name where a column of that kind can meet it."""
        return self._by_constant().get((kind, name), [])

    @property
    def named(self) -> set[tuple[str, str]]:
        """The kind and name of each constant."""
        return set(self._by_constant())

    @property
    def open_sides(self) -> set[str]:
        """Of "operation" and "object", those for which a rule reads grants with a variable."""
        return {
            kind
            for statement in self.statements.values()
            for atom in atoms(statement.rule.body)
            if rests_on(self.program, self._own(atom.predicate), ["granted"])
            for term, kind in zip(atom.terms, self.built_in.get(atom.predicate, ()), strict=False)
            if isinstance(term, Var) and kind in ("operation", "object")
        }

    def _by_constant(self) -> dict[tuple[str, str], list[UserRule]]:
        if self._naming is None:
            from .constants import Constants

            constants = Constants((each.rule for each in self.statements.values()), self.built_in)
            naming = defaultdict(list)
            for _, statement in sorted(self.statements.items()):
                for named in constants.named_in(statement.rule):
                    naming[named].append(statement)
            self._naming = naming
        return self._naming

    def forbids_resting_on(self, statement: UserRule) -> list[str]:
        own = self._own(statement.rule.head.predicate)
        resting = (f for f in self.forbids if own in (f.predicate, *self.program.uses(f.predicate)))
        return sorted({forbid.name for forbid in resting})

    def _own(self, predicate: str) -> str:
        is_built_in = predicate in self.built_in
        return self.reads.get(predicate, predicate) if is_built_in else OWN + predicate

    def _joined(self, program: Program, rules: Sequence[Rule]) -> tuple[Program, Signatures]:
        if not rules:
            return program, {}
        types, problems = check(rules, self._types)
        if problems:
            raise failure(problems)
        own_types = {self._own(name): columns for name, columns in types.items()}
        return program.extended([renamed(rule, self._own) for rule in rules], own_types), types

    def _forbid(
        self, statement: UserRule, types: Signatures, users: set[tuple[str, int]]
    ) -> Forbid:
        assert statement.forbids is not None
        head = statement.rule.head.predicate
        names = tuple(i for i, kind in enumerate(types[head]) if kind == NAME)
        subject = next((i for i in names if (head, i) in users), names[0] if names else None)
        about_sessions = not self.program.uses(OWN + head).isdisjoint(ABOUT_SESSIONS)
        return Forbid(statement, statement.forbids, OWN + head, names, subject, about_sessions)


def _user_columns(
    rules: Sequence[Rule], built_in: Mapping[str, tuple[str, ...]]
) -> set[tuple[str, int]]:
    """The columns that hold users, followed from the built-in relations through the rules."""
    found = {(name, i) for name, cs in built_in.items() for i, c in enumerate(cs) if c == "user"}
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
