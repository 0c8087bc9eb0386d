"""Many rows at once: a new store, and a large change."""

import json
import random

import pytest
from sqlalchemy import Engine, event

from rbac_logic import Policy, StoredPolicy, StoreError
from rbac_logic._store import content, encoding
from store.sample import BANK, sql

USERS = ", ".join(f"u{number}" for number in range(700))


@pytest.fixture
def statements():
    """The sets of parameters with which a statement about the facts was run."""
    seen = []

    def note(connection, cursor, statement, parameters, context, many):
        if "rbac_facts" in statement:
            seen.extend(parameters if many else [parameters])

    event.listen(Engine, "before_cursor_execute", note)
    yield seen
    event.remove(Engine, "before_cursor_execute", note)


def test_rows_that_are_encoded_together_are_as_if_each_were_encoded_alone():
    generator = random.Random(1)
    pieces = ["]\n[", "]\t[", "],[", '"', "\\", "\\n", "\0", "\u2028", "\U0001f600", "a"]
    names = ["".join(generator.choices(pieces, k=generator.randrange(4))) for _ in range(300)]
    rows = [(name, generator.randint(-9, 10**17), generator.choice(names)) for name in names]
    records = encoding.fact_records({"some": rows, "none": []})
    alone = [json.dumps(row, separators=(",", ":")) for row in rows]
    assert [fields for _, _, fields in records] == alone


def test_many_rows_take_few_statements(place, connect, statements):
    large = Policy.parse(BANK + f"assign {USERS} to spare")
    StoredPolicy.create(place, large)
    policy = connect(place)
    assert policy.dumps() == large.dumps()
    for wanted in (Policy.parse(BANK), large):
        policy.sync(wanted)
        assert connect(place).dumps() == wanted.dumps()
    assert len(statements) < 30


def test_a_new_store_has_its_key(url):
    with pytest.raises(Exception, match=r"(?i)unique"):
        sql(url, "INSERT INTO rbac_facts SELECT * FROM rbac_facts")


@pytest.mark.parametrize("last", ["twice", "no relation"])
def test_a_store_whose_last_row_is_refused_is_not_made_at_all(place, monkeypatch, last):
    def with_a_bad_row(rows):
        records = encoding.fact_records(rows)
        return [*records, records[0] if last == "twice" else (b"\xff", None, "[]")]

    with monkeypatch.context() as patch, pytest.raises(StoreError, match="cannot use"):
        patch.setattr(content, "fact_records", with_a_bad_row)
        StoredPolicy.create(place, Policy.parse(BANK))
    with pytest.raises(StoreError, match="none of the tables"):
        Policy.open(place)
    StoredPolicy.create(place, Policy.parse(BANK))
