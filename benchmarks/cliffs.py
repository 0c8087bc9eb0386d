"""`validate` on shapes whose cost could grow with the square: python -m benchmarks.cliffs"""

import tempfile
from pathlib import Path

from . import capped
from .figures import OVER_THE_CAP, Target, duration, ratio, size, table
from .sections import COMMAND, compile_package, parser_for, progress, run_alone

_CAP_SECONDS = 60
_ENGINES, _ENGINE_CHAIN = ("auto", "duckdb", "pydatalog"), 200


def _roles(count):
    return (f"role r{i}\ngrant use on object{i} to r{i}" for i in range(count))


def many_roles(count):
    yield from _roles(count)
    yield from (f"assign ann to r{i}" for i in range(count))


def shared_role(count):
    yield from _roles(count)
    yield "role shared\ngrant use on common to shared"
    yield from (f"ssd set{i} forbids 2 of shared, r{i}" for i in range(count))
    yield from (f"assign user{i} to shared" for i in range(count))


def chain(count):
    """With a single grant, so that the facts are few and the closure is large."""
    yield from (f"role r{i}" for i in range(count))
    yield f"grant use on object to r{count - 1}"
    yield from (f"role r{i} inherits r{i + 1}" for i in range(count - 1))
    yield "assign ann to r0"


# Each is measured at this N, at a tenth of it and at ten times it.
SHAPES = {
    "one user with N roles": (many_roles, 10_000),
    "N SSD sets that share a role of N users": (shared_role, 3_000),
    "a chain of N roles": (chain, 400),
}


def _validate(folder, shape, count, *options):
    path = Path(folder, f"{shape.__name__}{count}.rbac")
    with path.open("w") as file:
        file.writelines(f"{line}\n" for line in shape(count))
    return [COMMAND, "validate", path, *options]


def measure(shrink, cap):
    compile_package()
    shapes, length = {}, _ENGINE_CHAIN // shrink
    with tempfile.TemporaryDirectory() as folder:
        for name, (shape, count) in SHAPES.items():
            progress(f"cliffs, {name}")
            counts = [max(1, count // shrink // 10) * times for times in (1, 10, 100)]
            commands = {f"{n:,}": _validate(folder, shape, n) for n in counts}
            shapes[name] = capped.in_turns(commands, cap)
        commands = {name: _validate(folder, chain, length, "--engine", name) for name in _ENGINES}
        return {"shapes": shapes, "chain": length, "engines": capped.in_turns(commands, cap)}


def _growth(run, smaller, key):
    return run[key] / smaller[key] if run and smaller else None


def _against_engines(engines):
    auto, *others = engines.values()
    best = min(filter(None, others), key=lambda run: run["time"], default=None)
    return _growth(auto, best, "time")


def _shown(run, key):
    return {"time": duration, "memory": size}[key](run[key]) if run else OVER_THE_CAP


def render(figures):
    rows, keys = [], ("time", "memory")
    for name, runs in figures["shapes"].items():
        smaller = None
        for count, run in runs.items():
            growths = (ratio(_growth(run, smaller, key)) if run and smaller else "" for key in keys)
            rows.append([name, count, *(_shown(run, key) for key in keys), *growths])
            smaller = run
    header = [
        "shape",
        "N",
        "`validate`",
        "peak memory",
        "time, against a tenth",
        "memory, likewise",
    ]
    engines = figures["engines"]
    row = [
        f"a chain of {figures['chain']} roles",
        *(_shown(run, "time") for run in engines.values()),
        ratio(_against_engines(engines)),
    ]
    engine_header = ["shape", *(f"`{name}`" for name in engines), "`auto`, against the better"]
    return "\n\n".join(
        [table("Extreme shapes", header, rows), table("Choice of engine", engine_header, [row])]
    )


def targets(figures):
    for name, runs in figures["shapes"].items():
        tenth, middle, tenfold = runs
        share = _growth(runs[middle], {"memory": 2e9}, "memory")
        yield Target(f"{name}, memory at N = {middle}, against 2 GB", share, 1)
        for count, smaller in ((middle, tenth), (tenfold, middle)):
            for key in ("time", "memory"):
                what = f"{name}, {key} at N = {count}, against {smaller}"
                yield Target(what, _growth(runs[count], runs[smaller], key), 15)
    what = f"a chain of {figures['chain']} roles, `auto` against the better engine"
    yield Target(what, _against_engines(figures["engines"]), 3)


if __name__ == "__main__":
    parser = parser_for(__doc__)
    parser.add_argument("--shrink", type=int, default=1, help="divide every size by this")
    parser.add_argument("--cap", type=float, default=_CAP_SECONDS, help="seconds for one run")
    run_alone(parser, measure, render, targets)
