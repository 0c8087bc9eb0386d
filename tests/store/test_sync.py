import json

import pytest
from hypothesis import given, settings

from rbac_logic import InvalidArgumentError, Policy, StoredPolicy, ViolationError
from store.sample import BANK
from support.generate import randomness

SHORTER = BANK.replace("assign ann to teller\n", "").replace(", spare", "")


def test_a_shortened_file_removes_what_it_lacks_in_one_revision(url, run, write):
    path = write(SHORTER)
    preview = run("sync", url, path, "--dry-run")
    assert preview.exit_code == 1
    assert "- assign ann to teller" in preview.stdout and "1 user loses 2" in preview.stdout
    assert run("check", url, "ann", "open", "till").exit_code == 0
    done = run("sync", url, path, "--actor", "git")
    assert done.stdout == "- user ann\n- role spare\n- assign ann to teller\nrevision 2\n"
    assert run("export", url).stdout == run("export", path).stdout
    for flags, said in (([], "no change; revision 2\n"), (["--dry-run"], "no change\n")):
        again = run("sync", url, path, *flags)
        assert (again.exit_code, again.stdout) == (0, said)
    assert "git" in run("log", url, "-n", 1).stdout


def test_json(url, run, write):
    path = write(BANK + "assign ann to spare")
    preview = json.loads(run("sync", url, path, "--dry-run", "--json").stdout)
    changes = {"added": {"assigned": [["ann", "spare"]]}, "removed": {}}
    assert preview.items() >= {"applied": False, "gained": [], **changes}.items()
    done = json.loads(run("sync", url, path, "--json").stdout)
    assert done == {"applied": True, "revision": 2, **changes}


def test_it_is_judged(url, connect, run, write):
    broken, store = BANK + "assign ann to auditor", connect(url)
    with pytest.raises(ViolationError):
        store.sync(Policy.parse(broken, strict=False))
    for flags in ([], ["--dry-run"]):
        result = run("sync", url, write(broken), *flags)
        assert (result.exit_code, "SSD set independent" in result.stderr) == (1, True)
    assert run("sync", url, write("assign ann to typo")).exit_code == 2
    with pytest.raises(InvalidArgumentError):
        store.sync(BANK)
    assert connect(url).revision == 1


@pytest.mark.parametrize(
    ("text", "left"),
    [
        (BANK + "user bo", {"ann": {"teller", "staff"}, "lee": {"maker"}}),
        (SHORTER, {"lee": {"maker"}}),
        (SHORTER + "user ann", {"ann": set(), "lee": {"maker"}}),
        (BANK + "dsd new forbids 2 of teller, staff", {"lee": {"maker"}}),
        (BANK + "forbid f :- activated(S, maker).", {"ann": {"teller", "staff"}}),
        ("sessions single" + BANK.replace("dsd ", "# "), {"lee": {"maker"}}),
        ("sessions none" + BANK.replace("dsd ", "# "), {}),
    ],
    ids=["unaffected", "user", "role", "dsd", "forbid", "single", "none"],
)
def test_live_sessions_stay_while_they_are_legal(url, connect, text, left):
    store = connect(url)
    sessions = {
        "ann": store.create_session("ann", ["teller", "staff"]),
        "lee": store.create_session("lee", ["maker"], expires_in=3600),
    }
    store.sync(Policy.parse(text))
    store = connect(url, strict=True)
    assert {row["U"]: row["S"] for row in store.query("session(S, U)")} == {
        user: sessions[user] for user in left
    }
    assert {user: store.session_roles(sessions[user]) for user in left} == left
    assert sessions["lee"] not in store.dumps()  # it still expires


def test_declared_sessions_follow_the_file_and_live_ones_are_not_copied(url, connect):
    store, source = connect(url), Policy.parse(BANK + "session morning of ann activates teller")
    elsewhere = source.create_session("ann", ["teller"])
    store.sync(source)
    assert store.check_access("morning", "open", "till")
    assert not store.check_access(elsewhere, "open", "till")
    store.sync(Policy.parse(BANK))
    assert not store.check_access("morning", "open", "till")


def test_users_can_be_left_alone(url, connect, run, write):
    store = connect(url)
    store.set_roles("bo", ["teller", "spare"])
    session = store.create_session("bo", ["teller", "spare"])
    path = write(SHORTER + "grant count on till to teller\nassign cy to teller")
    result = run("sync", url, path, "--keep-users")
    assert result.exit_code == 0 and session not in result.output
    store.refresh()
    assert store.who_can("count", "till") == {"ann", "bo"}
    assert store.assigned_roles("bo") == {"teller"}
    assert store.session_roles(session) == {"teller", "staff"}
    with pytest.raises(ViolationError):
        store.sync(
            Policy.parse("role maker, checker\nssd s forbids 2 of maker, checker"), keep_users=True
        )


def random_text(random):
    roles = random.sample("abcde", random.randint(2, 5))
    mode = random.choice(["none", "single", "multi", "multi"])
    lines = [f"sessions {mode}", f"role {', '.join(roles)}", "user u"]
    lines += [f"inheritance {random.choice(['user', 'permission', 'user, permission'])}"]
    for _ in range(6):
        first, second = sorted(random.sample(roles, 2))
        forms = [
            f"role {first} inherits {second}",
            f"assign {random.choice('uvw')} to {first}",
            f"grant use on {second} to {first}",
            f"ssd s{first}{second} forbids 2 of {first}, {second}",
            f"dsd d{first}{second} forbids 2 of {first}, {second}" * (mode == "multi"),
            f"forbid f{first} :- assigned(w, {first}).",
        ]
        lines += random.choices(forms, [3, 6, 3, 1, 1, 1])
    return "\n".join(lines)


def test_any_policy_becomes_any_other_that_has_no_violation(tmp_path, connect):
    url = f"sqlite:///{tmp_path}/store.db"
    StoredPolicy.create(url, Policy())
    store = connect(url)

    @settings(max_examples=60)
    @given(randomness)
    def agree(random):
        wanted, before = Policy.parse(random_text(random), strict=False), store.dumps()
        if wanted.violations():
            with pytest.raises(ViolationError):
                store.sync(wanted)
            assert store.dumps() == before
            return
        store.sync(wanted)
        assert store.dumps(sessions=False) == wanted.dumps()
        assert store.violations() == []
        if store.sessions != "none" and (roles := store.authorized_roles("u")):
            store.create_session("u", [min(roles)])

    agree()
    assert connect(url).dumps() == store.dumps()
