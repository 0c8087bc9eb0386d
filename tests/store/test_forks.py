"""Forks that run none of Python's hooks, as uWSGI's do. Each case is a program of its own."""

import subprocess
import sys
import textwrap

import pytest

from support.paths import ROOT

PRELUDE = """
import ctypes, os, sys, threading, time, types
from rbac_logic import Policy, StoreError, TransactionError

url = sys.argv[1]
bare_fork = ctypes.PyDLL(None).fork

def in_child(work, fork=bare_fork):
    if fork() == 0:
        import signal
        signal.alarm(60)
        work()
        sys.exit(0)

def child_succeeds():
    assert os.wait()[1] == 0
"""


def succeeds(program, url=""):
    command = [sys.executable, "-c", PRELUDE + textwrap.dedent(program), url]
    result = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, timeout=120)
    assert result.returncode == 0, result.stderr


@pytest.mark.parametrize("followed", [False, True])
def test_a_child_sees_a_revocation_and_stays_alive(url, followed):
    succeeds(
        f"""
        policy = Policy.open(url, max_lag=0.4, fail_after=0.8)
        assert policy.check("ann", "open", "till")
        if {followed}:
            time.sleep(0.4)
            assert policy.ready and threading.active_count() == 2
            time.sleep(0.02)
        revoked, tell = os.pipe()

        def work():
            os.read(revoked, 1)
            time.sleep(0.4)
            assert not policy.check("ann", "open", "till")
            time.sleep(0.8)
            assert policy.ready and policy.check("lee", "draft", "payment")
            policy.add_user("from_the_child")

        in_child(work)
        policy.deassign_user("ann", "teller")
        os.write(tell, b"x")
        child_succeeds()
        policy.refresh()
        assert "from_the_child" in policy.users()
        """,
        url,
    )


def test_uwsgis_master_gets_no_thread(url):
    succeeds(
        """
        sys.modules["uwsgi"] = types.SimpleNamespace(worker_id=lambda: 0)
        policy = Policy.open(url, max_lag=0.05)
        Policy.open(url).deassign_user("ann", "teller")
        time.sleep(0.05)
        assert policy.ready and not policy.check("ann", "open", "till")
        assert threading.active_count() == 1
        """,
        url,
    )


def test_a_child_forked_in_mid_read_still_follows(url):
    succeeds(
        """
        policy = Policy.open(url, max_lag=0.1)
        inside, go_on = threading.Event(), threading.Event()
        hold = lambda content: (inside.set(), go_on.wait())
        reader = threading.Thread(target=policy._state._store.read, args=[hold])
        reader.start()
        inside.wait()
        time.sleep(0.05)
        revoked, tell = os.pipe()

        def work():
            os.read(revoked, 1)
            policy.refresh()
            assert not policy.check("ann", "open", "till")
            assert policy.check("lee", "draft", "payment")
            try:
                policy.add_user("bo")
            except StoreError as error:
                assert url.startswith("sqlite") and "start it again" in str(error)
            os._exit(0)

        in_child(work)
        go_on.set()
        reader.join()
        policy.deassign_user("ann", "teller")
        os.write(tell, b"x")
        child_succeeds()
        """,
        url,
    )


def test_a_child_finishes_the_change_that_another_thread_was_writing():
    succeeds("""
        policy = Policy.parse("role r\\ngrant x on y to r\\nassign u to r")
        assert policy.check("u", "x", "y") and policy.who_can("x", "y") == {"u"}
        inside, go_on, parent = threading.Event(), threading.Event(), os.getpid()
        invalidate = policy._state.index.invalidate

        def slowly(*arguments):
            if os.getpid() == parent:
                inside.set(), go_on.wait()
            invalidate(*arguments)

        policy._state.index.invalidate = slowly
        threading.Thread(target=policy.apply, args=["deassign u from r\\nassign v to r"]).start()
        inside.wait()
        time.sleep(0.05)

        def work():
            assert not policy.check("u", "x", "y") and policy.who_can("x", "y") == {"v"}
            policy.add_user("w")
            os._exit(0)

        in_child(work)
        go_on.set()
        child_succeeds()
    """)


@pytest.mark.parametrize("fork", ["os.fork", "bare_fork"])
def test_an_open_transaction_stays_with_the_parent(fork):
    succeeds(f"""
        policy = Policy.parse("role r\\ngrant x on y to r\\nuser u")

        def work():
            assert not policy.check("u", "x", "y")
            try:
                policy.add_user("lost")
            except TransactionError:
                os._exit(0)
            os._exit(1)

        with policy.transaction():
            policy.assign_user("u", "r")
            in_child(work, {fork})
            child_succeeds()
        assert policy.check("u", "x", "y")
    """)


@pytest.mark.parametrize("fork", ["os.fork", "bare_fork"])
def test_a_child_exits_cleanly_after_duckdb(fork):
    succeeds(f"""
        import gc
        policies = [Policy.parse("role r\\ngrant x on y to r\\nassign u to r", engine="duckdb")]

        def ask():
            assert policies[0].who_can("x", "y") == {{"u"}}

        ask()
        for work in (list, ask, lambda: (policies.clear(), gc.collect())):
            in_child(work, {fork})
            child_succeeds()
        ask()
    """)
