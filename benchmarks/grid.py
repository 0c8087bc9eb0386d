"""Plain policies of every shape and size, and more on the large one: python -m benchmarks.grid"""

import json
import subprocess
import sys
import tempfile
from pathlib import Path
from statistics import median

from tests.support import postgres

from .contenders import CONTENDERS
from .grid_ratios import LARGE, SMALLEST, targets
from .grid_tables import render
from .sections import COMMAND, ROOT, compile_package, parser_for, progress, run_alone
from .timing import timed
from .workloads import CASBIN_MODEL, SHAPES, Workload

SIZES = (1_000, 10_000, 100_000, 1_000_000)


def probe(name, folder, *arguments):
    progress(f"  {name} {' '.join(arguments)}")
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


def store(folder, url, other_url):
    init = [COMMAND, "init", other_url, "--from", folder / "policy.rbac"]
    return probe("store", folder, url) | processes({"init_command": (init, 0)}, 1)


def stores(folder):
    found = {"SQLite": store(folder, f"sqlite:///{folder}/a.db", f"sqlite:///{folder}/b.db")}
    if binaries := postgres.binaries():
        server = postgres.PostgresServer(binaries, sync=True)
        try:
            found["PostgreSQL"] = store(folder, server.new_database(), server.new_database())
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


def measure(users, shapes):
    results = {"grid": {}}
    compile_package()
    for shape in shapes:
        for size in users:
            progress(f"{shape}, {size:,} users")
            is_large = (shape, size) == LARGE
            with tempfile.TemporaryDirectory() as name:
                Workload(shape, size).write(Path(name), variants=is_large)
                # Cedar keeps every user's ancestors, which at a million users outgrows the machine.
                names = [
                    n for n in CONTENDERS if n != "cedarpy" or size <= 100_000 or shape == "flat"
                ]
                cell = {contender: probe("decisions", name, contender) for contender in names}
                for contender in names if size == SMALLEST else ():
                    cell[contender] |= probe("footprint", name, contender)
                results["grid"].setdefault(shape, {})[str(size)] = cell
                if is_large:
                    results["large"] = large(Path(name))
    return results


def add_options(parser):
    parser.add_argument("--users", type=int, nargs="+", default=SIZES, help="the grid's sizes")
    parser.add_argument("--shapes", nargs="+", choices=SHAPES, default=SHAPES)


if __name__ == "__main__":
    parser = parser_for(__doc__)
    add_options(parser)
    run_alone(parser, measure, render, targets)
