"""Users' rules give what clingo gives for the same text."""

import json
import re

import clingo
import pytest
from hypothesis import given, settings

from rbac_logic import Policy
from support.generate import randomness
from support.paths import outside_data
from support.programs import CONSTANTS, random_program


def solved(rules):
    text = re.sub(
        r"count\((V[^:]*:.*?\([^()]*\)(?:, (?:not )?\w+\([^()]*\))?)\)",
        r"#count{\1}",
        "\n".join(rules),
    )
    control = clingo.Control(["--warn=none"])
    control.add(text)
    control.ground()
    rows = {}
    with control.solve(yield_=True) as models:
        for symbol in next(iter(models)).symbols(atoms=True):
            values = (
                a.number if a.type == clingo.SymbolType.Number else a.name for a in symbol.arguments
            )
            rows.setdefault(symbol.name, set()).add(tuple(values))
    return rows


def test_random_stratified_programs(engine):
    @settings(max_examples=250 if engine == "pydatalog" else 30)
    @given(randomness)
    def agree(random):
        rules, arities = random_program(random)
        expected = solved(rules)
        policy = Policy.parse("\n".join(f"rule {rule}" for rule in rules), engine=engine)
        for name, arity in list(arities.items())[3:]:
            variables = [f"A{i}" for i in range(arity)]
            query, rows = f"{name}({', '.join(variables)})", expected.get(name, set())
            assert {tuple(row.values()) for row in policy.query(query)} == rows, rules
            # Given arguments make the engines take other plans.
            for i in range(arity - (name == "tally")):
                value = random.choice(CONSTANTS)
                answers = policy.query(query, **{variables[i]: value})
                assert {tuple(a.values()) for a in answers} == {r for r in rows if r[i] == value}, (
                    rules
                )

    agree()


@pytest.mark.parametrize("body", ["e(X, Z), p(Z, Y)", "p(X, Z), e(Z, Y)", "p(X, Z), p(Z, Y)"])
def test_recursion_over_a_cycle(engine, body):
    edges = "".join(f"rule e({a}, {b}).\n" for a, b in ["ab", "ad", "ca", "dc"])
    policy = Policy.parse(
        f"{edges}rule p(X, Y) :- e(X, Y).\nrule p(X, Y) :- {body}.", engine=engine
    )
    assert len(policy.query("p(X, Y)")) == 12
    assert [row["Y"] for row in policy.query("p(a, Y)")] == list("abcd")
    assert [row["X"] for row in policy.query("p(X, b)")] == list("acd")


@pytest.mark.parametrize(
    "body", ["inherits(M, J), up(M, S)", "up(J, M), inherits(S, M)", "up(J, M), up(M, S)"]
)
def test_recursion_with_nothing_to_start_from_is_empty(engine, body):
    policy = Policy.parse(f"role b\nrole a inherits b\nrule up(J, S) :- {body}.", engine=engine)
    for query in ("up(J, S)", "up(b, S)", "up(J, a)", "up(b, a)"):
        assert policy.query(query) == []
    assert policy.query("role(R), not up(R, _)") == [{"R": "a"}, {"R": "b"}]


def test_programs_that_pydatalog_alone_hangs_or_errs_on(engine):
    lines = outside_data("datalog/hard-programs.jsonl").read_text().splitlines()
    assert lines
    for case in map(json.loads, lines):
        policy = Policy.parse("\n".join(f"rule {rule}" for rule in case["rules"]), engine=engine)
        for name, rows in case["expected"].items():
            assert [list(row.values()) for row in policy.query(f"{name}(X, Y)")] == sorted(rows)
