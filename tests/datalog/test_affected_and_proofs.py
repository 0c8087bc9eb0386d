"""What is worked out from the rules agrees with evaluating them whole, on random programs."""

from collections import Counter
from itertools import product

from hypothesis import given, settings

from rbac_logic._datalog.affected import Change
from rbac_logic._datalog.checking import check
from rbac_logic._datalog.database import Database
from rbac_logic._datalog.engines import Engines
from rbac_logic._datalog.program import Program
from rbac_logic._datalog.proofs import Absence, Fact, Proof, Prover, Tally
from rbac_logic._datalog.pydatalog_engine import Memo
from rbac_logic._datalog.relation import Overlay, Relation
from rbac_logic._datalog.syntax import COMPARE, NAME, Atom, Comparison, Var
from rbac_logic._diagnostics import Source
from rbac_logic._language.datalog_parser import parse_program
from support.generate import randomness
from support.programs import CONSTANTS, random_program

STORED = {"e": 2, "f": 2, "g": 1}


def random_database(random):
    texts, arities = random_program(random)
    rules = parse_program(Source("random", "\n".join(texts)))
    facts = {
        name: Relation(arity, (r.head.terms for r in rules if r.head.predicate == name))
        for name, arity in STORED.items()
    }
    rules = [rule for rule in rules if rule.head.predicate not in STORED]
    stored = {name: (NAME,) * arity for name, arity in STORED.items()}
    types, problems = check(rules, stored)
    assert not problems
    program = Program(stored).extended(rules, types)
    derived = {name: arity for name, arity in arities.items() if name not in STORED}
    return Database(program, facts, Engines("pydatalog"), Memo(frozenset())), derived, texts


def changed(random, database):
    tables = {name: Overlay(database.facts[name]) for name in random.sample(list(STORED), 2)}
    for _ in range(random.randint(1, 3)):
        table = random.choice(list(tables.values()))
        if table and random.random() < 0.5:
            table.discard(random.choice(sorted(table)))
        else:
            table.add(tuple(random.choices(CONSTANTS, k=table.arity)))
    return database.variant(tables)


def test_the_candidates_include_every_row_that_comes_or_goes():
    seen = Counter()

    @settings(max_examples=300)
    @given(randomness)
    def agree(random):
        before, derived, texts = random_database(random)
        after = changed(random, before)
        for old, new in ((before, after), (after, before)):
            change = Change(old, new, use_engines=random.random() < 0.5)
            for name in derived:
                expected = set(new.rows(name)) - set(old.rows(name))
                assert change.new_rows(name) == expected, (name, texts)
                seen["moved"] += bool(expected)
                seen["narrowed"] += bool(expected) and () not in change.candidates(name)

    agree()
    assert seen["moved"] > 300 and seen["narrowed"] > seen["moved"] / 2


def assert_follows(database, proof):
    """Checks one step against its rule, with nothing of the prover's."""
    values = {}

    def unify(terms, row):
        for term, value in zip(terms, row, strict=True):
            if value is not None:
                assert (values.setdefault(term, value) if isinstance(term, Var) else term) == value

    unify(proof.rule.head.terms, proof.fact.row)
    conditions = [each for each in proof.rule.body if not isinstance(each, Comparison)]
    tests = [(c.operator, c.left, c.right) for c in proof.rule.body if isinstance(c, Comparison)]
    for literal, premise in zip(conditions, proof.premises, strict=True):
        if isinstance(premise, Tally):
            tests.append((literal.operator, literal.left, len(premise.cases)))
            for each in (each for case in premise.cases.values() for each in case):
                assert bool(database.rows(each[0], *each[1])) == isinstance(each, Fact)
        else:
            predicate, row = premise if isinstance(premise, Absence) else premise.fact
            assert isinstance(literal, Atom) and literal.predicate == predicate
            assert bool(database.rows(predicate, *row)) != literal.negated
            unify(literal.terms, row)
    for operator, *sides in tests:
        assert COMPARE[operator](*(values.get(side, side) for side in sides))


def test_exactly_the_facts_that_hold_have_a_proof_and_each_step_follows():
    seen = Counter()

    @settings(max_examples=250)
    @given(randomness)
    def agree(random):
        database, derived, texts = random_database(random)
        prover = Prover(database, lambda fact: 1)
        for name, arity in derived.items():
            rows = (
                product(CONSTANTS, range(5))
                if name == "tally"
                else product(CONSTANTS, repeat=arity)
            )
            proofs = prover.prove(Fact(name, row) for row in rows)
            assert {fact.row for fact in proofs} == set(database.rows(name)), (name, texts)
            for part in (part for proof in proofs.values() for part in proof.walk()):
                seen[type(part)] += 1
                if isinstance(part, Proof) and part.rule:
                    assert_follows(database, part)

    agree()
    assert min(seen[Proof], seen[Absence], seen[Tally]) > 100
