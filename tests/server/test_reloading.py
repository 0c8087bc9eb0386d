import os

import pytest

from rbac_logic._policy.opener import Opener
from rbac_logic._server.sources import FileSource, Origin
from rbac_logic._server.watching import WatchedFile
from server.serving import OFFICE, decide
from support.waiting import eventually

BASE = "role r, other\ngrant read on doc to r\nssd apart forbids 2 of r, other\n"


def settled(source):
    for _ in "12":
        source.file.poll()
    return source.decider.policy.who_can("read", "doc"), source.file.broken


def watch(path, **options):
    return FileSource(Origin(str(path), **options), "user")


@pytest.mark.parametrize(
    ("statement", "name", "before", "after"),
    [
        ('include "sub/more.rbac"', "sub/more.rbac", "assign ann to r", "assign bob to r"),
        ('load assignments from "hr.csv"', "hr.csv", "user,role\nann,r\n", "user,role\nbob,r\n"),
    ],
)
def test_an_edit_to_an_included_or_loaded_file_is_seen(write, statement, name, before, after):
    other = write(before, name)
    source = watch(write(BASE + statement))
    assert settled(source) == ({"ann"}, False)
    other.unlink()
    assert settled(source) == ({"ann"}, True)
    write(after, name)
    assert settled(source) == ({"bob"}, False)


def test_a_newly_included_file_is_awaited(write):
    source = watch(write(BASE))
    write(BASE + 'include "later.rbac"')
    assert settled(source) == (set(), True)
    write("assign ann to r", "later.rbac")
    assert settled(source) == ({"ann"}, False)


@pytest.mark.parametrize(
    ("edit", "report"),
    [("assign bob to typo", "policy.rbac:4:15"), ("assign bob to r, other", "SSD set apart")],
)
def test_a_broken_edit_is_reported_once_and_the_last_good_policy_answers(
    write, caplog, edit, report
):
    source = watch(write(BASE + "assign ann to r"))
    write(BASE + edit)
    assert settled(source) == settled(source) == ({"ann"}, True)
    assert caplog.text.count(report) == caplog.text.count("last good policy") == 1
    write(BASE + "assign carl to r")
    assert settled(source) == ({"carl"}, False)


def test_violations_may_be_allowed_and_overrides_last(write):
    source = watch(write(BASE), strict=False, opener=Opener(sessions="single"))
    write(BASE + "assign bob to r, other")
    assert settled(source) == ({"bob"}, False)
    assert source.decider.policy.sessions == "single"


def test_an_untouched_file_is_not_read_again(write):
    write("", "more.rbac")
    source = watch(write(BASE + 'include "more.rbac"'))
    decider = source.decider
    settled(source)
    assert source.decider is decider


def test_a_swapped_link_is_seen(write, tmp_path):
    for user in ("ann", "bob"):
        os.utime(write(BASE + f"assign {user} to r", f"{user}/policy.rbac"), (0, 0))
    (tmp_path / "current").symlink_to("ann")
    source = watch(tmp_path / "current/policy.rbac")
    (tmp_path / "next").symlink_to("bob")
    (tmp_path / "next").replace(tmp_path / "current")
    assert settled(source) == ({"bob"}, False)


def test_a_file_that_is_still_being_written_is_not_adopted(write):
    path, adopted, interruptions = write(BASE), [], []

    def build(read):
        policy = Opener().read(read, strict=True)
        if interruptions:
            write(interruptions.pop())
        return policy

    file = WatchedFile(str(path), build, lambda policy: adopted.append(policy.users()))
    for users in ("a", "a, b"):
        write(f"user {users}")
        file.poll()
    interruptions.append("user a, b, c")
    for _ in "123":
        file.poll()
    assert adopted == [set(), {"a", "b", "c"}]


def test_the_running_command_reloads_and_reports(serve, write):
    server = serve(write(OFFICE))
    client = server.client()
    assert decide(client, "ann", "edit", "invoice:1")
    write(OFFICE + "assign ann to\n")
    eventually(lambda: "last good policy" in server.errors)
    assert client.get("/readyz").json() == {"ready": True, "reload_failed": True}
    assert decide(client, "ann", "edit", "invoice:1")
    write(OFFICE.replace("ann", "bob"))
    eventually(lambda: "\nreloaded " in server.errors)
    assert not decide(client, "ann", "edit", "invoice:1")
    assert client.get("/readyz").json() == {"ready": True, "reload_failed": False}
