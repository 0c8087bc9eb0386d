"""When "auto" turns to DuckDB, and what pyDatalog is spared."""

import gc

import pytest
from pyDatalog import pyEngine

from rbac_logic import LimitError, Limits, Policy
from rbac_logic._datalog import database as databases
from rbac_logic._datalog import pydatalog_clauses


def chain(roles, more="", **options):
    edges = "".join(f"role r{i} inherits r{i + 1}\n" for i in range(roles - 1))
    return Policy.parse(f"{edges}role r{roles - 1}\n{more}", **options)


def database_of(policy):
    return policy._state.snapshot.database


def test_only_the_facts_that_a_question_reads_count(monkeypatch):
    monkeypatch.setattr(databases, "_LARGE", 300)
    grants = "".join(f"grant use on o{i} to r{i % 50}\n" for i in range(400))
    policy = chain(50, f"role apart\nssd s forbids 2 of r49, apart\nassign u to r25\n{grants}")
    database = database_of(policy)
    remembered = len(database._memo.answers)
    assert [policy.check("u", "use", f"o{i}") for i in range(50)] == [False] * 25 + [True] * 25
    assert not database.favours_bulk and len(database._memo.answers) == remembered
    assert len(database.rows("user_permissions")) == 200
    assert database.favours_bulk


def test_questions_that_are_each_too_short_for_duckdb_add_up(monkeypatch):
    monkeypatch.setattr(databases, "_STEPS_WHEN_WARM", 200)
    monkeypatch.setattr(databases, "_STEPS_WHEN_COLD", 5_000)
    database = database_of(chain(30))

    def ask(*key):
        bound = (0,) if key else ()
        return len(database.select("dominates", bound, [key], remember=False))

    assert {ask("r25") for _ in range(500)} == {5}
    assert ask() == 465 and not database.favours_bulk
    assert {ask() for _ in range(5)} == {465} and database.favours_bulk


def test_pydatalog_joins_but_does_not_hand_answers_on(monkeypatch):
    solve, runs = pydatalog_clauses._solve, []

    def counted(clause, run):
        runs.append(len(run.first))
        return solve(clause, run)

    text = "role a, b inherits c\nrole c\nrole x, y, z inherits a, b"
    database = database_of(Policy.parse(text, engine="pydatalog"))
    monkeypatch.setattr(pydatalog_clauses, "_solve", counted)
    assert len(database.rows("dominates", None, "c")) == 6 and runs == [2, 6]
    assert len(database.rows("reaches", None, "c")) == 6 and runs == [2, 6]


def test_a_question_that_is_stopped_leaves_nothing_behind():
    def subgoals():
        gc.collect()
        return sum(type(each) is pyEngine.Subgoal for each in gc.get_objects())

    database, before = database_of(chain(400, engine="pydatalog")), subgoals()
    with pytest.raises(LimitError, match="10 rows"):
        database.rows("immediate", limits=Limits(rows=10))
    assert subgoals() == before
