"""Deploying a file with `sync --merge`, and what any sync warns of."""

import json
import logging
from contextlib import nullcontext
from random import Random

import pytest

from rbac_logic import Policy, StoredPolicy, StoreError, ViolationError
from store.sample import sql
from support import extended_generate as generate
from support import extended_text
from support.model import readings

FILE = """
role viewer, banned, old
role editor inherits viewer
grant read on doc to viewer
grant edit on doc to editor
grant print on doc to old
deny * on * to banned
assign root to editor
"""
APPLICATION = """
scope acme
scope acme/docs within acme
group team has ann
group contractors has carl
assign group team to editor in acme/docs
assign carl to viewer in acme
assign group contractors to banned
role acme_auditor inherits viewer
grant export on doc to acme_auditor, editor
"""


@pytest.fixture
def sqlite(tmp_path):
    return f"sqlite:///{tmp_path}/store.db"


@pytest.fixture
def deployed(sqlite, connect):
    """Makes a store from a file, and then changes it as an application would."""

    def deploy(text=FILE, changes=APPLICATION, url=sqlite):
        StoredPolicy.create(url, Policy.parse(text))
        store = connect(url)
        store.apply(changes)
        return store

    return deploy


def codes(caplog):
    return [each.getMessage().partition("]")[0].removeprefix("warning[") for each in caplog.records]


def test_merging_the_unchanged_file_changes_nothing(place, deployed, run, write):
    store = deployed(url=place)
    before = store.dumps()
    for flags, said in (([], "no change; revision 2\n"), (["--dry-run"], "no change\n")):
        result = run("sync", place, write(FILE), "--merge", *flags)
        assert (result.exit_code, result.stdout, result.stderr) == (0, said, "")
    store.refresh()
    assert store.dumps() == before and not store.check("carl", "read", "doc", scope="acme")


def test_a_merge_removes_only_what_the_last_file_had(place, deployed, run, write):
    store = deployed(url=place)
    second = FILE.replace("grant print on doc to old", "grant share on doc to editor")
    third = FILE.replace("grant print on doc to old", "").replace(", old", "")
    assert run("sync", place, write(second), "--merge").stdout == (
        "- permission print on doc\n- grant print on doc to old\n"
        "+ permission share on doc\n+ grant share on doc to editor\nrevision 3\n"
    )
    store.apply("grant print on doc to viewer")  # the first file's permission is now not a file's
    store.sync(Policy.parse(third), merge=True)
    wanted = Policy.parse(f"{third}{APPLICATION}grant print on doc to viewer")
    assert store.dumps() == wanted.dumps()


def test_a_name_stays_while_the_application_uses_it(deployed, caplog):
    dropped = "scope eu\nscope de within eu\ngroup g\nrole temp\nassign bo to temp\n"
    dropped += "grant fly on kite to temp\nduty d is fly on kite\n"
    uses = "assign bo to temp in de\nassign group g to viewer\ngrant fly on kite to viewer\n"
    uses += "conflict c forbids 2 of duty d, print on doc"
    store = deployed(FILE + dropped, uses)
    store.sync(Policy.parse(FILE), merge=True)
    names = "scope eu\nscope de within eu\ngroup g\nrole temp\nduty d is fly on kite\n"
    assert store.dumps() == Policy.parse(FILE + names + uses).dumps()
    assert codes(caplog) == ["kept-name"] and "role temp" in caplog.text


def test_a_live_session_keeps_no_name_alive(deployed):
    store = deployed()
    session = store.create_session("root", ["editor"])
    store.sync(Policy.parse(FILE.replace("assign root to editor", "")), merge=True)
    assert "root" not in store.users() and not store.check_access(session, "read", "doc")


def test_where_both_give_a_value_the_files_counts(deployed):
    text = "role a, b, c, d\nscope x, y\nscope z within x\nssd s forbids 2 of a, b, c\n"
    text += 'label ssd s with risk = "high"\n'
    store = deployed(
        text, 'scope z no longer within x\nscope z within y\nlabel ssd s with risk = "low"'
    )
    store.set_ssd_set_cardinality("s", 3)
    store.add_ssd_role_member("s", "d")
    text = f"sessions single\ninheritance user\n{text}"
    store.sync(Policy.parse(text), merge=True)
    assert store.dumps() == Policy.parse(text.replace("of a, b, c", "of a, b, c, d")).dumps()
    store.sync(Policy.parse("role a, b, c, d"), merge=True)
    assert store.dumps() == Policy.parse("role a, b, c, d").dumps()


def test_a_merge_can_leave_the_files_users_out_too(deployed):
    store = deployed()
    store.sync(Policy.parse(FILE.replace("root", "new")), merge=True, keep_users=True)
    assert store.dumps() == Policy.parse(FILE + APPLICATION).dumps()


