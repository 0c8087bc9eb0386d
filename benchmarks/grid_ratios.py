"""The ratios among the grid's figures, each with its target."""

from copy import deepcopy
from itertools import pairwise

from .contenders import CONTENDERS
from .figures import Target

LARGE = ("layered", 100_000)
OURS, PLAIN, FAST, CEDAR = CONTENDERS
SMALLEST = 1_000


def cells(results):
    """The grid. Where the engines also took turns, that is the better figure for a warm check."""
    grid = deepcopy(results["grid"])
    if "large" in results:
        cell, warm = grid[LARGE[0]][str(LARGE[1])], results["large"]["side_by_side"]
        for name in (OURS, FAST, CEDAR):
            cell[name]["check"] = warm[name]
    return grid


def _pycasbin(cell, key):
    return min(cell[PLAIN][key], cell[FAST][key])


def _worst(shapes, key):
    return max(cell[OURS][key] / _pycasbin(cell, key) for cell in shapes)


def of_large(results):
    """A limit of None marks a ratio without a target."""
    layered, large = cells(results)[LARGE[0]], results["large"]
    cell, small = layered[str(LARGE[1])], layered.get("10000")
    ours, peer = cell[OURS], min(cell[name]["check"] for name in (PLAIN, FAST, CEDAR))
    access = large["side_by_side"]["check_access"]
    yield Target("warm `check`, against the fastest peer", ours["check"] / peer, 1 / 25)
    yield Target("warm `check_access`, against the fastest peer", access / peer, 1 / 25)
    yield Target("first check of a user, against the fastest peer", ours["first"] / peer, 1)
    for what, figures, limit in (
        ("load", ours, 1),
        ("load with one pair a line", large["pairs"], None),
    ):
        yield Target(f"{what}, against `FastEnforcer`", figures["load"] / cell[FAST]["load"], limit)
    from_csv = large["tables"]["load"] / _pycasbin(cell, "load")
    yield Target("load from CSV, against the quicker pycasbin", from_csv, 1)
    memory = ours["memory"] / _pycasbin(cell, "memory")
    yield Target("peak memory, against the smaller pycasbin", memory, 1.5)
    if small:
        growth = ours["assign"] / small[OURS]["assign"]
        yield Target("`assign_user` and a check, against 10,000 users", growth, 2)
    yield from _of_analyses(large)


def _of_analyses(large):
    validation, commands, search = large["validation"], large["commands"], large["least_privilege"]
    for key, what in (("violations", "its violations"), ("validate", "with its warnings too")):
        share = validation[key] / validation[f"clingo_{key}"]
        yield Target(f"`validate`, {what}, against clingo", share, 1 / 3)
    for what, key, other, limit in (
        ("`compare`, against `validate` (processes)", "compare", "validate", 4),
        ("`compare` with 100 DSD sets, against none", "compare_dsd", "compare", 2),
        ("`diff` of one edge, against `check` (processes)", "diff", "load", 3),
    ):
        yield Target(what, commands[key] / commands[other], limit)
    what = "`least_privilege` among 100 roles, against a fresh pyDatalog check"
    yield Target(what, search["search"] / search["fresh_check"], 100)


def of_other_sizes(results):
    grid = results["grid"]
    small, huge = (grid.get(LARGE[0], {}).get(users) for users in ("10000", "1000000"))
    for key in ("check", "check_access") if small and huge else ():
        growth = huge[OURS][key] / small[OURS][key]
        yield Target(f"`{key}` at 1,000,000 users, against 10,000", growth, 3)
    smallest = [sizes[str(SMALLEST)] for sizes in grid.values() if str(SMALLEST) in sizes]
    for key, noun, better, limit in (
        ("load", "load", "quicker", 1.5),
        ("memory", "peak memory", "smaller", 2),
    ):
        if steps := [
            sizes[b][OURS][key] / sizes[a][OURS][key]
            for sizes in grid.values()
            for a, b in pairwise(sizes)
        ]:
            yield Target(f"{noun} for ten times the users (the worst step)", max(steps), 12)
        if smallest:
            what = f"{noun} at 1,000 users, against the {better} pycasbin (the worst shape)"
            yield Target(what, _worst(smallest, key), limit)
    if smallest:
        what = "peak memory at 1,000 users, with no list of requests held"
        yield Target(what, _worst(smallest, "footprint"), 2)
    if "large" in results:
        start = results["large"]["start_up"]
        what = "`rbac-logic check` on the example, against a pycasbin script"
        yield Target(what, start[OURS] / start["pycasbin"], 2)


def of_store(store, large):
    service, check_command = store["service"], large["commands"]["load"]
    return [
        Target("`init`, against `check` on the file", store["init_command"] / check_command, 3),
        Target("`StoredPolicy.create`, against `Policy.load`", store["init"] / store["load"], 3),
        Target("warm `check`, against the same in memory", store["stored"] / store["in_memory"], 2),
        Target(
            "`serve`, time for a request, against an empty route", 1 / service["ratio"], 1 / 0.7
        ),
    ]


def of_grid(results):
    return [*(of_large(results) if "large" in results else ()), *of_other_sizes(results)]


def targets(results):
    yield from (target for target in of_grid(results) if target.limit)
    for name, store in results.get("large", {}).get("stores", {}).items():
        errors = Target("errors and wrong answers of `serve`", store["service"]["errors"], 0)
        for target in (*of_store(store, results["large"]), errors):
            yield target._replace(what=f"{name}, {target.what}")
