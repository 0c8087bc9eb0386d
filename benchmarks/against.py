"""Compares this tree with another commit: python -m benchmarks.against REVISION [MEASUREMENT]...

Each runs its own probes, in turns, on the same files. A ratio above 1 means that this tree is
worse.
"""

import argparse
import compileall
import json
import shutil
import subprocess
import sys
import tempfile
from importlib import import_module
from itertools import count
from pathlib import Path
from statistics import median

from tests.support import postgres

from .probes import read_json, session_requests
from .sections import ROOT
from .timing import in_turns, timed
from .workloads import Workload

_SHORT_RUNS_PER_ROUND, _PASSES = 10, 31
_TOO_SHORT = ("first", "check", "check_access")  # to compare between processes


def probe(tree, *arguments):
    command = [sys.executable, "-m", "benchmarks.probes", *map(str, arguments)]
    return dict(_flat(json.loads(subprocess.check_output(command, cwd=tree))))


def _flat(figures, prefix=""):
    for key, value in figures.items():
        if isinstance(value, dict):
            yield from _flat(value, f"{key} ")
        else:
            yield prefix + key, value


def command(tree, *arguments):
    def run():
        done = subprocess.run([sys.executable, "cli.py", *arguments], cwd=tree, capture_output=True)
        assert done.returncode < 2, done.stderr

    return {"process": timed(run)[0]}


def in_one_process(other, folder):
    """The short calls of both trees, taking turns, since two processes can differ by half."""
    renamed = other / "renamed"
    for name in ("rbac_logic", "rules", "grammar"):
        target = renamed / name.replace("rbac_logic", "other_rbac_logic")
        shutil.copytree(other / name, target, ignore=lambda *_: ["__pycache__"], dirs_exist_ok=True)
    sys.path.insert(0, str(renamed))
    policies = [
        import_module(package).Policy.load(folder / "policy.rbac")
        for package in ("other_rbac_logic", "rbac_logic")
    ]
    requests = read_json(folder, "requests")

    def one_by_one(call, cases):
        times = [[timed(call, policy, *case)[0] for policy in policies] for case in cases]
        return list(map(median, zip(*times, strict=True)))

    def assign_and_check(policy, user, role, *permission):
        policy.assign_user(user, role)
        assert policy.check(user, *permission)

    unseen = list({request[0]: request[:3] for request in requests}.values())[:1000]
    figures = {"first": one_by_one(lambda policy, *request: policy.check(*request), unseen)}
    checks = {number: (policy.check, requests) for number, policy in enumerate(policies)}
    figures["check"] = in_turns(checks, _PASSES).values()
    accesses = {
        number: (policy.check_access, session_requests(policy, requests))
        for number, policy in enumerate(policies)
    }
    figures["check_access"] = in_turns(accesses, _PASSES).values()
    figures["assign"] = one_by_one(assign_and_check, read_json(folder, "assignments"))
    return figures


def measurements(large, medium, server):
    policy, numbers = large / "policy.rbac", count()
    example = ROOT / "examples" / "purchasing.rbac"
    found = {
        "large": lambda tree: probe(tree, "decisions", large, "rbac-logic"),
        "medium": lambda tree: probe(tree, "decisions", medium, "rbac-logic"),
        "pairs": lambda tree: probe(tree, "decisions", large, "rbac-logic", "pairs.rbac"),
        "tables": lambda tree: probe(tree, "decisions", large, "rbac-logic", "tables.rbac"),
        "validation": lambda tree: probe(tree, "validation", large),
        "least-privilege": lambda tree: probe(tree, "least_privilege", large),
        "check": lambda tree: command(tree, "check", policy, "nobody", "read", "object0"),
        "validate": lambda tree: command(tree, "validate", policy),
        "compare": lambda tree: command(tree, "compare", policy),
        "compare-dsd": lambda tree: command(tree, "compare", large / "dsd.rbac"),
        "diff": lambda tree: command(tree, "diff", policy, large / "edge.rbac"),
        "start-up": lambda tree: command(tree, "check", example, "maria", "approve", "invoice"),
        "sqlite": lambda tree: probe(tree, "store", large, f"sqlite:///{large}/{next(numbers)}.db"),
    }
    if server:
        found["postgresql"] = lambda tree: probe(tree, "store", large, server.new_database())
    return found


def compare(name, measure, other, rounds):
    runs = {other: [], ROOT: []}
    for number in range(rounds * _SHORT_RUNS_PER_ROUND if name == "start-up" else rounds):
        for tree in reversed(runs) if number % 2 else runs:
            runs[tree].append(measure(tree))
    for figure in runs[other][0]:
        if figure not in _TOO_SHORT:
            show(name, figure, *(median(run[figure] for run in each) for each in runs.values()))


def show(name, figure, then, now):
    ratio = f"{now / then:.2f}" if then else ""
    print(f"| {name}: {figure} | {then:.4g} | {now:.4g} | {ratio} |", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("revision")
    parser.add_argument("only", nargs="*", metavar="MEASUREMENT")
    parser.add_argument("--rounds", type=int, default=5)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        other, large, medium = (Path(scratch, name) for name in ("other", "large", "medium"))
        for folder in (other, large, medium):
            folder.mkdir()
        archive = subprocess.check_output(["git", "archive", options.revision], cwd=ROOT)
        subprocess.run(["tar", "-x", "-C", other], input=archive, check=True)
        for tree in (other, ROOT):
            compileall.compile_dir(tree / "rbac_logic", quiet=1)
            command(tree, "validate", ROOT / "examples" / "purchasing.rbac")  # fills its caches
        Workload("layered", 100_000).write(large, variants=True)
        Workload("layered", 10_000).write(medium, variants=False)
        binaries = postgres.binaries()
        server = binaries and postgres.PostgresServer(binaries, sync=True)
        try:
            print(f"| figure | {options.revision} | this tree | ratio |\n| --- | --- | --- | --- |")
            for folder in (large, medium) if "calls" in options.only or not options.only else ():
                for figure, times in in_one_process(other, folder).items():
                    show(f"{folder.name} calls", figure, *times)
            for name, measure in measurements(large, medium, server).items():
                if name in options.only or not options.only:
                    compare(name, measure, other, options.rounds)
        finally:
            if server:
                server.remove()


if __name__ == "__main__":
    main()
