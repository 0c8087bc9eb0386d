"""Whose work a transaction is, and that it commits only on what it read. In memory and stored."""

import asyncio
import contextvars
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import pytest

from rbac_logic import (
    AlreadyExistsError,
    InvalidArgumentError,
    NotFoundError,
    Policy,
    StoredPolicy,
    TransactionError,
    ViolationError,
)

TEXT = """
role a, b, c, left, right
grant use on door to a
assign u to a
user v, w
ssd apart forbids 2 of left, right
session s of u activates a
"""


class Failed(Exception):
    pass


@pytest.fixture(params=["memory", "sqlite", "postgresql"])
def handles(request, tmp_path):
    """A policy, and a handle through which someone else changes it."""
    if request.param == "memory":
        policy = Policy.parse(TEXT)
        yield policy, policy
        return
    url = f"sqlite:///{tmp_path}/store.db"
    if request.param == "postgresql":
        url = request.getfixturevalue("postgres_server").new_database()
    StoredPolicy.create(url, Policy.parse(TEXT))
    with Policy.open(url) as policy, Policy.open(url) as other:
        yield policy, other


@pytest.fixture
def policy(handles):
    return handles[0]


@pytest.fixture
def meanwhile(handles):
    """Applies a change as a task would that has nothing to do with the open transaction."""

    async def change(text):
        handles[1].apply(text)

    return lambda text: contextvars.Context().run(asyncio.run, change(text))


async def assign(policy, user, role):
    await asyncio.sleep(0)
    policy.assign_user(user, role)


async def in_a_task_group(policy):
    async with asyncio.TaskGroup() as group:
        group.create_task(assign(policy, "v", "a"))


async def in_a_callback(policy):
    asyncio.get_running_loop().call_soon(policy.assign_user, "v", "a")
    await asyncio.sleep(0.01)


async def in_an_inner_block(policy):
    async def work():
        async with policy.transaction():
            await assign(policy, "v", "a")

    await asyncio.create_task(work())


async def in_a_pool(policy):
    with ThreadPoolExecutor() as pool:
        pool.submit(contextvars.copy_context().run, policy.assign_user, "v", "a").result()


WAYS = {
    "task group": in_a_task_group,
    "gather": lambda policy: asyncio.gather(assign(policy, "v", "a")),
    "wait_for": lambda policy: asyncio.wait_for(assign(policy, "v", "a"), 60),
    "to_thread": lambda policy: asyncio.to_thread(policy.assign_user, "v", "a"),
    "callback": in_a_callback,
    "inner block": in_an_inner_block,
    "pool": in_a_pool,
}


@pytest.mark.parametrize("asynchronous", [False, True])
def test_work_that_the_block_starts_belongs_to_it(policy, asynchronous):
    async def body(way, fail):
        await way(policy)
        assert await asyncio.to_thread(policy.check, "v", "use", "door")
        if fail:
            raise Failed

    async def transact(*arguments):
        if asynchronous:
            async with policy.transaction():
                await body(*arguments)
        else:
            with policy.transaction():
                await body(*arguments)

    for name, way in WAYS.items():
        with pytest.raises(Failed):
            asyncio.run(transact(way, True))
        assert policy.assigned_roles("v") == set(), name
        asyncio.run(transact(way, False))
        assert policy.assigned_roles("v") == {"a"}, name
        policy.deassign_user("v", "a")


@pytest.mark.parametrize("ending", ["commit", "exception", "refusal"])
def test_work_that_outlives_the_block_goes_on_only_if_that_committed(policy, ending):
    async def transact():
        with suppress(Failed, ViolationError):
            async with policy.transaction():
                late = asyncio.create_task(assign(policy, "v", "a"))
                if ending == "exception":
                    raise Failed
                policy.set_roles("w", ["left", "right"] if ending == "refusal" else ["left"])
        return await asyncio.gather(late, return_exceptions=True)

    (outcome,) = asyncio.run(transact())
    assert isinstance(outcome, TransactionError) == (ending != "commit")
    assert policy.assigned_roles("v") == ({"a"} if ending == "commit" else set())


def test_half_of_a_tasks_own_transaction_is_never_committed(policy):
    async def slowly():
        with policy.transaction():
            policy.assign_user("v", "a")
            await asyncio.sleep(0.01)
            policy.assign_user("v", "b")

    async def transact():
        with pytest.raises(TransactionError, match="await the task"), policy.transaction():
            task = asyncio.create_task(slowly())
            await asyncio.sleep(0)
        with pytest.raises(TransactionError, match="was undone"):
            await task

    asyncio.run(transact())
    assert policy.assigned_roles("v") == set()


def test_an_inner_block_is_undone_without_its_neighbours(policy):
    async def part(role, fail):
        with suppress(Failed), policy.transaction():
            for user in "vw":
                await assign(policy, user, role)
            if fail:
                raise Failed

    async def transact():
        with policy.transaction():
            await asyncio.gather(part("a", False), part("b", True), part("c", False))

    asyncio.run(transact())
    assert policy.assigned_roles("v") == policy.assigned_roles("w") == {"a", "c"}


def test_a_change_that_rested_on_an_undone_one_fails_the_whole(policy):
    async def failing():
        with suppress(Failed), policy.transaction():
            policy.add_role("new")
            await asyncio.sleep(0.01)
            raise Failed

    async def transact():
        with policy.transaction():
            policy.add_user("x")
            await asyncio.gather(failing(), assign(policy, "v", "new"))

    with pytest.raises(TransactionError, match="there is no role new"):
        asyncio.run(transact())
    assert policy.users() == {"u", "v", "w"}