def test_the_files_users_are_remembered_as_of_the_last_sync_that_used_them(deployed):
    store = deployed()
    store.sync(Policy.parse(FILE.replace("root", "new")), merge=True, keep_users=True)
    store.set_roles("new", ["editor"])
    store.sync(Policy.parse(FILE.replace("assign root to editor", "")), merge=True)
    assert store.assigned_users("editor") == {"new"}


@pytest.mark.parametrize("in_one_transaction", [False, True])
def test_a_renamed_fact_is_still_the_files(deployed, caplog, in_one_transaction):
    rule = "forbid f :- assigned(root, banned).\n"
    store, text = deployed(FILE + rule), FILE.replace("editor", "writer")
    text = text.replace("grant edit on doc to writer", "").replace("assign root to writer", "")
    with store.transaction() if in_one_transaction else nullcontext():
        store.rename_role("editor", "author")
        store.apply("rename role author to writer\nrename user root to chief")
        store.sync(Policy.parse(text), merge=True)
    assert store.dumps() == Policy.parse(text + APPLICATION.replace("editor", "writer")).dumps()
    assert codes(caplog) == []


def test_a_renamed_fact_stays_while_the_file_has_it_under_its_old_name(deployed):
    store = deployed()
    store.rename_user("root", "chief")
    store.sync(Policy.parse(FILE), merge=True)
    assert store.assigned_users("editor") == {"root", "chief"}


def test_a_dropped_set_goes_though_the_application_has_changed_it(deployed):
    store = deployed(FILE + "ssd s forbids 3 of old, banned, editor", "")
    store.set_ssd_set_cardinality("s", 2)
    store.sync(Policy.parse(FILE), merge=True)
    assert store.ssd_role_sets() == set()


def test_a_new_role_of_the_file_with_an_applications_name_gets_a_warning(deployed, caplog):
    store = deployed()
    for _ in range(2):
        store.sync(Policy.parse(FILE + "role acme_auditor, fresh"), merge=True)
    assert codes(caplog) == ["adopted-name"]
    assert "role acme_auditor" in caplog.text and "fresh" not in caplog.text


def test_what_is_refused_or_undone_is_not_remembered(deployed):
    store, without = deployed(), FILE.replace("grant print on doc to old", "")
    with pytest.raises(ViolationError):
        store.sync(Policy.parse(without + "ssd s forbids 2 of viewer, banned"), merge=True)
    with pytest.raises(KeyError), store.transaction():
        store.sync(Policy.parse(without), merge=True)
        raise KeyError
    with store.transaction():
        with pytest.raises(KeyError), store.transaction():
            store.sync(Policy.parse(without), merge=True)
            raise KeyError
        store.add_user("bo")
    assert store.role_permissions("old") == {("print", "doc")}
    with store.transaction():
        store.sync(Policy.parse(without + "role first"), merge=True)
        store.sync(Policy.parse(without + "role second"), merge=True)
    assert store.role_permissions("old") == set()
    assert store.roles() & {"first", "second"} == {"second"}
    store.sync(Policy.parse(without), merge=True)
    assert "second" not in store.roles()


def test_a_sync_that_changes_no_fact_is_remembered_too(deployed, sqlite, connect):
    store = deployed(changes="role adopted")
    store.sync(Policy.parse(FILE + "role adopted"), merge=True)
    assert store.revision == 2
    connect(sqlite).sync(Policy.parse(FILE), merge=True)
    store.refresh()
    assert "adopted" not in store.roles()


def test_a_copy_of_a_store_does_not_take_the_applications_data_for_a_files(
    deployed, sqlite, connect, run, tmp_path
):
    store, without = deployed(), FILE.replace("grant print on doc to old", "")
    moved, saved, past = (f"sqlite:///{tmp_path}/{name}" for name in "abc")
    run("init", moved, "--from", sqlite)
    StoredPolicy.create(saved, store)
    StoredPolicy.create(past, store.at(2))
    store.sync(store.at(2))
    for url, left in ((moved, without), (saved, without), (past, FILE), (sqlite, FILE)):
        copy = connect(url)
        copy.sync(Policy.parse(without), merge=True)
        assert copy.dumps() == Policy.parse(left + APPLICATION).dumps()


def test_with_no_record_a_merge_only_adds_and_lists_what_else_the_roles_have(
    deployed, sqlite, run, write
):
    store = deployed()
    sql(sqlite, "DELETE FROM rbac_last_sync")
    path = write(FILE.replace("print on doc to old", "scan on doc to old"))
    for flags in (["--dry-run"], []):
        result = run("sync", sqlite, path, "--merge", "--json", *flags)
        document = json.loads(result.stdout)
        assert document["removed"] == {}
        (warning,) = document["warnings"]
        listed = [line.strip() for line in warning["message"].splitlines()[1:]]
        assert listed == ["grant export on doc to editor", "grant print on doc to old"]
        assert warning["message"] in result.stderr
    store.sync(Policy.parse(FILE), merge=True)
    assert store.role_permissions("old") == {("print", "doc")}


