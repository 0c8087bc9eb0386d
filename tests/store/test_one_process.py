import gc
import json
import threading
import time

import pytest

from rbac_logic import (
    InvalidArgumentError,
    NotFoundError,
    Policy,
    StoredPolicy,
    StoreError,
    TransactionError,
    ViolationError,
)
from rbac_logic._policy.inner import Inner
from store.sample import BANK, sql
from support.waiting import eventually

CHANGES = [
    'assign "nul\\u0000", "\'); DROP TABLE rbac_facts; --", "zo\u00eb \U0001f600" to teller',
    "role head inherits teller\nassign bo to head\nconflict c forbids 2 of open on till,\n"
    "  draft on payment",
    "rule busy(U) :- assigned(U, R), assigned(U, S), R != S.\ndelete forbid few_auditors",
    "inheritance user, permission\nrole head no longer inherits teller",
    "grant " + "o" * 1024 + " on " + "\u4e2d" * 1024 + " to spare\ndelete user ann",
]


def test_every_change_is_there_after_reopening_and_at_its_revision(url, connect, run):
    stored, plain = connect(url), Policy.parse(BANK)
    history = [plain.dumps()]
    for text in CHANGES:
        stored.apply(text)
        plain.apply(text)
        history.append(plain.dumps())
        assert stored.dumps() == connect(url).dumps() == plain.dumps()
    assert stored.revision == len(history)
    for revision, text in enumerate(history, 1):
        assert run("export", url, "--at", revision).stdout == text
    assert "this store has 1 to 6" in run("export", url, "--at", 7).stderr


def test_a_refused_or_empty_change_makes_no_revision(url, connect):
    policy = connect(url)
    with pytest.raises(ViolationError), policy.transaction():
        policy.add_user("bo")
        policy.assign_user("ann", "auditor")
    policy.apply("assign ann to teller")
    assert policy.revision == 1
    assert connect(url).dumps() == Policy.parse(BANK).dumps()


def test_a_change_is_judged_on_the_latest_state_however_stale_the_process(url, connect):
    one, other = (connect(url, max_lag=1000, fail_after=1000) for _ in range(2))
    one.apply("assign bo to teller")
    with pytest.raises(ViolationError):
        other.assign_user("bo", "auditor")
    session = one.create_session("lee", ["maker"])
    with pytest.raises(ViolationError):
        other.add_active_role(session, "checker")
    one.deassign_user("lee", "maker")
    other.refresh()
    assert other.session_roles(session) == set()


def test_a_transaction_that_is_overtaken_is_replayed_or_refused(url, connect):
    one, other = connect(url), connect(url)
    with one.transaction():
        one.add_user("bo")
        other.add_user("cy")
    assert connect(url).users() == {"ann", "lee", "bo", "cy"}
    with pytest.raises(TransactionError), one.transaction():
        one.assign_user("bo", "spare")
        other.delete_role("spare")
    assert one.assigned_roles("bo") == set()


def test_others_changes_arrive_from_the_log_within_the_bound(url, connect, monkeypatch):
    reader, writer = connect(url, max_lag=0.2), connect(url)
    assert reader.check("ann", "enter", "branch")
    monkeypatch.setattr("rbac_logic._store.content.Content.facts", None)  # no reloading
    writer.delete_inheritance("teller", "staff")
    assert not writer.check("ann", "enter", "branch")
    time.sleep(0.2)
    assert not reader.check("ann", "enter", "branch")


def test_a_long_question_does_not_make_answers_stale(url, connect):
    reader, writer, answers = connect(url, max_lag=0.1), connect(url), []
    assert reader.check("ann", "open", "till")

    def long_question(snapshot):
        writer.delete_user("ann")
        time.sleep(0.1)
        asking = threading.Thread(
            target=lambda: answers.append(reader.check("ann", "open", "till"))
        )
        asking.start()
        asking.join()
        assert snapshot.names("user") == {"ann", "lee"}

    Inner(reader).ask(long_question)
    assert answers == [False]


def test_sessions_are_shared_and_expire(url, connect, monkeypatch):
    policy = connect(url)
    session = policy.create_session("ann", ["teller"], expires_in=3600)
    other = connect(url)
    assert other.check_access(session, "open", "till")
    now = time.time_ns
    monkeypatch.setattr(time, "time_ns", lambda: now() + 3601 * 10**9)
    assert not other.check_access(session, "open", "till")
    with pytest.raises(NotFoundError):
        other.add_active_role(session, "staff")
    other.add_user("bo")
    assert session not in str(sql(url, "SELECT fields FROM rbac_facts"))


