"""Real processes, forked from one that has the store open, as under gunicorn."""

import multiprocessing
import os
import random
import signal
import time

import pytest

from rbac_logic import Policy, StoredPolicy, StoreUnavailableError, ViolationError
from server.serving import ServerProcess, decide
from store.sample import BANK, sql
from support.waiting import eventually

pytestmark = pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
forking = multiprocessing.get_context("fork")
ROUNDS = 15


def race(*attempts):
    """For each round, which of the attempts succeeded. Each has a process of its own."""
    barrier, results = forking.Barrier(len(attempts)), forking.Queue()

    def compete(attempt):
        outcomes = []
        for number in range(ROUNDS):
            barrier.wait(60)
            try:
                attempt(number)
                outcomes.append(True)
            except ViolationError:
                outcomes.append(False)
        results.put(outcomes)

    processes = [forking.Process(target=compete, args=[each], daemon=True) for each in attempts]
    for process in processes:
        process.start()
    return list(zip(*[results.get(timeout=60) for _ in processes], strict=True))


def test_racing_assignments_never_both_succeed(url, connect):
    policy = connect(url)
    policy.apply("user " + ", ".join(f"u{n}" for n in range(ROUNDS)))
    outcomes = race(
        lambda n: policy.assign_user(f"u{n}", "teller"),
        lambda n: policy.assign_user(f"u{n}", "auditor"),
    )
    assert list(map(sum, outcomes)) == [1] * ROUNDS
    policy.refresh()
    assert all(len(policy.assigned_roles(f"u{n}")) == 1 for n in range(ROUNDS))


def test_racing_activations_never_both_succeed(url, connect):
    policy = connect(url)
    sessions = [policy.create_session("lee") for _ in range(ROUNDS)]
    outcomes = race(
        lambda n: policy.add_active_role(sessions[n], "maker"),
        lambda n: policy.add_active_role(sessions[n], "checker"),
    )
    assert list(map(sum, outcomes)) == [1] * ROUNDS
    assert connect(url).violations() == []


def test_racing_writers_lose_nothing(url, connect):
    policy = connect(url)
    race(*(lambda n, who=who: policy.add_user(f"{who}{n}") for who in "abc"))
    assert len(connect(url).users()) == 2 + 3 * ROUNDS


def test_a_killed_writer_loses_nothing_acknowledged_and_leaves_nothing_partial(url, connect):
    generator, acknowledged = random.Random(7), set()

    def write_for_ever(life, pipe):
        policy = Policy.open(url)
        for number in range(10**9):
            name = f"{life}_{number}"
            policy.apply(f"role r{name}\nassign a{name}, b{name} to r{name}")
            pipe.send(name)

    for life in range(12):
        ours, theirs = forking.Pipe(duplex=False)
        writer = forking.Process(target=write_for_ever, args=[life, theirs], daemon=True)
        writer.start()
        assert ours.poll(60)
        time.sleep(generator.uniform(0, 0.05))
        writer.kill()
        writer.join()
        while ours.poll():
            acknowledged.add(ours.recv())
    policy = connect(url)
    made = {role[1:] for role in policy.roles() if role.startswith("r")}
    assert acknowledged <= made
    assert all(policy.assigned_users(f"r{name}") == {f"a{name}", f"b{name}"} for name in made)
    assert len(policy.users()) == 2 + 2 * len(made)
    assert sql(url, "SELECT count(*) FROM rbac_log") == [(1 + len(made),)]


@pytest.mark.parametrize("frozen", [False, True])
def test_a_child_follows_the_log_even_if_it_was_frozen(url, connect, frozen):
    policy, (ours, theirs) = connect(url, max_lag=0.1), forking.Pipe()

    def answer():
        while theirs.recv():
            theirs.send(policy.check("ann", "open", "till"))

    child = forking.Process(target=answer, daemon=True)
    child.start()
    ours.send(True)
    assert ours.recv() is True
    if frozen:
        os.kill(child.pid, signal.SIGSTOP)
    policy.deassign_user("ann", "teller")
    time.sleep(0.1)
    ours.send(True)
    os.kill(child.pid, signal.SIGCONT)
    assert ours.recv() is False
    ours.send(False)
    child.join()
    policy.add_user("after_the_child")


def test_a_revocation_reaches_a_second_server_within_the_bound(url, tmp_path):
    token = "an-admin-token-for-this-test"
    variables = {"RBAC_LOGIC_ADMIN_TOKEN": token}
    servers = [ServerProcess(tmp_path / name, [url], variables) for name in "ab"]
    try:
        first, second = (server.client() for server in servers)
        assert decide(second, "ann", "open", "till:1")
        headers = {"Authorization": f"Bearer {token}"}
        first.post("/admin/v1/changes", content="deassign ann from teller", headers=headers)
        assert not decide(first, "ann", "open", "till:1")
        time.sleep(1)
        assert not decide(second, "ann", "open", "till:1")
    finally:
        for server in servers:
            server.stop()


def test_replicas_fail_closed_without_postgresql_and_recover(postgres_server, connect, tmp_path):
    url = postgres_server.new_database()
    StoredPolicy.create(url, Policy.parse(BANK))
    policy = connect(url, max_lag=0.1, fail_after=0.5)
    session = policy.create_session("ann", ["teller"])
    server = ServerProcess(tmp_path / "errors", [url, "--fail-after", 0.5], {})

    def answers():
        return {
            policy.check("ann", "open", "till"),
            policy.check("ann", "open", "till", activate=["teller"]),
            policy.check_access(session, "open", "till"),
            policy.explain("ann", "open", "till").allowed,
            policy.ready,
            decide(client, "ann", "open", "till:1"),
            client.get("/readyz").status_code == 200,
        }

    try:
        client = server.client()
        eventually(lambda: answers() == {True})
        postgres_server.stop()
        try:
            time.sleep(0.5)
            assert answers() == {False}
            with pytest.raises(StoreUnavailableError, match="could not be confirmed"):
                policy.who_can("open", "till")
            with pytest.raises(StoreUnavailableError):
                policy.add_user("bo")
        finally:
            postgres_server.start()
        eventually(lambda: answers() == {True})
        policy.add_user("bo")
    finally:
        server.stop()
