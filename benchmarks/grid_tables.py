"""The grid's figures as Markdown, each in one place."""

from .contenders import CONTENDERS
from .figures import duration, ratio, size, table
from .grid_ratios import LARGE, OURS, cells, of_grid, of_store


def _by_size(grid, key, title, show):
    rows = [
        [
            shape,
            f"{int(users):,}",
            *(show(cell[name][key]) if name in cell else "not run" for name in CONTENDERS),
        ]
        for shape, sizes in grid.items()
        for users, cell in sizes.items()
    ]
    return table(title, ["shape", "users", *CONTENDERS], rows)


def _other_times(ours, large):
    validation, commands, search = large["validation"], large["commands"], large["least_privilege"]
    times = {
        "warm `check_access`": large["side_by_side"]["check_access"],
        "first check of a user": ours["first"],
        "load with one pair a line": large["pairs"]["load"],
        "load from CSV": large["tables"]["load"],
        "`assign_user` and a check": ours["assign"],
        "`validate`, its violations": validation["violations"],
        "the same in clingo": validation["clingo_violations"],
        "`validate`, with its warnings too": validation["validate"],
        "those too in clingo": validation["clingo_validate"],
        "`least_privilege` among 100 roles": search["search"],
        "a fresh pyDatalog check": search["fresh_check"],
        "`rbac-logic check`": commands["load"],
        "`rbac-logic validate`": commands["validate"],
        "`rbac-logic compare`": commands["compare"],
        "`rbac-logic compare` with 100 DSD sets": commands["compare_dsd"],
        "`rbac-logic diff` of one edge": commands["diff"],
        "`rbac-logic check` on the example": large["start_up"][OURS],
        "a pycasbin script on the example": large["start_up"]["pycasbin"],
    }
    return table("Other times", ["what", "time"], [[k, duration(t)] for k, t in times.items()])


def _store_column(store, large):
    times = {
        "`rbac-logic init` from the file": "init_command",
        "`StoredPolicy.create`": "init",
        "`Policy.open`": "open",
        "a durable `assign_user`": "assign",
        "warm `check`": "stored",
    }
    counts = {
        "`serve`, requests a second": "service_per_second",
        "an empty route, requests a second": "empty_per_second",
        "changes applied meanwhile": "changes_applied",
        "errors and wrong answers": "errors",
    }
    return (
        {what: duration(store[key]) for what, key in times.items()}
        | {what: f"{store['service'][key]:,.0f}" for what, key in counts.items()}
        | {each.what: ratio(each.ratio) for each in of_store(store, large)}
    )


def _stores(large):
    columns = [_store_column(store, large) for store in large["stores"].values()]
    rows = [[what, *(column[what] for column in columns)] for what in columns[0]]
    return table("Store and service", ["what", *large["stores"]], rows)


def render(results):
    grid, ratios = cells(results), [[each.what, ratio(each.ratio)] for each in of_grid(results)]
    parts = [table("Ratios", ["what", "ratio"], ratios)] if ratios else []
    parts += [
        _by_size(grid, "check", "Warm check", duration),
        _by_size(grid, "load", "Load", duration),
        _by_size(grid, "memory", "Peak memory", size),
    ]
    if large := results.get("large"):
        parts += [_other_times(grid[LARGE[0]][str(LARGE[1])][OURS], large), _stores(large)]
    return "\n\n".join(parts)
