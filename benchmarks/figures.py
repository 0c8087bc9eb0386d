"""How figures are written, and what a target is."""

from typing import NamedTuple

OVER_THE_CAP = "over the cap"
_SMALL = 0.4  # a smaller ratio reads better as a fraction


class Target(NamedTuple):
    """It is met if `ratio` is at most `limit`. No ratio means that a run went over its cap."""

    what: str
    ratio: float | None
    limit: float

    def __str__(self):
        verdict = "met" if self.ratio is not None and self.ratio <= self.limit else "MISSED"
        limit = f"1/{1 / self.limit:g}" if 0 < self.limit < _SMALL else f"{self.limit:.3g}"
        return f"- {verdict}: {self.what}: {ratio(self.ratio)} (at most {limit})"


def duration(seconds):
    unit, scale = ("s", 1) if seconds >= 1 else ("ms", 1e3) if seconds >= 1e-3 else ("\u00b5s", 1e6)
    return f"{seconds * scale:.{2 if seconds * scale < 10 else 0}f} {unit}"


def size(count):
    return f"{count / 1e6:,.0f} MB"


def ratio(value):
    if value is None:
        return OVER_THE_CAP
    return f"1/{1 / value:.1f}" if 0 < value < _SMALL else f"{value:.2f}"


def table(title, header, rows):
    lines = (f"| {' | '.join(row)} |" for row in [header, ["---"] * len(header), *rows])
    return "\n".join([f"### {title}\n", *lines])