def test_async_blocks_take_turns_while_the_loop_runs(policy):
    @policy.transaction()
    async def add_next():
        number = len(policy.users())
        await asyncio.sleep(0.001)
        policy.add_user(f"user{number}")

    async def many():
        await asyncio.gather(*(add_next() for _ in range(10)))

    asyncio.run(many())
    assert policy.users() - set("uvw") == {f"user{number}" for number in range(3, 13)}


def test_a_cancelled_block_is_undone_and_frees_the_policy(policy):
    async def transact():
        async with policy.transaction():
            policy.add_user("x")
            await asyncio.sleep(60)

    async def impatiently():
        both = [asyncio.wait_for(transact(), seconds) for seconds in (0.1, 0.05)]
        return await asyncio.gather(*both, return_exceptions=True)

    assert list(map(type, asyncio.run(impatiently()))) == [TimeoutError] * 2
    with ThreadPoolExecutor() as pool:
        pool.submit(policy.add_user, "x").result()


def test_a_decorated_function_is_a_transaction(policy):
    @policy.transaction()
    def hire(user, role):
        policy.add_user(user)
        policy.assign_user(user, role)

    hire("x", "a")
    with pytest.raises(NotFoundError):
        hire("y", "nothing")
    assert policy.users() - set("uvw") == {"x"}


def test_threads_that_read_and_then_write_take_turns(policy):
    def add_next(_):
        with policy.transaction():
            policy.add_user(f"user{len(policy.users())}")

    with ThreadPoolExecutor(4) as pool:
        list(pool.map(add_next, range(12)))
    assert len(policy.users()) == 15


def test_two_handles_cannot_both_replace_what_they_read(handles):
    one, other = handles
    barrier = threading.Barrier(1 if one is other else 2)

    def replace(policy, role):
        with suppress(TransactionError), policy.transaction():
            for old in policy.assigned_roles("v"):
                policy.deassign_user("v", old)
            policy.assign_user("v", role)
            barrier.wait(60)

    with ThreadPoolExecutor() as pool:
        list(pool.map(replace, handles, "bc"))
    with one.transaction():
        assert len(one.assigned_roles("v")) == 1


READS = {
    "check": (lambda p: p.check("v", "use", "door"), "assign v to a"),
    "activate": (lambda p: p.check("v", "use", "door", activate=["a"]), "assign v to a"),
    "check_access": (lambda p: p.check_access("s", "use", "door"), "delete session s"),
    "explain": (lambda p: p.explain("v", "use", "door"), "assign v to a"),
    "who_can": (lambda p: p.who_can("use", "door"), "assign v to a"),
    "query": (lambda p: p.query("assigned(U, b)").append("mine"), "assign v to b"),
    "review": (lambda p: p.authorized_roles("u"), "role a inherits b"),
    "permissions": (lambda p: p.user_permissions("u"), "grant use on lift to a"),
    "session": (lambda p: p.session_roles("s"), "role a inherits b"),
    "sets": (lambda p: p.ssd_role_sets(), "delete ssd apart"),
    "settings": (lambda p: p.hierarchy, "hierarchy limited"),
    "search": (lambda p: p.least_privilege("v", [("use", "door")]), "assign v to a"),
    "a failed question": (lambda p: p.assigned_roles("x"), "user x"),
    "a failed change": (lambda p: p.add_user("w"), "delete user w"),
}


def test_a_block_commits_exactly_if_what_it_read_still_holds(policy, meanwhile):
    def transact(read, change):
        with policy.transaction():
            with suppress(NotFoundError, AlreadyExistsError):
                read(policy)
            policy.add_user("mine")
            meanwhile(change)

    for name, (read, change) in READS.items():
        transact(read, "role other\nassign stranger to other")
        policy.apply("delete user mine, stranger\ndelete role other")
        with pytest.raises(TransactionError, match="got in first"):
            transact(read, change)
        assert "mine" not in policy.users(), name
        policy.apply(
            "delete ssd apart\n" * ("apart" in policy.ssd_role_sets())
            + f"delete user {', '.join(policy.users())}\ndelete role {', '.join(policy.roles())}"
            + f"\nhierarchy general{TEXT}"
        )


def test_what_an_undone_inner_block_read_counts_too(policy, meanwhile):
    with pytest.raises(TransactionError), policy.transaction():
        with suppress(Failed), policy.transaction():
            policy.assign_user("v", "b")
            assert not policy.check("v", "use", "door")
            raise Failed
        policy.add_user("x")
        meanwhile("grant use on door to b")


def test_acting_on_a_stale_read_is_a_transaction_error(policy, meanwhile):
    with pytest.raises(TransactionError), policy.transaction():
        (role,) = policy.assigned_roles("u")
        meanwhile("deassign u from a")
        getattr(policy, "refresh", list)()
        policy.deassign_user("u", role)


def test_set_roles(policy):
    for _ in range(2):
        policy.set_roles("new", ["a", "left"])
        assert policy.assigned_roles("new") == {"a", "left"}
    policy.set_roles("new", iter(["right"]))
    before = policy.dumps()
    for roles, error in [
        (["left", "right"], ViolationError),
        (["a", "nothing"], NotFoundError),
        ("a", InvalidArgumentError),
    ]:
        for user in ("new", "newer"):
            with pytest.raises(error):
                policy.set_roles(user, roles)
    assert policy.dumps() == before
    policy.set_roles("u", ["a", "b"])
    assert policy.check_access("s", "use", "door")
    policy.set_roles("u", [])
    assert (policy.assigned_roles("u"), policy.session_roles("s")) == (set(), set())


def test_set_roles_replaces_what_is_there_at_the_commit(policy, meanwhile):
    with policy.transaction():
        policy.set_roles("v", ["b"])
        meanwhile("assign v to c")
    assert policy.assigned_roles("v") == {"b"}
