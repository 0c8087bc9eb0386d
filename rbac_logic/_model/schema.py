"""The standard's rules over the stored relations."""

from collections.abc import Mapping
from functools import cache

from .._datalog.checking import Signatures, check
from .._datalog.database import Database
from .._datalog.engines import ENGINES, Engines
from .._datalog.program import Program
from .._datalog.pydatalog_engine import Memo
from .._datalog.relation import Facts, Relation
from .._datalog.syntax import NAME, NUMBER, Rule, renamed
from .._diagnostics import Source
from .._failure import failure
from .._predicates import GIVEN, IN_FORCE
from .._relations import EXTENSIONS, NUMBER_COLUMNS, STORED
from .._resources import compiled, resource_texts
from ..errors import InvalidArgumentError

# A search supplies these, and only clingo ever sees them.
_SEARCHED = {
    "wanted": ("operation", "object"),
    "stood": ("user", "role", "scope", "since", "until"),
    "gives": ("user", "role", "value"),
    "bundle": ("value", "value", "n"),
}
_GIVEN = {name: stored.columns for name, stored in STORED.items()} | GIVEN | _SEARCHED

# These depend on the hierarchy alone, which seldom changes, and nearly every question needs them.
_CLOSURES = frozenset({"dominates", "authorizes", "carries", "activates", "wields", "reaches"})

NOTHING_GIVEN = {name: Relation(len(columns)) for name, columns in GIVEN.items()}


def signatures(relations: Mapping[str, tuple[str, ...]]) -> Signatures:
    return {
        name: tuple(NUMBER if column in NUMBER_COLUMNS else NAME for column in columns)
        for name, columns in relations.items()
    }


@cache
def standard(extended: bool = False) -> Program:
    """If `extended`, the standard's rules read what is in force. Otherwise they pay nothing."""
    texts = resource_texts("rules")

    def build() -> Program:
        from .._language.datalog_parser import parse_program

        rules: list[Rule] = []
        for name, text in texts.items():
            names = IN_FORCE if extended and not name.startswith("extensions/") else {}
            rules += (reading(rule, names) for rule in parse_program(Source(name, text)))
        types, problems = check(rules, signatures(_GIVEN))
        if problems:
            raise failure(problems)
        return Program(signatures(_GIVEN)).extended(rules, types)

    return compiled("extended-rules" if extended else "rules", (texts, _GIVEN), build)


def reading(rule: Rule, names: Mapping[str, str]) -> Rule:
    return renamed(rule, lambda predicate: names.get(predicate, predicate))


def uses_extensions(facts: Facts) -> bool:
    return any(map(facts.__getitem__, EXTENSIONS))


def empty_relations() -> dict[str, Relation]:
    return {
        name: Relation(len(stored.columns), primary=stored.primary)
        for name, stored in STORED.items()
    }


def check_engine(engine: object) -> str:
    if not isinstance(engine, str) or engine not in ENGINES:
        raise InvalidArgumentError(f"engine must be one of {', '.join(ENGINES)}, not {engine!r}")
    return engine


def new_database(relations: Mapping[str, Relation], program: Program, engine: str) -> Database:
    facts = {**NOTHING_GIVEN, **relations}
    return Database(program, facts, Engines(check_engine(engine)), Memo(_CLOSURES))
