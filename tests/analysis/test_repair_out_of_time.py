"""`repair` with no time to find the best, and what it says of the violations that remain."""

import json
from random import Random

import clingo
import pytest

from rbac_logic import Limits, Policy
from rbac_logic._analysis.removals import Search

TILLS = "role a, b, c\nssd s forbids 2 of a, b, c\n"
NEEDED = "forbid needs_{0} :- user(U), U = {1}, not assigned(U, {0}).\n"


@pytest.fixture(params=[True, False], ids=["in time", "out of time"])
def has_time(request, monkeypatch):
    if not request.param:
        take_the_time_away(monkeypatch)
    return request.param


def take_the_time_away(monkeypatch):
    """From the search alone. A limit of 0 s would stop the `forbid` rules too."""
    start = Search.__init__
    monkeypatch.setattr(Search, "__init__", lambda self, *given: start(self, *given[:2], 0))


def repaired(text):
    policy = Policy.parse(text, strict=False)
    repair = policy.repair()
    policy.apply(str(repair))
    assert [each[:3] for each in policy.violations()] == [each[:3] for each in repair.remaining]
    return repair


def reasons(repair):
    found = json.loads(repair.to_json())["remaining"]
    assert all(f"# These remain. {each['reason']}\n" in str(repair) for each in found)
    return {(each["name"], each["subject"]): each["reason"] for each in found}


def crowd(users):
    random, roles = Random(1), [f"r{n}" for n in range(12)]
    lines = [f"role {', '.join(roles)}"]
    lines += (f"ssd s{n} forbids 2 of {', '.join(random.sample(roles, 2))}" for n in range(15))
    lines += (f"assign u{n} to {', '.join(random.sample(roles, 5))}" for n in range(users))
    return "\n".join(lines)


def test_a_short_limit_ends_every_violation_and_clingo_says_nothing(write, run, capfd):
    policy = write(crowd(120))
    result = run("repair", policy, "--time-limit", "0.000001")
    assert result.exit_code == 0 and "forbid" not in result.stdout
    assert "may not be the best" in result.stdout and "No repair has fewer" not in result.stdout
    assert (
        result.stderr == "warning: the time limit was reached, so this may not be the best repair\n"
    )
    assert capfd.readouterr() == ("", "")
    after = Policy.load(policy, strict=False)
    after.apply(result.stdout)
    assert not after.violations()


def test_out_of_time_no_removal_is_needless():
    text = crowd(6)
    repair = Policy.parse(text, strict=False, limits=Limits(seconds=1e-9)).repair()
    assert repair and repair.removals and not repair.is_best
    for spared in repair.removals:
        policy = Policy.parse(text, strict=False)
        policy.apply("\n".join(each for each in repair.removals if each != spared))
        assert policy.violations()


def test_each_violation_that_remains_has_its_own_reason(has_time):
    repair = repaired(
        TILLS
        + "assign ann, bo, cy to a, b\ngrant x on y to a\nforbid no_x :- granted(R, x, y).\n"
        + "forbid lacks_c :- user(U), U = cy, not assigned(U, c).\n"
        + NEEDED.format("a", "ann")
        + NEEDED.format("b", "ann")
        + NEEDED.format("a", "bo")
    )
    impossible = "No removal of assignments or memberships ends them"
    assert reasons(repair) == {
        ("s", "ann"): f"{impossible} without breaking forbid needs_a or forbid needs_b.",
        ("no_x", "a"): f"{impossible}.",
        ("lacks_c", "cy"): f"{impossible}.",
    }
    assert "deassign bo from b" in repair.removals and len(repair.removals) == 2
    assert repair.is_best == has_time


def test_violations_of_which_only_one_can_end(has_time):
    text = "role a\nassign ann, bo to a\nforbid has :- assigned(U, a).\n"
    repair = repaired(text + "forbid nobody :- role(a), not assigned(_, a).")
    assert len(repair.removals) == 1
    assert list(reasons(repair).values()) == [
        "To end one would leave another violation, or break a `forbid` rule."
    ]


def test_a_live_session_is_not_blamed_on_a_forbid_rule(tmp_path, run):
    url = f"sqlite:///{tmp_path}/store.db"
    text = "role a, b\nrole top inherits a, b\ndsd d forbids 2 of a, b\nassign ann to top"
    (tmp_path / "p.rbac").write_text(f"inheritance user, permission\n{text}")
    assert run("init", url, "--from", tmp_path / "p.rbac").exit_code == 0
    with Policy.open(url) as policy:
        session = policy.create_session("ann", ["top"])
    result = run("repair", url, "--inheritance", "activation")
    assert result.exit_code == 1 and "These remain. They are in live sessions" in result.stdout
    assert "`forbid`" not in result.stdout and session not in result.stdout


def test_a_question_that_is_too_hard_is_given_up_and_the_rest_are_ended(monkeypatch):
    """Each of 11 tills needs one of 10 people, and nobody may have two."""
    take_the_time_away(monkeypatch)
    tills, people = (
        ", ".join(f"{name}{n}" for n in range(size)) for name, size in (("t", 11), ("u", 10))
    )
    repair = repaired(
        f"role {tills}\nssd one forbids 2 of {tills}\nassign {people} to {tills}\n"
        "forbid unstaffed :- role(R), not assigned(_, R)."
    )
    assert list(reasons(repair).values()) == [
        "The search found no way to end them, though there may be one."
    ]


def test_the_ending_of_the_file_gives_the_format(write, run, tmp_path):
    run("repair", write(TILLS + "assign ann to a, b"), "-o", tmp_path / "repair.json")
    assert len(json.loads((tmp_path / "repair.json").read_text())["removals"]) == 1


def test_many_that_remain_are_explained_by_few_questions(has_time, monkeypatch):
    calls, solve = [], clingo.Control.solve

    def counted(*arguments, **options):
        calls.append(arguments)
        return solve(*arguments, **options)

    monkeypatch.setattr(clingo.Control, "solve", counted)
    users = [f"u{number}" for number in range(200)]
    repair = repaired(
        f"role a, b\nassign {', '.join(users)} to a\nassign {', '.join(users[::2])} to b\n"
        "forbid has_a :- assigned(U, a).\nforbid b_alone :- assigned(U, b), not assigned(U, a).\n"
        "forbid neither :- user(U), U < u2, not assigned(U, a), not assigned(U, b)."
    )
    blocked = {user for user in users if user < "u2"}
    assert {user for _, user in reasons(repair)} == blocked
    assert all("forbid neither" in reason for reason in reasons(repair).values())
    assert len(calls) < 50