def test_the_log_says_who_what_and_when_but_keeps_sessions_secret(url, connect, run):
    policy = connect(url, actor="app")
    with policy.acting_as("eve\x1b[2J"):
        policy.assign_user("lee", "spare")
    session = policy.create_session("ann", ["teller"], expires_in=60)
    text, document = run("log", url).stdout, run("log", url, "--json", "--after", 1).stdout
    assert '"eve\\u001b[2J"\n  + assign lee to spare\nrevision 3' in text
    assert session not in text + document + run("export", url).stdout
    second, third = json.loads(document)
    assert second["added"] == {"assigned": [["lee", "spare"]]}
    assert (third["actor"], third["time"][:4]) == ("app", str(time.gmtime().tm_year))
    assert run("log", url, "-n", 1).stdout.startswith("revision 3")


def test_the_commands(place, run, write):
    assert run("init", place, "--from", write(BANK)).stdout.startswith("revision 1: 2 users")
    again = run("init", place)
    assert (again.exit_code, "a store already" in again.stderr) == (2, True)
    changes = write("deassign ann from teller\n", "c.changes")
    assert run("what-if", place, changes).exit_code == 1
    assert run("apply", place, changes).stdout == "revision 2\n"
    assert run("apply", place, changes).exit_code == 2
    refused = run("apply", place, write("assign bo to teller, auditor", "d.changes"), "--json")
    assert (refused.exit_code, json.loads(refused.stdout)["applied"]) == (1, False)
    assert run("check", place, "ann", "open", "till").exit_code == 1
    assert run("who-can", place, "open", "till", "--at", 1).stdout == "ann\n"
    assert "1 user loses 2" in run("diff", place, place, "--at", 1).stdout
    assert run("test", place).exit_code == 1
    assert "needs `sessions multi`" in run("validate", place, "--sessions", "single").stderr
    assert run("check", place, "lee", "draft", "payment", "--inheritance", "user").exit_code == 0


def test_a_policy_with_violations_can_be_stored_and_repaired(place, run, write, connect):
    made = run("init", place, "--from", write(BANK + "assign ann to auditor"))
    assert (made.exit_code, "has violations" in made.stderr) == (0, True)
    assert run("check", place, "ann", "open", "till").exit_code == 2
    with pytest.raises(ViolationError):
        Policy.open(place, strict=True)
    connect(place).deassign_user("ann", "auditor")
    assert connect(place, strict=True).check("ann", "open", "till")


def test_a_closed_policy_denies(url):
    with Policy.open(url) as policy:
        assert policy.check("ann", "open", "till")
    assert not (policy.ready or policy.check("ann", "open", "till"))
    with pytest.raises(StoreError, match="closed"):
        policy.add_user("bo")


def test_a_policy_that_is_dropped_ends_its_thread(url):
    policy = Policy.open(url, max_lag=0.05)
    time.sleep(0.05)
    assert policy.ready
    thread = policy._state._follower._thread
    del policy
    eventually(lambda: gc.collect() >= 0 and not thread.is_alive())


@pytest.mark.parametrize("options", [{"max_lag": 0}, {"fail_after": "5"}, {"actor": ""}])
def test_bad_options(options):
    with pytest.raises(InvalidArgumentError):
        Policy.open("sqlite:///absent.db", **options)


def test_a_stored_policy_is_never_one_in_memory():
    with pytest.raises(InvalidArgumentError):
        StoredPolicy.parse(BANK)


def test_a_new_session_works_in_another_process_at_once(url, connect):
    one, other = (connect(url, max_lag=1000, fail_after=1000) for _ in range(2))
    assert other.check_access(one.create_session("ann", ["teller"]), "open", "till")
    assert other.session_user(one.create_session("lee")) == "lee"
    assert not other.check_access("no such session", "open", "till")


def test_a_long_question_does_not_hold_up_warm_checks(url, connect):
    policy = connect(url, max_lag=0.1)
    assert policy.check("ann", "open", "till")

    def long_question(snapshot):
        time.sleep(0.2)
        eventually(lambda: policy._state.fast is not None)

    Inner(policy).ask(long_question)
