"""The calls around a check, against pycasbin: python -m benchmarks.calls

Each kind of call has a newly loaded policy, so that none is warmed by another.
"""

import tempfile
from collections.abc import Callable
from pathlib import Path
from statistics import mean, median
from typing import NamedTuple

from rbac_logic import Policy

from .call_cases import ACTIVATIONS, Cases
from .contenders import fast_enforcer
from .figures import Target, duration, ratio, table
from .sections import parser_for, progress, run_alone
from .timing import anew, timed
from .workloads import Workload

_LEVELS, _TURNS = 4, 20
_ENFORCE, _ROLES, _ADD = "`enforce`", "`get_implicit_roles_for_user`", "`add_role_for_user`"
_ACTIVATE = "`check` with `activate`"
# How many kinds of case a call gets in rotation. One median of them all would lie in the gap
# between two kinds and hide the slowest, so a call's figure is the mean of its kinds' medians.
_KINDS = {_ACTIVATE: len(ACTIVATIONS), _ENFORCE: 2, "`explain`": 2}


class Size(NamedTuple):
    users: int
    roles: int
    sets: int  # of SSD, and as many of DSD
    calls: int
    slack: int  # how many times as loose its targets are


SIZES = {
    "30,000 users": Size(30_000, 2_400, sets=20, calls=1_000, slack=1),
    "400 users": Size(400, 60, sets=5, calls=300, slack=3),
}
# Each of our calls, the call of pycasbin that it is held against, and its target.
_AGAINST = {
    "`authorized_roles`": (_ROLES, 1),
    _ACTIVATE: (_ENFORCE, 1),
    "`create_session`": (_ENFORCE, 3),
    "`user_permissions`": (_ENFORCE, 10),
    "`explain`": (_ENFORCE, 10),
    "`who_can`": (_ENFORCE, 50),
    "`assign_user`": (_ADD, 1),
}


class Contender(NamedTuple):
    call: Callable
    cases: list
    # From the call's result and its first argument to what the generator expects. It is not timed.
    answer: Callable = lambda result, _: result


def _contenders(workload, cases, folder):
    lines = [*workload.catalogue_lines(), *workload.set_lines("dsd"), *workload.assignment_lines()]
    (folder / "policy.rbac").write_text("\n".join(lines))
    workload.write_casbin(folder)

    def load():
        return Policy.load(folder / "policy.rbac")

    activating, opening, assigning = load(), load(), load()
    reading, adding = fast_enforcer(folder), fast_enforcer(folder)
    roles, decisions, assignments = (
        cases.reviews(workload.reach),
        cases.decisions(),
        cases.assignments(),
    )
    return {
        "`authorized_roles`": Contender(load().authorized_roles, roles),
        _ROLES: Contender(reading.get_implicit_roles_for_user, roles, lambda found, _: set(found)),
        _ACTIVATE: Contender(
            lambda user, op, obj, active: activating.check(user, op, obj, activate=active),
            cases.activations(),
        ),
        _ENFORCE: Contender(
            reading.enforce, [((user, obj, op), allowed) for (user, op, obj), allowed in decisions]
        ),
        "`create_session`": Contender(
            opening.create_session,
            cases.sessions(),
            lambda session, _: (opening.session_user(session), opening.session_roles(session)),
        ),
        "`user_permissions`": Contender(
            load().user_permissions, cases.reviews(workload.permissions)
        ),
        "`explain`": Contender(load().explain, decisions, lambda found, _: found.allowed),
        "`who_can`": Contender(load().who_can, cases.holders()),
        "`assign_user`": Contender(
            assigning.assign_user, assignments, lambda _, user: assigning.assigned_roles(user)
        ),
        _ADD: Contender(
            adding.add_role_for_user,
            assignments,
            lambda _, user: set(adding.get_roles_for_user(user)),
        ),
    }


def _in_turns(contenders):
    """The time of every call. A turn is many calls, so that their code stays in the cache."""
    runs = {name: [] for name in contenders}
    for turn in range(_TURNS):
        for name, (call, cases, _) in contenders.items():
            share = cases[len(runs[name]) : len(cases) * (turn + 1) // _TURNS]
            runs[name] += [timed(call, *each) for each in anew([case[0] for case in share])]
    for name, (_, cases, answer) in contenders.items():
        for (arguments, expected), (_, result) in zip(cases, runs[name], strict=True):
            assert answer(result, arguments[0]) == expected, (name, arguments)
    return {name: [seconds for seconds, _ in run] for name, run in runs.items()}


def _measure(size):
    progress(f"calls, {size.users:,} users")
    workload = Workload("layered", size.users, size.roles, _LEVELS, size.sets)
    with tempfile.TemporaryDirectory() as folder:
        times = _in_turns(_contenders(workload, Cases(workload, size.calls), Path(folder)))
    return {name: _medians(each, _KINDS.get(name, 1)) for name, each in times.items()}


def _medians(times, kinds):
    return [median(times[kind::kinds]) for kind in range(kinds)]


def measure(users=None):
    return {name: _measure(size) for name, size in SIZES.items() if users in (None, size.users)}


def _ratio(medians, call):
    return mean(medians[call]) / mean(medians[_AGAINST[call][0]])


def render(figures):
    header, rows = ["call", "against"], {call: [call, peer] for call, (peer, _) in _AGAINST.items()}
    rows |= {call: [f"pycasbin's {call}", ""] for call in (_ENFORCE, _ROLES, _ADD)}
    for name, medians in figures.items():
        header += [name, "ratio"]
        for call, row in rows.items():
            row.append(duration(mean(medians[call])))
            row.append(ratio(_ratio(medians, call)) if call in _AGAINST else "")
    return table("Around a check", header, rows.values())


def targets(figures):
    for name, medians in figures.items():
        for call, (peer, limit) in _AGAINST.items():
            what = f"{call} on {name}, against {peer}"
            yield Target(what, _ratio(medians, call), limit * SIZES[name].slack)


if __name__ == "__main__":
    parser = parser_for(__doc__)
    parser.add_argument("--users", type=int, choices=[size.users for size in SIZES.values()])
    run_alone(parser, measure, render, targets)
