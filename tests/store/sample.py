import sqlite3
from contextlib import closing
from pathlib import Path

import psycopg

FIXTURES = Path(__file__).with_name("fixtures")

BANK = """
role staff, spare
role teller inherits staff
role auditor inherits staff
role maker, checker
grant enter on branch to staff
grant open on till to teller
grant draft on payment to maker
grant release on payment to checker
assign ann to teller
assign lee to maker, checker
ssd independent forbids 2 of teller, auditor
dsd four_eyes forbids 2 of maker, checker
forbid few_auditors :- N = count(U : assigned(U, auditor)), N > 1000.
expect ann can open on till
"""


def sql(url, statement):
    """Goes behind the product's back."""
    if url.startswith("sqlite"):
        connection = sqlite3.connect(url.removeprefix("sqlite:///"), isolation_level=None)
    else:
        connection = psycopg.connect(url, autocommit=True)
    with closing(connection):
        cursor = connection.execute(statement)
        return cursor.fetchall() if cursor.description else None
