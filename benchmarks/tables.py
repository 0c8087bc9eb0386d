"""The figures as Markdown and as a plot."""

from itertools import pairwise

from .contenders import CONTENDERS
from .figures import duration

LARGE = ("layered", 100_000)
OURS, PLAIN, FAST, CEDAR = CONTENDERS


def size(count):
    return f"{count / 1e6:,.0f} MB"


def _table(header, rows):
    return "\n".join(f"| {' | '.join(row)} |" for row in [header, ["---"] * len(header), *rows])


def _at_most(what, ours, other, limit, show=duration):
    ratio = ours / other
    verdict = "" if ratio <= limit else ", **missed**"
    return [what, show(ours), show(other), f"{ratio:.2f}", f"\u2264 {limit:g}{verdict}"]


def _faster(what, ours, other, factor):
    verdict = "" if other / ours >= factor else ", **missed**"
    return [
        what,
        duration(ours),
        duration(other),
        f"1/{other / ours:.1f}",
        f"\u2264 1/{factor}{verdict}",
    ]


def _targets(results):
    layered, large = results["grid"][LARGE[0]], results["large"]
    cell = layered[str(LARGE[1])]
    ours, warm = cell[OURS], large["side_by_side"]
    peer = min(cell[PLAIN]["check"], warm[FAST], warm[CEDAR])
    casbin = {key: min(cell[PLAIN][key], cell[FAST][key]) for key in ("load", "memory")}
    small, huge = (layered.get(users, {}).get(OURS) for users in ("10000", "1000000"))
    commands, validation = large["commands"], large["validation"]
    yield _faster("warm `check`, against the fastest peer", warm[OURS], peer, 25)
    yield _faster("warm `check_access`, against the fastest peer", warm["check_access"], peer, 25)
    for key in ("check", "check_access") if small and huge else ():
        yield _at_most(f"`{key}` at 1,000,000 users, against 10,000", huge[key], small[key], 3)
    yield _at_most(
        "first check of a user (median), against the fastest peer", ours["first"], peer, 1
    )
    yield _at_most(
        "file to first decision, against `FastEnforcer`", ours["load"], cell[FAST]["load"], 1
    )
    yield [
        *_at_most("the same, one pair a line", large["pairs"]["load"], cell[FAST]["load"], 1)[:4],
        "",
    ]
    yield _at_most(
        "the same from CSV, against the quicker pycasbin",
        large["tables"]["load"],
        casbin["load"],
        1,
    )
    yield _at_most(
        "peak memory, against the smaller pycasbin", ours["memory"], casbin["memory"], 1.5, size
    )
    if small:
        yield _at_most(
            "`assign_user` and a check, against 10,000 users", ours["assign"], small["assign"], 2
        )
    for key, what in (("violations", "its violations"), ("validate", "with its warnings too")):
        yield _faster(
            f"`validate`, {what}, against clingo", validation[key], validation[f"clingo_{key}"], 3
        )
    yield _at_most(
        "`compare`, against `validate` (processes)", commands["compare"], commands["validate"], 4
    )
    yield _at_most(
        "`compare` with 100 DSD sets, against none", commands["compare_dsd"], commands["compare"], 2
    )
    yield _at_most(
        "`diff` of one edge, against `check` (processes)", commands["diff"], commands["load"], 3
    )
    search = large["least_privilege"]
    yield _at_most(
        "`least_privilege` among 100 roles, against a fresh pyDatalog check",
        search["search"],
        search["fresh_check"],
        100,
    )
    for key, noun, show in (("load", "load", duration), ("memory", "memory", size)):
        steps = [
            (sizes[b][OURS][key], sizes[a][OURS][key])
            for sizes in results["grid"].values()
            for a, b in pairwise(sizes)
        ]
        if steps:
            worst = max(steps, key=lambda step: step[0] / step[1])
            yield _at_most(f"{noun} for ten times the users (the worst step)", *worst, 12, show)
    start = large["start_up"]
    yield _at_most(
        "`rbac-logic check` on the example, against a pycasbin script",
        start[OURS],
        start["pycasbin"],
        2,
    )


def _stores(stores):
    def row(what, cell, goal=""):
        return [what, *map(cell, stores.values()), goal]

    def ratio(value, met):
        return f"{value:.2f}" + ("" if met(value) else ", **missed**")

    def served(key):
        return lambda store: f"{store['service'][key]:,.0f}"

    rows = [
        row("`init`", lambda store: duration(store["init"])),
        row("`Policy.open`", lambda store: duration(store["open"])),
        row("a durable `assign_user`", lambda store: duration(store["assign"])),
        row("warm `check`", lambda store: duration(store["stored"])),
        row(
            "ratio to the same in memory",
            lambda store: ratio(store["stored"] / store["in_memory"], lambda r: r <= 2),
            "\u2264 2",
        ),
        row("`serve`, requests a second", served("service_per_second")),
        row("an empty route, requests a second", served("empty_per_second")),
        row("ratio", lambda s: ratio(s["service"]["ratio"], lambda r: r >= 0.7), "\u2265 0.7"),
        row("changes applied meanwhile", served("changes_applied")),
        row("errors and wrong answers", served("errors"), "0"),
    ]
    return _table(["what", *stores, "goal"], rows)


def render(results):
    parts = []
    if "large" in results:
        parts.append(
            _table(["what", "time or size", "against", "ratio", "goal"], _targets(results))
        )
        parts.append(f"### Store and service\n\n{_stores(results['large']['stores'])}")
    for key, title, show in (
        ("check", "Warm check", duration),
        ("load", "Load", duration),
        ("memory", "Peak memory", size),
    ):
        rows = [
            [
                shape,
                f"{int(users):,}",
                *(show(cell[n][key]) if n in cell else "not run" for n in CONTENDERS),
            ]
            for shape, sizes in results["grid"].items()
            for users, cell in sizes.items()
        ]
        parts.append(f"### {title}\n\n{_table(['shape', 'users', *CONTENDERS], rows)}")
    return "\n\n".join(parts)


def plot(results, path):
    from matplotlib.figure import Figure

    figure = Figure(figsize=(11, 3.4), layout="constrained")
    sizes = results["grid"][LARGE[0]]
    panels = (
        ("check", "warm check (\u00b5s)", 1e6),
        ("load", "load (s)", 1),
        ("memory", "peak memory (MB)", 1e-6),
    )
    for axes, (key, title, scale) in zip(figure.subplots(1, 3), panels, strict=True):
        for name in CONTENDERS:
            points = [
                (int(u), cell[name][key] * scale) for u, cell in sizes.items() if name in cell
            ]
            axes.loglog(*zip(*points, strict=True), marker="o", label=name)
        axes.set(title=title, xlabel="users (layered shape)")
        axes.grid(alpha=0.3)
    figure.legend(*axes.get_legend_handles_labels(), loc="outside right center", frameon=False)
    figure.savefig(path, dpi=90, metadata={"Software": None} if path.suffix == ".png" else None)
