"""The grid as a picture."""

from .contenders import CONTENDERS
from .grid_ratios import LARGE, cells


def plot(results, path):
    from matplotlib.figure import Figure

    figure = Figure(figsize=(11, 3.4), layout="constrained")
    sizes = cells(results)[LARGE[0]]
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
