"""Checks that use the extensions, against the peers: python -m benchmarks.extensions"""

from functools import partial
from random import Random
from statistics import median

from .figures import Target, duration, ratio, table
from .scenarios import conditions, denials, paths, scopes
from .sections import parser_for, progress, run_alone
from .timing import anew, timed

_REQUESTS, _PASSES = 10_000, 15
_SHARES = {"ours": 1, "pycasbin": 20, "cedarpy": 5}  # the slower peer gets a twentieth of them

_SCOPES, _MORE_SCOPES = "1,000 scopes, with groups and windows", "10,000 scopes, likewise"
_PATTERNS, _MORE_PATTERNS = "10,000 patterns", "100,000 patterns"
_PRESENTED, _CONDITION, _DENIALS = "1,000 scopes, two groups presented", "a condition", "denials"
# The workloads of one family take turns with each other too.
FAMILIES = {
    "scopes": {_SCOPES: partial(scopes.build, 1_000), _MORE_SCOPES: partial(scopes.build, 10_000)},
    "groups": {_PRESENTED: partial(scopes.build, 1_000, with_groups=True)},
    "patterns": {
        _PATTERNS: partial(paths.build, 10_000),
        _MORE_PATTERNS: partial(paths.build, 100_000),
    },
    "conditions": {_CONDITION: conditions.build},
    "denials": {_DENIALS: denials.build},
}
_LEADS = {_SCOPES: 10, _PRESENTED: 10, _PATTERNS: 5, _CONDITION: 5, _DENIALS: 5}
_TENTH = {_MORE_SCOPES: _SCOPES, _MORE_PATTERNS: _PATTERNS}


def _warm_up(scenario):
    """The median time of our check for a user whom it has not seen."""
    requests, firsts = scenario.requests(), {}
    for engine, share in _SHARES.items():
        for arguments, expected in anew(requests[: len(requests) // share]):
            seconds, allowed = timed(getattr(scenario, engine), *arguments)
            assert allowed == expected, (engine, arguments)
            if engine == "ours":
                firsts.setdefault(arguments[0], seconds)
    return median(firsts.values())


def _one_pass(decide, requests):
    asked = anew([arguments for arguments, _ in requests])
    seconds, answers = timed(lambda: [decide(*arguments) for arguments in asked])
    assert answers == [expected for _, expected in requests]
    return seconds / len(asked)


def _family(builders, count):
    scenarios = {name: build(count) for name, build in builders.items()}
    firsts = {name: _warm_up(scenario) for name, scenario in scenarios.items()}
    random, times = Random(0), {name: {engine: [] for engine in _SHARES} for name in scenarios}
    for _ in range(_PASSES):
        for name, scenario in scenarios.items():
            requests = scenario.requests()
            for engine, share in _SHARES.items():
                asked = requests[: len(requests) // share]
                random.shuffle(asked)
                times[name][engine].append(_one_pass(getattr(scenario, engine), asked))
    return {
        name: {"first": firsts[name]} | {engine: median(each) for engine, each in passes.items()}
        for name, passes in times.items()
    }


def measure(families=(), requests=_REQUESTS):
    figures = {}
    for family in families or FAMILIES:
        progress(f"extensions, {family}")
        figures |= _family(FAMILIES[family], requests)
    return figures


def _against_peers(times):
    return times["ours"] / min(times["pycasbin"], times["cedarpy"])


def _growth(figures, name):
    return figures[name]["ours"] / figures[_TENTH[name]]["ours"]


def render(figures):
    header = ["workload", "warm `check`", "pycasbin FastEnforcer", "cedarpy"]
    header += ["ratio to the faster peer", "ratio to a tenth of the size", "first `check`"]
    rows = [
        [
            name,
            *(duration(times[engine]) for engine in _SHARES),
            ratio(_against_peers(times)),
            ratio(_growth(figures, name)) if name in _TENTH else "",
            duration(times["first"]),
        ]
        for name, times in figures.items()
    ]
    return table("With extensions", header, rows)


def targets(figures):
    for name, times in figures.items():
        if name in _LEADS:
            what = f"warm `check`, {name}, against the fastest peer"
            yield Target(what, _against_peers(times), 1 / _LEADS[name])
        else:
            what = f"warm `check`, {name}, against a tenth as many"
            yield Target(what, _growth(figures, name), 2)


if __name__ == "__main__":
    parser = parser_for(__doc__)
    parser.add_argument("--families", nargs="+", choices=FAMILIES, default=())
    parser.add_argument("--requests", type=int, default=_REQUESTS, help="in each pass")
    run_alone(parser, measure, render, targets)
