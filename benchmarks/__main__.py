"""Runs every measurement and prints the tables of docs/performance.md."""

import argparse
import compileall
import json
import subprocess
import sys
import tempfile
from pathlib import Path
from statistics import median

from tests.support import postgres

from . import tables
from .contenders import CONTENDERS
from .timing import timed
from .workloads import CASBIN_MODEL, SHAPES, Workload

ROOT = Path(__file__).parents[1]
COMMAND = Path(sys.executable).with_name("rbac-logic")
SIZES = (1_000, 10_000, 100_000, 1_000_000)


def probe(name, folder, *arguments):
    print(f"  {name} {' '.join(arguments)}", file=sys.stderr)
    command = [sys.executable, "-m", "benchmarks.probes", name, folder, *arguments]
    return json.loads(subprocess.run(command, cwd=ROOT, stdout=subprocess.PIPE, check=True).stdout)


def processes(commands, rounds):
    """The median time of each whole process. They take turns, so that noise hits all alike."""

    def run(command, status):
        assert subprocess.run(command, stdout=subprocess.DEVNULL).returncode == status

    times = [[timed(run, *command)[0] for command in commands.values()] for _ in range(rounds)]
    return dict(zip(commands, map(median, zip(*times, strict=True)), strict=True))


def start_up(folder):
    example = ROOT / "examples" / "purchasing.rbac"
    from rbac_logic import Policy

    policy = Policy.load(example)
    rows = [f"p, {r['R']}, {r['Ob']}, {r['Op']}" for r in policy.query("granted(R, Op, Ob)")]
    rows += [
        f"g, {r['A']}, {r['B']}"
        for q in ("assigned", "inherits")
        for r in policy.query(f"{q}(A, B)")
    ]
    (folder / "small.csv").write_text("\n".join(rows))
    (folder / "small.conf").write_text(CASBIN_MODEL)
    files = str(folder / "small.conf"), str(folder / "small.csv")
    (folder / "ask.py").write_text(
        f"import casbin\nenforcer = casbin.Enforcer(*{files!r})\n"
        "raise SystemExit(not enforcer.enforce('maria', 'invoice', 'approve'))\n"
    )
    commands = {
        "rbac-logic": ([COMMAND, "check", example, "maria", "approve", "invoice"], 0),
        "pycasbin": ([sys.executable, folder / "ask.py"], 0),
    }
    return processes(commands, 31)


def stores(folder):
    found = {"SQLite": probe("store", folder, f"sqlite:///{folder}/store.db")}
    if binaries := postgres.binaries():
        server = postgres.PostgresServer(binaries, sync=True)
        try:
            found["PostgreSQL"] = probe("store", folder, server.new_database())
        finally:
            server.remove()
    return found


def large(folder):
    policy = folder / "policy.rbac"
    commands = {
        "load": ([COMMAND, "check", policy, "nobody", "read", "object0"], 1),
        "validate": ([COMMAND, "validate", policy], 0),
        "compare": ([COMMAND, "compare", policy], 0),
        "compare_dsd": ([COMMAND, "compare", folder / "dsd.rbac"], 0),
        "diff": ([COMMAND, "diff", policy, folder / "edge.rbac"], 1),
    }
    return {
        "side_by_side": probe("side_by_side", folder),
        "pairs": probe("decisions", folder, "rbac-logic", "pairs.rbac"),
        "tables": probe("decisions", folder, "rbac-logic", "tables.rbac"),
        "validation": probe("validation", folder),
        "least_privilege": probe("least_privilege", folder),
        "commands": processes(commands, 5),
        "start_up": start_up(folder),
        "stores": stores(folder),
    }


def measure(sizes, shapes):
    results = {"grid": {}}
    compileall.compile_dir(ROOT / "rbac_logic", quiet=1)  # as pip has done for the peers
    for shape in shapes:
        for users in sizes:
            print(f"{shape}, {users:,} users", file=sys.stderr)
            is_large = (shape, users) == tables.LARGE
            with tempfile.TemporaryDirectory() as name:
                Workload(shape, users).write(Path(name), variants=is_large)
                # Cedar keeps every user's ancestors, which at a million users outgrows the machine.
                names = [
                    n for n in CONTENDERS if n != "cedarpy" or users <= 100_000 or shape == "flat"
                ]
                cell = {contender: probe("decisions", name, contender) for contender in names}
                results["grid"].setdefault(shape, {})[str(users)] = cell
                if is_large:
                    results["large"] = large(Path(name))
    return results


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--users", type=int, nargs="+", default=SIZES)
    parser.add_argument("--shapes", nargs="+", choices=SHAPES, default=SHAPES)
    parser.add_argument("--json", type=Path, help="also save the raw figures here")
    parser.add_argument("--plot", type=Path, help="also draw the figures here, as .svg or .png")
    options = parser.parse_args()
    results = measure(options.users, options.shapes)
    if options.json:
        options.json.write_text(json.dumps(results, indent=1))
    print(tables.render(results), "### Tenants\n", sep="\n\n", flush=True)
    subprocess.run([sys.executable, "-m", "benchmarks.tenants"], cwd=ROOT, check=True)
    if options.plot:
        tables.plot(results, options.plot)


if __name__ == "__main__":
    main()
