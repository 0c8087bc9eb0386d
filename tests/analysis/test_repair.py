"""`repair` equals a search of every set of removals. RBAC_SEEDS=20 tries twenty times as many."""

import json
import os
from dataclasses import replace
from itertools import combinations, count
from random import Random

import pytest

from rbac_logic import FlawedRole, Limits, Loss, Policy
from rbac_logic._analysis.removals import Search
from support import extended_generate, extended_text, generate
from support.extended_model import NOW, Grant, reachable
from support.generate import settings_id
from support.model import readings, subsets

SEEDS = int(os.environ.get("RBAC_SEEDS", "1"))
every_reading = pytest.mark.parametrize("reading", readings("multi"), ids=settings_id)


def repaired(text, **options):
    """The repair, and the policy once that is applied."""
    policy = Policy.parse(text, strict=False, **options)
    repair = policy.repair()
    policy.apply(str(repair))
    assert [each[:3] for each in policy.violations()] == [each[:3] for each in repair.remaining]
    return repair, policy


def cost_of(repair):
    return len(repair.removals), sum(len(loss.access) for loss in repair.losses)


@every_reading
def test_plain_policies(reading):
    removals = 0
    for number in range(5 * SEEDS):
        model = generate.random_model(Random(number), "multi", reading, sessions=False)
        repair, policy = repaired(model.text())
        assert repair and repair.is_best and not policy.violations()
        best = []
        for user in model.users:
            own = {row for row in model.assigned if row[0] == user}
            options = [(gone, replace(model, assigned=own - set(gone))) for gone in subsets(own)]
            had = model.user_permissions(user)
            best += [
                min(
                    (len(gone), len(had - left.user_permissions(user)))
                    for gone, left in options
                    if not left.violations()
                )
            ]
            told = {text for loss in repair.losses if loss.user == user for text in loss.access}
            assert len(told) == len(had - policy.user_permissions(user))
        assert cost_of(repair) == tuple(map(sum, zip(*best, strict=True))), model.text()
        removals += len(repair.removals)
    assert removals


def units_of(model):
    own = {(row.holder, row.role, row.scope) for row in model.assignments if row.kind == "user"}
    return sorted({*own, *model.members}, key=str)


def without(model, units):
    rows = [row for row in model.assignments if row.kind == "group" or row[1:4] not in units]
    return replace(model, assignments=rows, members=[m for m in model.members if m not in units])


def matches(model):
    """Only a second name tells two matches of a rule apart."""
    breaches = (breach for at in model.situations() for breach in model.breaches(*at))
    return {b if b[0] == "forbid" and isinstance(b[3], str) else b[:3] for b in breaches}


def lost(before, after):
    found = set()
    for user in before.users:
        groups = reachable({group for who, group in before.members if who == user}, before.nested)
        for row in before.assignments:
            if row.holder == user if row.kind == "user" else row.holder in groups:
                for time in filter(row.covers, before.times(NOW)):
                    kept = after.authorized_roles(user, row.scope, time)
                    found |= {
                        (user, row.scope, p)
                        for p in extended_generate.CONTESTED
                        if before.holds(before.by("user", {row.role}), p)
                        and not after.holds(kept, p)
                    }
    return found


def small_models(reading):
    for number in count():
        random = Random(f"repair {settings_id(reading)} {number}")
        model = extended_generate.random_model(random, reading, strays=False)
        model.sessions, model.denials = {}, []
        model.rules = {name: rule for name, rule in model.rules.items() if not rule.about_sessions}
        pairs = [(*p, role) for p in extended_generate.CONTESTED for role in model.roles]
        model.grants = [Grant(*row) for row in extended_generate.some(random, pairs, 0.3)]
        model.permissions = list(extended_generate.CONTESTED)
        model = without(model, units_of(model)[::-1][7:])
        if model.violations():
            yield model


@every_reading
def test_with_groups_scopes_windows_and_forbid_rules(reading, monkeypatch):
    start = Search.__init__
    for number, model in zip(range(3 * SEEDS), small_models(reading), strict=False):
        text = extended_text.policy(model)
        repair, _ = repaired(text, engine="duckdb" if number % 3 == 2 else "pydatalog")
        units, options = units_of(model), []
        for gone in (c for size in range(len(units) + 1) for c in combinations(units, size)):
            if options and min(options)[0] == 0 and len(gone) > min(options)[1]:
                break
            if not (after := without(model, gone)).worsened_since(model):
                options.append((len(matches(after)), len(gone), len(lost(model, after))))
        assert cost_of(repair) == min(options)[1:], text
        assert bool(repair) == (min(options)[0] == 0) and repair.is_best
        with monkeypatch.context() as patch:  # the search gets no time, and the rules get theirs
            patch.setattr(Search, "__init__", lambda self, *given: start(self, *given[:2], 0))
            hasty, _ = repaired(text)
        assert bool(hasty) == bool(repair) and not hasty.is_best, text


