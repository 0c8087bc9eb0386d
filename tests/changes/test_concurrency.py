"""One policy in many threads and tasks; two policies in one process."""

import asyncio
import os
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from rbac_logic import Policy, TransactionError, ViolationError

TEXT = """
role left, right, both_ways
role a inherits left
role b inherits right
grant use on door to left, right
grant use on vault to both_ways
assign u to a
user v
ssd apart forbids 2 of left, right
"""


@pytest.fixture
def eager_switching():
    interval = sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    yield
    sys.setswitchinterval(interval)


def race(writer, *readers):
    done = threading.Event()

    def repeat(reader):
        rounds = 0
        while not (done.is_set() and rounds):
            reader()
            rounds += 1

    with ThreadPoolExecutor(len(readers)) as pool:
        futures = [pool.submit(repeat, reader) for reader in readers]
        try:
            writer()
        finally:
            done.set()
        for future in futures:
            future.result()


def test_readers_see_no_half_applied_transaction(engine, eager_switching):
    policy = Policy.parse(TEXT, engine=engine)

    def swap():
        for old, new in [("a", "b"), ("b", "a")] * (30 if engine == "pydatalog" else 4):
            with policy.transaction():
                policy.deassign_user("u", old)
                policy.assign_user("v", "both_ways")
                policy.assign_user("u", new)
                policy.deassign_user("v", "both_ways")

    def check():
        assert policy.check("u", "use", "door")
        assert not policy.check("v", "use", "vault")

    def review():
        assert policy.authorized_roles("u") in ({"a", "left"}, {"b", "right"})

    race(swap, check, check, review)


def test_no_allow_is_made_of_two_states(eager_switching):
    """u has the role only while it lacks the grant, so any allow mixes before and after."""
    policy = Policy.parse("role r, other\ngrant x on y to other\nassign u to r")

    def alternate():
        for _ in range(300):
            policy.apply("grant x on y to r\ndeassign u from r")
            policy.apply("assign u to r\nrevoke x on y from r")

    def check():
        assert not policy.check("u", "x", "y")

    race(alternate, check, check)


@pytest.mark.parametrize(
    ("revoke", "restore"),
    [
        ("deassign u from a", "assign u to a"),
        ("role a no longer inherits left", "role a inherits left"),
        ("revoke use on door from left", "grant use on door to left"),
    ],
)
def test_no_stale_allow(eager_switching, revoke, restore):
    policy = Policy.parse(TEXT)
    phase = [0]  # odd from after a revocation returns until before access is restored

    def alternate():
        for _ in range(40):
            policy.apply(revoke)
            phase[0] += 1
            assert not policy.check("u", "use", "door")
            phase[0] += 1
            policy.apply(restore)

    def check(**options):
        before = phase[0]
        allowed = policy.check("u", "use", "door", **options)
        assert not (allowed and before % 2 and phase[0] == before)

    race(alternate, check, lambda: check(activate=["a"]))


def test_racing_writers_never_both_succeed(eager_switching):
    policy = Policy.parse(TEXT + "user " + ", ".join(f"w{i}" for i in range(30)))

    def assign(user, role):
        try:
            policy.assign_user(user, role)
        except ViolationError:
            return False
        return True

    with ThreadPoolExecutor(4) as pool:
        futures = [pool.submit(assign, f"w{i}", role) for i in range(30) for role in "ab"]
    assert sum(future.result() for future in futures) == 30
    assert policy.violations() == []


def test_a_task_that_was_started_outside_a_transaction_is_no_part_of_it():
    policy = Policy.parse(TEXT)

    async def other_task(change):
        assert not policy.check("v", "use", "door")
        policy.apply(change)

    async def transact(change):
        other = asyncio.create_task(other_task(change))
        with policy.transaction():
            policy.assign_user("v", "a")
            await other
            assert policy.check("v", "use", "door")

    with pytest.raises(ViolationError):
        asyncio.run(transact("assign v to b"))
    assert policy.assigned_roles("v") == {"b"}
    policy.deassign_user("v", "b")
    with pytest.raises(TransactionError):
        asyncio.run(transact("delete user v"))
    assert "v" not in policy.users()


def test_two_policies_are_independent(engine):
    first, second = Policy.parse(TEXT, engine=engine), Policy.parse(TEXT, engine=engine)
    assert first.check("u", "use", "door") and second.check("u", "use", "door")
    first.apply("role a no longer inherits left\nrule mine(x).")
    assert not first.check("u", "use", "door")
    assert second.check("u", "use", "door")
    assert second.authorized_roles("u") == {"a", "left"}
    assert "mine" not in second.dumps()


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_forked_child_can_use_the_policy(engine):
    policy = Policy.parse(TEXT, engine=engine)
    assert policy.who_can("use", "door") == {"u"}
    if (child := os.fork()) == 0:
        try:
            policy.assign_user("v", "b")
            os._exit(policy.who_can("use", "door") != {"u", "v"})
        finally:
            os._exit(2)
    assert os.waitpid(child, 0)[1] == 0
    assert policy.who_can("use", "door") == {"u"}
