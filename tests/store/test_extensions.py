"""The extensions in a store: its format, its log, the passing of time, and `sync`."""

import json
import shutil
import time
from datetime import UTC, datetime
from random import Random

import pytest

from rbac_logic import Policy, StoredPolicy, StoreError, ViolationError
from rbac_logic._relations import EXTENSIONS
from rbac_logic._store import migrations
from rbac_logic._store.store import Store
from rbac_logic._times import ALWAYS, FOREVER
from store.sample import FIXTURES, sql
from support import extended_generate as generate
from support import extended_text
from support.model import readings

SHIFTS = """
role oncall
scope acme
grant page on phone to oncall
assign eve to oncall in acme from 2090-01-01 until 2090-02-01
assign eve to oncall in acme from 2090-03-01
"""


def restored(place, name):
    if place.startswith("sqlite"):
        shutil.copy(FIXTURES / f"{name}.db", place.removeprefix("sqlite:///"))
    else:
        sql(place, (FIXTURES / f"{name}.sql").read_text())
    return place


@pytest.fixture
def version_2(place):
    """These files are what version 2 was when it was released. Never write them again."""
    return restored(place, "version2")


@pytest.fixture
def month(monkeypatch):
    """Sets the clock to the start of a month of 2090."""

    def move(number):
        seconds = int(datetime(2090, number, 1, tzinfo=UTC).timestamp())
        monkeypatch.setattr(time, "time_ns", lambda: seconds * 10**9)

    return move


def test_a_version_2_store_opens_whole(version_2, run, connect):
    assert {name for (name,) in sql(version_2, "SELECT relation FROM rbac_facts")} >= {*EXTENSIONS}
    for command, suffix in ((["export", "--with-sessions"], "rbac"), (["log", "--all"], "log")):
        wanted = (FIXTURES / f"version2.{suffix}").read_text(encoding="utf-8")
        assert run(*command, version_2).stdout == wanted
    policy = connect(version_2)
    assert policy.check("dee", "read", "My Documents/plan", scope="acme/eu")
    assert policy.check_access("night", "page", "phone")
    assert [policy.check("ann", "read", "ledger", id=key) for key in ("1", "secret")] == [1, 0]
    assert policy.at(1).scopes() == set()
    assert policy.at(2).dumps() == policy.dumps(sessions=False).replace(
        "\nexpect", "\nsession night of eve in acme/eu activates oncall\n\nexpect"
    )
    policy.delete_scope("acme")
    assert connect(version_2).query("session(S, U)") == []


def test_a_version_2_store_has_no_record_of_a_sync_until_the_first(version_2, connect, caplog):
    store, text = connect(version_2), (FIXTURES / "version2.rbac").read_text(encoding="utf-8")
    assert sql(version_2, "SELECT format_version FROM rbac_store") == [(3,)]
    store.sync(Policy.parse("role staff\ngrant read on ledger to staff"), merge=True)
    assert store.dumps() == text and "deny read on ledger:secret to staff" in caplog.text
    store.sync(Policy.parse("role staff"), merge=True)
    assert store.dumps() == text.replace("grant read on ledger to staff\n", "")


def test_a_version_3_store_opens_whole(place, connect):
    """These files are what version 3 was when it was released. Never write them again."""
    store = connect(restored(place, "version3"))
    assert store.dumps() == (FIXTURES / "version3.rbac").read_text()
    (session,) = (row["S"] for row in store.query("session(S, ann)"))
    assert [store.check_access(session, verb, "doc") for verb in ("read", "edit")] == [True, False]
    store.sync(Policy.parse("role reader, temp"), merge=True)
    assert [(grant.operation, grant.role) for grant in store.grants()] == [("edit", "reader")]


def test_the_log_has_times_and_nulls_and_no_id_of_a_session(version_2, run, connect):
    session = connect(version_2).create_session("eve", ["oncall"], scope="acme/eu")
    printed = run("log", version_2, "--json").stdout
    revisions = json.loads(printed)
    end = "2999-01-11T08:00:00.000+00:00"
    assert revisions[1]["added"]["assigned_when"] == [
        ["dee", "admin", "acme", None, None],
        ["eve", "oncall", "acme/eu", "2001-01-04T00:00:00.000+00:00", end],
    ]
    assert revisions[1]["added"]["denied"] == [["staff", "read", "ledger:secret", None]]
    assert [row[1:] for row in revisions[-1]["added"]["activated_until"]] == [["oncall", end]]
    assert session not in printed + run("log", version_2, "--all").stdout


@pytest.mark.parametrize(
    "change",
    [
        "deny open on till to teller",
        "scope acme",
        "assign lee to maker until 2999-01-01",
        "grant open on * to teller",
    ],
)
def test_a_store_that_stays_at_version_1_refuses_an_extension(place, connect, monkeypatch, change):
    monkeypatch.setattr(migrations, "MIGRATIONS", {})
    policy = connect(restored(place, "version1"))
    before = policy.dumps()
    with pytest.raises(StoreError, match=r"still at format version 1, which cannot hold `"):
        policy.apply(f"delete user lee\n{change}")
    assert policy.dumps() == connect(place).dumps() == before
    with pytest.raises(StoreError, match="cannot hold `expect"):
        policy.sync(Policy.parse("user u\nexpect u cannot a on b at 2999-01-01"))
    policy.add_user("plain")
    assert "plain" in connect(place).users()


