"""Measurements that each get a process of their own: python -m benchmarks.probes NAME FOLDER ..."""

import json
import sys
from itertools import islice
from pathlib import Path
from statistics import median

from .contenders import CONTENDERS
from .timing import in_turns, timed

_PASSES, _ROUNDS = 7, 31

_CONSTRAINTS = ["ssd_violation"]
_WARNINGS = [
    "ssd_unassignable",
    "redundant_assignment",
    "role_without_users",
    "role_without_permissions",
    "reaches",
]
# clingo derives a relation whole. Written as in rules/, with authorized_users, this rule would
# cost it 6 million atoms that DuckDB is never asked for.
_UNFOLDED = "ssd_holds(Set, U, R) :- ssd_role(Set, R), authorizes(A, R), assigned(U, A)."


def read_json(folder, name):
    return json.loads((folder / f"{name}.json").read_text())


def _peak_bytes():
    # Not ru_maxrss, which starts from the parent's size.
    status = Path("/proc/self/status").read_text()
    return int(status.partition("VmHWM:")[2].split()[0]) * 1024


def _warm(decide, requests):
    return in_turns({"": (decide, requests)}, _PASSES)[""]


def side_by_side(folder):
    requests, contenders = read_json(folder, "requests"), {}
    for name, (load, count) in CONTENDERS.items():
        if name != "pycasbin Enforcer":
            contenders[name] = load(folder), requests[:count]
    policy = contenders["rbac-logic"][0].__self__
    contenders["check_access"] = policy.check_access, session_requests(policy, requests)
    return in_turns(contenders, _ROUNDS)


def decisions(folder, name, *file):
    load, count = CONTENDERS[name]
    requests = read_json(folder, "requests")[:count]

    def first_decision():
        decide = load(folder, *file)
        assert decide(*requests[0][:3]) == requests[0][3]
        return decide

    seconds, decide = timed(first_decision)
    unseen = list({request[0]: request for request in requests[1:]}.values())[:1000]
    firsts = [timed(decide, *request[:3])[0] for request in unseen]
    result = {"load": seconds, "first": median(firsts), "slowest_first": max(firsts)}
    result |= {"check": _warm(decide, requests), "memory": _peak_bytes()}
    return result | (
        _own(decide.__self__, folder, requests) if name == "rbac-logic" and not file else {}
    )


def footprint(folder, name):
    """Peak memory if each request is dropped once it is answered, as in an application."""
    load, count = CONTENDERS[name]
    decide = load(folder)
    with (folder / "requests.jsonl").open() as lines:
        for *request, expected in map(json.loads, islice(lines, count)):
            assert decide(*request) == expected
    return {"footprint": _peak_bytes()}


def session_requests(policy, requests):
    with policy.transaction():
        users = dict.fromkeys(request[0] for request in requests)
        sessions = {
            user: policy.create_session(user, policy.assigned_roles(user)) for user in users
        }
    return [(sessions[user], *rest) for user, *rest in requests]


def _own(policy, folder, requests):
    def assign_and_check(user, role, operation, obj):
        policy.assign_user(user, role)
        assert policy.check(user, operation, obj)

    check_access = _warm(policy.check_access, session_requests(policy, requests))
    times = [timed(assign_and_check, *change)[0] for change in read_json(folder, "assignments")]
    return {"check_access": check_access, "assign": median(times)}


def validation(folder):
    import clingo

    from rbac_logic import Policy
    from rbac_logic._datalog.clingo_engine import Translator
    from rbac_logic._diagnostics import Source
    from rbac_logic._language.datalog_parser import parse_program
    from rbac_logic._policy.inner import Inner

    policy, out = Policy.load(folder / "policy.rbac"), Translator()

    def solve(goals):
        rules = [
            rule
            for rule in snapshot.rules.program.rules_for(goals)
            if rule.head.predicate not in ("ssd_holds", "authorized_users")
        ]
        rules += parse_program(Source("unfolded", _UNFOLDED))
        control = clingo.Control(["--warn=none"])
        control.add("facts", [], facts)
        control.ground([("facts", [])])  # loading is not counted, for either
        control.add("rules", [], "\n".join(map(out.rule, rules)))
        seconds, _ = timed(control.ground, [("rules", [])])  # grounding alone decides Datalog
        for goal in goals:
            arity = len(snapshot.rules.program.types[goal])
            atoms = control.symbolic_atoms.by_signature(out.symbol(goal), arity)
            assert sum(1 for _ in atoms) == len(snapshot.rows(goal))
        return seconds

    snapshot = Inner(policy).snapshot()
    facts = out.facts(snapshot.stored_rows())
    rounds = [
        {
            "violations": timed(policy.violations)[0],
            "clingo_violations": solve(_CONSTRAINTS),
            "validate": timed(lambda: str(policy.validate()))[0],
            "clingo_validate": solve(_CONSTRAINTS + _WARNINGS),
        }
        for _ in range(3)
    ]
    return {key: median(times[key] for times in rounds) for key in rounds[0]}


def least_privilege(folder):
    from rbac_logic import Policy
    from rbac_logic._policy.inner import Inner

    policy = Policy.load(folder / "policy.rbac", engine="pydatalog", strict=False)
    cases = read_json(folder, "least-privilege")
    searches = []
    for user, wanted in cases:
        seconds, roles = timed(policy.least_privilege, user, wanted)
        assert all(policy.check(user, *permission, activate=roles) for permission in wanted)
        searches.append(seconds)
    fresh = []
    snapshot = Inner(policy).snapshot()
    for *request, expected in read_json(folder, "requests")[:300]:
        afresh = snapshot.with_rows({"inherits": []})  # without the remembered closures
        seconds, allowed = timed(afresh.holds, "user_permissions", *request)
        assert allowed == expected
        fresh.append(seconds)
    return {"search": median(searches), "fresh_check": median(fresh)}


def store(folder, url):
    from rbac_logic import Policy, StoredPolicy

    from . import service

    requests = read_json(folder, "requests")
    load, in_memory = timed(Policy.load, folder / "policy.rbac")
    result = {"load": load, "init": timed(StoredPolicy.create, url, in_memory)[0]}
    result["open"], stored = timed(Policy.open, url)
    with stored:
        both = {"in_memory": (in_memory.check, requests), "stored": (stored.check, requests)}
        result |= in_turns(both, _ROUNDS)
        changes = read_json(folder, "assignments")
        result["assign"] = median(timed(stored.assign_user, *change[:2])[0] for change in changes)
        stored.apply("\n".join(f"deassign {user} from {role}" for user, role, *_ in changes))
    changes = ["assign visitor to role0", "delete user visitor"]
    return result | {"service": service.measure(url, requests[:5000], changes, 10)}


if __name__ == "__main__":
    probe, where, *rest = sys.argv[1:]
    print(json.dumps(globals()[probe](Path(where), *rest)))
