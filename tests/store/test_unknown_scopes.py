"""Requests in a scope that another process has only just created."""

from concurrent.futures import ThreadPoolExecutor

import pytest

from rbac_logic import Policy, StoredPolicy
from rbac_logic._store import unknown_scopes
from rbac_logic._store.content import Content

TEXT = """
role reader, owner, outsider, auditor
scope bank
group auditors
grant read on doc to reader, owner
deny read on doc to outsider
assign ann, bo to reader
assign ann to outsider in bank
assign group auditors to auditor in bank
ssd apart forbids 2 of reader, auditor
"""


@pytest.fixture
def pair(connect):
    """Gives a writer, and a worker that would hear of nothing by itself."""

    def open_twice(url):
        StoredPolicy.create(url, Policy.parse(TEXT))
        return connect(url), connect(url, max_lag=1000, fail_after=1000)

    return open_twice


@pytest.fixture
def sqlite(tmp_path):
    return f"sqlite:///{tmp_path}/store.db"


@pytest.fixture
def queries(monkeypatch):
    """Lists the polls of the database. The clock stands still, so no budget is refilled."""
    asked, news = [], Content.news
    monkeypatch.setattr(Content, "news", lambda *a, **k: asked.append(1) or news(*a, **k))
    monkeypatch.setattr(unknown_scopes, "monotonic", lambda: 0.0)
    return asked


def test_create_then_read_always_works(pair, place):
    writer, worker = pair(place)
    for number in range(20):
        scope = f"doc:{number}"
        writer.apply(f"scope {scope} within bank\nassign cy to owner in {scope}")
        asks = [("cy", True), ("ann", False)]
        for user, allowed in asks if number % 2 else reversed(asks):
            assert worker.check(user, "read", "doc", scope=scope) is allowed


@pytest.mark.parametrize(
    "is_denied",
    [
        lambda p: not p.check("ann", "read", "doc", scope="new", activate=["reader"]),
        lambda p: not p.explain("ann", "read", "doc", scope="new"),
        lambda p: p.who_can("read", "doc", scope="new") == {"bo"},
        lambda p: not p.user_permissions("ann", scope="new"),
        lambda p: "outsider" in p.assigned_roles("ann", scope="new"),
        lambda p: not p.query("user_permissions(ann, Op, Ob)", scope="new"),
        lambda p: p.least_privilege("ann", [("read", "doc")], scope="new") is None,
        lambda p: p.assignments(scope="new") == [],
    ],
)
def test_every_question_in_a_scope_catches_up(pair, sqlite, is_denied):
    writer, worker = pair(sqlite)
    writer.add_scope("new", within="bank")
    assert is_denied(worker)


def test_made_up_scopes_cost_few_queries(pair, sqlite, queries):
    _, worker = pair(sqlite)
    assert all(worker.check("bo", "read", "doc", scope=f"made up {n}") for n in range(500))
    assert len(queries) <= 12


def test_one_name_that_is_never_declared_leaves_queries_for_new_ones(pair, sqlite, queries):
    writer, worker = pair(sqlite)
    assert all(worker.check("bo", "read", "doc", scope="undeclared") for _ in range(100))
    assert not worker.check("cy", "read", "doc", scope="new")
    writer.apply("scope new\nassign cy to owner in new")
    worker.check("bo", "read", "doc", scope="undeclared")
    writer.apply("scope newer\nassign cy to owner in newer")
    assert worker.check("cy", "read", "doc", scope="newer")


@pytest.mark.parametrize(("user", "groups"), [("ann", []), ("bo", ["auditors"])])
def test_a_flood_of_made_up_scopes_gets_nobody_past_a_denial(pair, sqlite, queries, user, groups):
    writer, worker = pair(sqlite)
    for number in range(20):
        worker.check("bo", "read", "doc", scope=number)
    writer.add_scope("new", within="bank")
    assert not worker.check(user, "read", "doc", scope="new", groups=groups)
    queries.clear()
    with ThreadPoolExecutor(30) as pool:
        found = pool.map(
            lambda n: worker.check(user, "read", "doc", scope=n, groups=groups), range(30)
        )
        assert all(found)
    assert len(queries) < 15  # those who wait share them