@pytest.mark.parametrize(
    ("relation", "row"),
    [
        ("granted_if", ("r", "a", "b", "user =")),
        ("denied", ("r", "a", "b", "(true)")),
        ("denied_like", ("r", "a", "b{", "")),
        ("denied_like", ("r", 'like "', "b", "")),
        ("granted_like", ("r", "a", "b", "")),
        ("assigned_when", ("u", "r", "", 5, 5)),
        ("assigned_when", ("u", "r", "", ALWAYS, 10**16)),
        ("group_assigned", ("g", "r", "", ALWAYS - 1, FOREVER)),
        ("activated_until", ("s", "r", FOREVER)),
    ],
)
def test_a_row_that_could_not_have_been_written_is_damage(tmp_path, relation, row):
    url = f"sqlite:///{tmp_path}/store.db"
    store = Store(url)
    plain = Policy.parse("role r\nuser u")._state.snapshot.stored_rows()
    store.create(plain | {relation: [row]}, "test")  # so that the digest is right
    store.backend.disconnect()
    with pytest.raises(StoreError, match="damaged"):
        Policy.open(url)


def test_windows_open_and_close_with_no_write_and_a_role_leaves_for_good(place, connect, month):
    month(1)
    StoredPolicy.create(place, Policy.parse(SHIFTS))
    first, second = connect(place), connect(place)
    session = first.create_session("eve", ["oncall"], scope="acme")

    def answers():
        return {
            (
                p.check("eve", "page", "phone", scope="acme"),
                p.check_access(session, "page", "phone"),
            )
            for p in (first, second, first, second, connect(place))
        }

    second.refresh()
    assert answers() == {(True, True)}
    month(2)
    assert answers() == {(False, False)}
    month(3)
    assert answers() == {(True, False)}
    assert (second.session_roles(session), second.revision) == (set(), 2)
    second.assign_user("eve", "oncall")
    first.refresh()
    assert answers() == {(True, False)}
    assert not first.at(2).check_access(session, "page", "phone")
    first.add_active_role(session, "oncall")
    second.refresh()
    assert answers() == {(True, True)}


def test_a_sync_that_moves_a_window_moves_the_end_of_a_live_role(place, connect, month):
    month(1)
    StoredPolicy.create(place, Policy.parse(SHIFTS))
    store = connect(place)
    session = store.create_session("eve", ["oncall"], scope="acme")
    store.sync(Policy.parse(SHIFTS.replace("until 2090-02-01", "until 2090-02-15")))
    month(2)
    assert connect(place).check_access(session, "page", "phone")
    month(3)
    store.sync(Policy.parse(SHIFTS.replace(" until 2090-02-01", "")))
    assert not connect(place).check_access(session, "page", "phone")


TENANTS = """
role admin, old
scope top, other, idle
scope region within top
scope city within region
scope tenant within city
scope closed
group team has ann
group empty
assign group team to admin
assign dee to admin in tenant
assign dee to old in closed
assign eve to admin
"""


def test_keeping_users_keeps_their_memberships_and_the_scopes_of_their_roles(place, connect):
    StoredPolicy.create(place, Policy.parse(TENANTS))
    store = connect(place)
    store.create_session("eve", ["admin"], scope="idle")
    session = store.create_session("dee", ["admin"], scope="tenant")
    wanted = Policy.parse("role admin\nscope other\nscope region within other\ngroup new has zed")
    store.sync(wanted, keep_users=True)
    store = connect(place)
    assert store.query("member(G, U)") == [{"G": "team", "U": "ann"}]
    assert (store.groups(), store.users()) == ({"team", "new"}, {"ann", "dee", "eve"})
    assert store.scopes() == {"other", "region", "city", "tenant"}
    assert (
        len(store.query("within(tenant, city), within(city, region), within(region, other)")) == 1
    )
    assert [(a.user, a.scope) for a in store.assignments()] == [("dee", "tenant"), ("eve", None)]
    assert store.query("session(S, U)") == [{"S": session, "U": "dee"}]
    revision = store.revision
    store.sync(wanted, keep_users=True)
    assert store.revision == revision
    store.sync(wanted)
    assert connect(place).dumps() == wanted.dumps()


def generated(random):
    model = generate.random_model(random, random.choice(readings("multi")), strays=False)
    generate.repair(random, model)
    return Policy.parse(extended_text.policy(model))


def test_any_policy_becomes_any_other_and_the_past_stays(place, connect):
    random, texts = Random(1), {}
    StoredPolicy.create(place, Policy())
    store = connect(place)
    for _ in range(8):
        wanted = generated(random)
        store.sync(wanted)
        assert store.dumps() == wanted.dumps()
        texts[store.revision] = wanted.dumps()
    assert {revision: connect(place).at(revision).dumps() for revision in texts} == texts


def test_keeping_users_changes_no_assignment_whose_role_stays(tmp_path, connect):
    random, done = Random(2), 0
    for number in range(10):
        url = f"sqlite:///{tmp_path}/{number}.db"
        StoredPolicy.create(url, generated(random))
        store, wanted = connect(url), generated(random)

        def own(policy):
            rows = policy._state.snapshot.stored_rows()
            return [sorted(rows[name]) for name in ("user", "member", "assigned", "assigned_when")]

        before = own(store)
        try:
            store.sync(wanted, keep_users=True)
        except ViolationError:
            continue
        assert (own(connect(url)), store.grants()) == (before, wanted.grants())
        assert store.violations() == []
        done += 1
    assert done
