"""How figures are written, and what a target is."""

from typing import NamedTuple


class Target(NamedTuple):
    """It is met if `ratio` is at most `limit`. No ratio means that a run went over its cap."""

    what: str
    ratio: float | None
    limit: float

    def __str__(self):
        verdict = "met" if self.ratio is not None and self.ratio <= self.limit else "MISSED"
        # One more digit than in the tables, so that a near miss does not look like the limit.
        found = OVER_THE_CAP if self.ratio is None else ratio(self.ratio, digits=3)
        limit = f"1/{1 / self.limit:g}" if 0 < self.limit < _SMALL else f"{self.limit:.3g}"
        return f"- {verdict}: {self.what}: {found} (at most {limit})"


OVER_THE_CAP = "over the cap"
_SMALL = 0.4  # a smaller ratio reads better as a fraction


def duration(seconds):
    unit, scale = ("s", 1) if seconds >= 1 else ("ms", 1e3) if seconds >= 1e-3 else ("\u00b5s", 1e6)
    return f"{seconds * scale:.{2 if seconds * scale < 10 else 0}f} {unit}"


def size(count):
    return f"{count / 1e6:,.0f} MB"


def ratio(value, digits=2):
    return f"1/{1 / value:.{digits - 1}f}" if 0 < value < _SMALL else f"{value:.{digits}f}"


def table(title, header, rows):
    lines = (f"| {' | '.join(row)} |" for row in [header, ["---"] * len(header), *rows])
    return "\n".join([f"### {title}\n", *lines])