def test_a_damaged_record_stops_a_merge_and_a_full_sync_replaces_it(deployed, sqlite):
    store = deployed(changes="role mine")
    sql(sqlite, """UPDATE rbac_last_sync SET facts = replace(facts, '"old"', '"mine"')""")
    with pytest.raises(StoreError, match="record of the last sync"):
        store.sync(Policy.parse(FILE), merge=True)
    store.sync(Policy.parse(FILE + "role mine"))
    store.sync(Policy.parse(FILE), merge=True)
    assert "mine" not in store.roles()


def test_with_nothing_added_by_an_application_a_merge_gives_the_file(sqlite, connect):
    StoredPolicy.create(sqlite, Policy())
    store, random, merged = connect(sqlite), Random(5), 0
    while merged < 6:
        model = generate.random_model(random, random.choice(readings("multi")))
        if not model.violations():
            wanted = Policy.parse(extended_text.policy(model))
            store.sync(wanted, merge=True)
            assert store.dumps() == wanted.dumps()
            merged += 1


def test_a_full_sync_says_what_it_takes_from_the_application(deployed, sqlite, run, write):
    deployed()
    preview = run("sync", sqlite, write(FILE), "--keep-users", "--dry-run")
    summary = preview.stdout.splitlines()[-1]
    assert "0 gained, 0 lost" not in summary
    for result in (preview, run("sync", sqlite, write(FILE), "--keep-users")):
        assert "assign group contractors to banned, which brings the denials of" in result.stderr
        assert "added since the last sync" in result.stderr and "--merge" in result.stderr


BINDING = """
role banned, r
role temp inherits banned
scope bank
scope branch within bank
group outer has group inner
group inner has ann
deny read on doc to banned
deny * on /a/* to banned when resource.x
assign bo to temp
assign cy to temp in bank
assign dee to temp until 2001-01-01
assign group outer to temp
assign eve to r
"""


@pytest.mark.parametrize("merge", [False, True])
@pytest.mark.parametrize(
    ("old", "new", "is_lifted"),
    [
        ("deny read on doc to banned", "", True),
        ("when resource.x", "when resource.y", True),
        (" inherits banned", "", True),
        ("assign bo to temp", "assign bo to temp until 2090-01-01", True),
        ("assign cy to temp in bank", "", True),
        ("assign group outer to temp", "", True),
        (" has ann", "", True),
        (" has group inner", "", True),
        (" within bank", "", True),
        (" when resource.x", "", False),
        ("temp inherits banned", "temp inherits r\nrole r inherits banned", False),
        ("assign dee to temp until 2001-01-01", "", False),
        ("assign eve to r", "", False),
    ],
)
def test_a_sync_warns_before_it_lifts_a_denial(deployed, sqlite, old, new, is_lifted, merge):
    store, seen = deployed(BINDING, ""), []

    class Handler(logging.Handler):
        def emit(self, record):
            seen.append((record.getMessage()[:22], sql(sqlite, "SELECT revision FROM rbac_store")))

    logger, handler = logging.getLogger("rbac_logic"), Handler()
    logger.addHandler(handler)
    try:
        store.sync(Policy.parse(BINDING.replace(old, new)), merge=merge)
    finally:
        logger.removeHandler(handler)
    assert seen == [("warning[lifted-denial]", [(1,)])] * is_lifted
    assert store.revision == 2


PLAIN = "role a, b\ngrant x on y to a\nassign ann to a, b\n"


@pytest.mark.parametrize(
    ("before", "after", "summary"),
    [
        ("dsd d forbids 2 of a, b", "", "decisions can change where roles are activated"),
        ("", "grant x on y to b", "decisions can change where roles are activated"),
        ("", "forbid f :- activated(S, a).", "decisions can change where roles are activated"),
        ("scope s\nassign bo to a in s", "scope s", "decisions can change for 1 user;"),
        ("group g", "group g\nassign group g to a", "decisions can change for requests that"),
        ("", "assign bo to a", "user-permission pairs: 1 gained, 0 lost"),
        ("", "expect ann can x on y", "no change in access"),
    ],
)
def test_the_summary_has_no_two_zeros_when_a_decision_changes(
    deployed, sqlite, run, write, before, after, summary
):
    deployed(PLAIN + before, "")
    result = run("sync", sqlite, write(PLAIN + after), "--dry-run")
    assert result.stdout.splitlines()[-1].startswith(summary)
