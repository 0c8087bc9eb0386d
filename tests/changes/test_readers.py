"""A reader's state does not change under it, and it holds up no check and no change."""

import random
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import pytest

from rbac_logic import LimitError, Limits, Policy, StoredPolicy
from rbac_logic._datalog.budget import Budget
from rbac_logic._policy.inner import Inner

USERS = [f"u{i}" for i in range(40)]
POLICY = f"""role a, b
role top inherits a
grant use on x to a
grant use on y to b
assign {", ".join(USERS)} to top
ssd apart forbids 2 of a, b
"""


@pytest.fixture(params=["memory", "store"])
def policy(request, engine, tmp_path):
    loaded = Policy.parse(POLICY, engine=engine)
    if request.param == "memory":
        yield loaded
    else:
        StoredPolicy.create(f"sqlite:///{tmp_path}/s.db", loaded)
        with Policy.open(f"sqlite:///{tmp_path}/s.db", engine=engine) as stored:
            yield stored


@contextmanager
def paused_inside_an_engine(monkeypatch, work):
    """Gives the future of `work`, which goes on when the block ends."""
    inside, go_on, spend = threading.Event(), threading.Event(), Budget.spend

    def slowly(*arguments):
        if threading.current_thread().name.startswith("slow"):
            inside.set()
            assert go_on.wait(60)
        spend(*arguments)

    monkeypatch.setattr(Budget, "spend", slowly)
    with ThreadPoolExecutor(1, "slow") as pool:
        future = pool.submit(work)
        assert inside.wait(60)
        try:
            yield future
            assert not future.done()
        finally:
            go_on.set()


def test_a_long_query_holds_up_nothing_and_sees_none_of_it(policy, monkeypatch):
    def query():
        return policy.query("user_permissions(U, Op, Ob), not assigned(U, b)")

    expected = query()
    with paused_inside_an_engine(monkeypatch, query) as answer:
        assert policy.check("u0", "use", "x", activate=["a"])
        session = policy.create_session("u1", ["top"])
        policy.apply("delete user u0\nrole top no longer inherits a\nassign u2 to b")
        assert not policy.check_access(session, "use", "x")
        assert policy.who_can("use", "y") == {"u2"}
    assert answer.result() == expected
    assert query() == []


def test_a_change_that_is_being_judged_holds_up_no_question(policy, monkeypatch):
    with paused_inside_an_engine(monkeypatch, lambda: policy.apply("assign new to b")) as change:
        assert policy.check("u0", "use", "x", activate=["a"])
        assert policy.who_can("use", "y") == set()
    change.result()
    assert policy.check("new", "use", "y")


@pytest.mark.parametrize("activate", [None, ["a"]])
def test_a_check_that_a_change_overtakes_leaves_nothing_stale(policy, monkeypatch, activate):
    if activate:
        assert not policy.check("u0", "use", "x", activate=["b"])  # so that the closure is known

    def check():
        return policy.check("u0", "use", "x", activate=activate)

    with paused_inside_an_engine(monkeypatch, check) as overtaken:
        policy.delete_inheritance("top", "a")
    overtaken.result()
    assert not check()


def test_every_kept_snapshot_stays_as_it_was(engine):
    policy, generator, kept = Policy.parse(POLICY, engine=engine), random.Random(0), []
    members = set(USERS)
    for step in range(60):
        user = generator.choice(USERS)
        (policy.deassign_user if user in members else policy.assign_user)(user, "top")
        members ^= {user}
        assert policy.assigned_users("top") == members
        if step % 7 == 0:
            kept.append((Inner(policy).snapshot(), policy.with_inheritance("UI"), set(members)))
    for snapshot, copy, then in generator.sample(kept, len(kept)):
        assert snapshot.names("assigned", None, "top") == then == copy.assigned_users("top")
        assert snapshot.names("user_permissions", None, "use", "x") == then
        copy.apply("assign new to top")
    assert policy.who_can("use", "x") == members


def test_readers_and_a_writer_at_full_speed(engine):
    """Each commit moves one role between two users, so every state has the same count."""
    policy, stop = Policy.parse(POLICY + "user spare", engine=engine), threading.Event()

    def read():
        sizes = set()
        while not stop.is_set():
            sizes |= {len(policy.who_can("use", "x")), len(policy.assigned_users("top"))}
        return sizes

    with ThreadPoolExecutor(3) as pool:
        readers = [pool.submit(read) for _ in range(3)]
        try:
            for loses, gains in zip(USERS[:15], ["spare", *USERS], strict=False):
                policy.apply(f"deassign {loses} from top\nassign {gains} to top")
                assert not policy.check(loses, "use", "x") and policy.check(gains, "use", "x")
        finally:
            stop.set()
        assert [reader.result() for reader in readers] == [{len(USERS)}] * 3


def test_a_question_that_reaches_its_limit_stops_no_other():
    policy = Policy.parse(POLICY, engine="duckdb", limits=Limits(rows=100))
    with pytest.raises(LimitError):
        policy.query("user(A), user(B)")
    assert len(policy.query("user(A)")) == len(USERS)


def test_a_cache_that_overflows_under_a_check_keeps_nothing_stale(monkeypatch):
    policy = Policy.parse(f"{POLICY}grant use on z to a")
    assert policy.check("u0", "use", "x")
    closures = policy._state.index.users.closures
    known_holders = closures.known_holders

    def overflowing(permission):
        found = known_holders(permission)
        monkeypatch.undo()
        closures.clear()
        return found

    monkeypatch.setattr(closures, "known_holders", overflowing)
    assert policy.check("u0", "use", "z") and policy.check("u0", "use", "y") is False
    policy.delete_inheritance("top", "a")
    assert not policy.check("u0", "use", "z")