@every_reading
def test_a_repair_of_any_policy_applies(reading):
    """With sessions, patterns, conditions and denials too."""
    for number in range(3 * SEEDS):
        model = extended_generate.random_model(Random(f"{sorted(reading)} {number}"), reading)
        repair, _ = repaired(extended_text.policy(model))
        # Only a rule that demands a role can stand in the way.
        assert repair or any("not " in rule.body for rule in model.rules.values())


TWO_DUTIES = """
role clerk, payer, boss, reader
grant create on vendor to clerk, boss
grant read, list on vendor to clerk
grant send on payment to payer, boss
conflict fraud forbids 2 of create on vendor, send on payment
"""


def test_a_role_in_conflict_by_itself_is_told_from_a_combination(write, run):
    labelled = 'assign ann to clerk, payer\nassign bo to boss\nlabel user ann with name = "Ann Li"'
    result = run("repair", write(TWO_DUTIES + labelled))
    assert result.exit_code == 0
    assert result.stdout.endswith(
        "#   boss breaks conflict fraud, and is held by bo\n\n"
        "# ann (Ann Li)\n"
        "#   breaks conflict fraud by a combination of roles\n"
        "#   loses 1 permission: send on payment\n"
        "deassign ann from payer\n\n"
        "# bo\n"
        "#   breaks conflict fraud by the role boss alone\n"
        "#   loses 2 permissions: create on vendor, send on payment\n"
        "deassign bo from boss\n"
    )
    repair, _ = repaired(TWO_DUTIES + labelled)
    assert repair.flawed_roles == [FlawedRole("boss", "conflict", "fraud", ["bo"])]
    said = json.loads(run("repair", write(TWO_DUTIES + labelled), "--json").stdout)
    assert said["removals"] == repair.removals and said["is_best"] and not said["remaining"]


def test_a_denial_is_kept_where_there_is_a_choice_and_otherwise_warned_of():
    denial = "deny read on salary to payer\n"
    repair, _ = repaired(TWO_DUTIES + denial + "assign ann to clerk, payer")
    assert repair.removals == ["deassign ann from clerk"] and "WARNING" not in str(repair)
    repair, _ = repaired(TWO_DUTIES + denial.replace("payer", "boss") + "assign bo to boss")
    assert repair.losses[0].denials == ["read on salary"]
    assert "WARNING: it lifts denials, which may give access to bo" in str(repair)


def test_only_the_member_who_is_in_conflict_loses_anything():
    repair, policy = repaired(
        TWO_DUTIES + "scope eu\ngroup pay has ann, bo\nassign group pay to payer in eu\n"
        "assign ann to clerk"
    )
    assert repair.losses == [Loss("ann", "eu", ["send on payment"], [])]
    assert policy.check("bo", "send", "payment", scope="eu")


def test_what_no_removal_ends_remains(write, run):
    text = TWO_DUTIES + "assign ann to clerk, payer\nforbid no_list :- granted(R, list, vendor)."
    result = run("repair", write(text))
    assert result.exit_code == 1 and "1 violation would remain" in result.stderr
    assert "deassign ann from payer" in result.stdout and "# forbid no_list" in result.stdout


def test_sessions():
    text = "role a, b\nassign ann to a, b\ndsd d forbids 2 of a, b\nsession s of ann activates a, b"
    assert repaired(text)[0].removals == ["delete session s"]
    assert repaired(text.replace("dsd", "ssd") + "\ngrant x on y to a")[0].removals == [
        "deassign ann from b"
    ]


def test_a_waived_violation_is_left(write):
    policy = Policy.parse(TWO_DUTIES + "assign ann, bo to boss", strict=False)
    waivers = write("Rule,Person,Reason,End date\nfraud,bo,Cover,2999-01-31\n", "w.csv")
    repair = policy.repair(waivers=waivers)
    assert repair and repair.removals == ["deassign ann from boss"]


def test_at_the_time_limit_the_result_still_ends_every_violation():
    random, roles = Random(1), [f"r{n}" for n in range(150)]
    pairs = random.sample(list(combinations(roles, 2)), 1_500)
    sets = "".join(f"ssd s{n} forbids 2 of {a}, {b}\n" for n, (a, b) in enumerate(pairs))
    text = f"role {', '.join(roles)}\nassign ann to {', '.join(roles)}\n{sets}"
    repair, policy = repaired(text, limits=Limits(seconds=0.05))
    assert not repair.is_best and "may not be the best" in str(repair)
    assert not policy.violations() and policy.assigned_roles("ann")


def test_names_stay_text():
    name = '"x\\" # \\\\ delete user bo"'
    repair, policy = repaired(TWO_DUTIES + f"user bo\nassign {name} to boss")
    assert repair.removals == [f"deassign {name} from boss"] and policy.query("user(bo)")


def test_nothing_to_repair(write, run):
    result = run("repair", write(TWO_DUTIES))
    assert (result.exit_code, result.stdout) == (0, "# There is no violation to repair.\n")
