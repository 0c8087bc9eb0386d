"""A waiver covers a stretch of time only if it holds when the stretch starts."""

import csv
import io
import json
from itertools import product
from random import Random

import pytest

from rbac_logic import Policy

ROLES = "role a, b, c\nscope eu, us\ngrant x on y to a\ngrant z on y to b\n"
SSD = ROLES + "ssd s forbids 2 of a, b, c\nassign ann to a\n"
LATER = SSD + "assign ann to b from 2928-01-01\n"
TWICE = LATER.replace("to b", "to c") + "assign ann to b until 2926-01-01\n"


@pytest.fixture
def waivers(write):
    def table(*rows):
        """Each row has a scope, a first day and a last day."""
        lines = "".join(f"s,ann,Cover,{row}\n" for row in rows)
        return write(f"Rule,Person,Reason,Scope,Valid from,End date\n{lines}", "w.csv")

    return table


def validate(text, path):
    return Policy.parse(text, strict=False).validate(waivers=path)


@pytest.mark.parametrize("text", [LATER, TWICE], ids=["later", "twice"])
def test_every_output_shows_it_as_open(text, waivers, write, run):
    given = write(text), "--waivers", waivers(",,2927-12-31")
    result = run("validate", *given, "--json")
    said = json.loads(result.stdout)
    assert (result.exit_code, said["waived"]) == (1, [])
    assert [each["time"][:10] for each in said["violations"]] == ["2928-01-01"]
    (row,) = csv.DictReader(io.StringIO(run("validate", *given, "--format=csv").stdout))
    assert (row["Status"], row["Starts"], row["Waived through"]) == ("open", "2928-01-01", "")
    first = json.loads(run("validate", *given, "--format=sarif").stdout)["runs"][0]["results"][0]
    assert (first["ruleId"], first["level"], "suppressions" in first) == ("ssd", "error", False)
    said = json.loads(run("report", *given, "-o", write("", "r.html"), "--json").stdout)
    assert (said["violations"], said["waived"]) == (1, 0)
    removal = f"deassign ann from {'b' if text == LATER else 'c'}"
    assert json.loads(run("repair", *given, "--json").stdout)["removals"] == [removal]


def test_a_waiver_that_ends_too_soon_gets_a_warning(waivers):
    found = validate(LATER, waivers(",,2927-12-31"))
    (warning,) = (each for each in found.warnings if each.code == "unused-waiver")
    assert warning.message.endswith("ends on 2927-12-31, before the finding starts")
    assert "2928-01-01" in warning.hint


PAIR = ROLES + "forbid s :- assigned(U, a), assigned(U, R), R != a.\nassign ann to a, b\n"
COUNT = ROLES + "forbid s :- user(U), N = count(R : assigned(U, R)), N > 1.\nassign ann to a, b\n"
SESSION = (
    ROLES + "dsd s forbids 2 of a, b\nsession x of ann activates a, b\nassign ann to a\n"
    "assign ann to b until 2926-01-01\n"
)


@pytest.mark.parametrize(
    ("text", "rows", "through"),
    [
        (LATER, [",,2928-01-01"], "2928-01-01"),
        (LATER, [",2928-01-01,2929-01-01"], "2929-01-01"),
        (LATER, [",2928-01-02,2929-01-01"], None),
        (TWICE, [",,2927-12-31", ",2928-01-01,2929-01-01"], "2927-12-31"),
        (TWICE, [",2928-01-01,2929-01-01"], None),
        # One role takes over from another without a gap, and then with one.
        (TWICE.replace("2926", "2928"), [",,2927-06-30"], "2927-06-30"),
        (TWICE.replace("2926-01-01", "2927-12-31"), [",,2927-06-30"], None),
        (LATER.replace("to b", "to c") + "assign ann to b", [",,2927-12-31"], "2927-12-31"),
        (LATER.replace("b from", "b in us from") + "assign ann to c in eu", [",,2927-12-31"], None),
        (
            SSD + "assign ann to b in eu\nassign ann to b in us",
            ["eu,,2930-01-01", "us,,2927-01-01"],
            "2927-01-01",
        ),
        (PAIR + "assign ann to c from 2928-01-01", [",,2927-12-31"], None),
        (PAIR + "assign ann to c until 2928-01-01", [",,2927-06-30"], "2927-06-30"),
        (COUNT + "assign ann to c until 2928-01-01", [",,2927-06-30"], "2927-06-30"),
        (SESSION + "assign ann to b from 2928-01-01", [",,2927-12-31"], None),
        (SESSION + "assign ann to b from 2926-01-01", [",,2925-01-01"], "2925-01-01"),
    ],
)
def test_which_stretches_a_waiver_covers(text, rows, through, waivers):
    found = validate(text, waivers(*rows))
    assert [each.through for each in found.waived] == [through] * bool(through)
    assert bool(found) == bool(through)


def test_against_trying_every_year(write):
    random, years, scopes = Random(1), range(2920, 2928), ("", "eu", "us")
    lines, rows, expected = [ROLES, "ssd s forbids 2 of a, b, c"], [], set()
    for user in (f"u{number}" for number in range(80)):
        windows = [
            (role, random.choice(scopes), *sorted(random.sample(years, 2))) for role in "aabbc"
        ]
        for role, scope, since, until in windows:
            where = f" in {scope}" if scope else ""
            lines.append(f"assign {user} to {role}{where} from {since}-01-01 until {until}-01-01")
        first, last = random.choice(years[:3]), random.choice(years[2:])
        rows.append(f"s,{user},Cover,{first}-01-01,{last}-06-30\n")
        broken = {
            (scope, year)
            for scope, year in product(scopes, years)
            if len({w[0] for w in windows if w[1] in ("", scope) and w[2] <= year < w[3]}) > 1
        }
        starts = [year for scope, year in broken if (scope, year - 1) not in broken]
        if not all(first <= year <= last for year in starts):
            expected.add(user)
    path = write("Rule,Person,Reason,Valid from,End date\n" + "".join(rows), "w.csv")
    found = validate("\n".join(lines), path)
    assert {each.subject for each in found.violations} == expected
    assert expected and found.waived
